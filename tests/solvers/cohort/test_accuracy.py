"""Totals and their error estimates, against truth that the stepper did not produce."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

import agepred
from agepred.project.inputs import Curve, Headcount
from agepred.project.schema import RunSettings
from agepred.solvers.cohort.solver import single_grid_runs
from agepred.solvers.kernel.machine import execute
from agepred.solvers.kernel.march import march
from agepred.solving import solve_system
from agepred.system.compiling import compile_system
from tests.support.random_studies import random_study
from tests.support.studies import (
    CASE_NAMES,
    assert_honest,
    case,
    expected_totals,
    integrate,
    largest_error,
    study,
    true_error,
)


@pytest.mark.parametrize("tolerance", [None, 1e-2, 1e-3, 1e-5, 3e-7])
@pytest.mark.parametrize("name", CASE_NAMES)
def test_reference_studies(name, tolerance):
    time, prey, predators = expected_totals(name)
    result = agepred.solve(case(name), tolerance=tolerance)
    assert result.time == pytest.approx(time)
    assert_honest(result, prey, predators)


@pytest.mark.parametrize("name", ["selective-cull", "saturating-kernel", "diffusion-invasion"])
def test_one_grid_is_second_order_and_its_next_term_is_fourth(name):
    system = compile_system(replace(case(name), run=replace(case(name).run, tolerance=1e-9)))
    passes = single_grid_runs(system, 0.25 if name == "diffusion-invasion" else 0.0625)
    errors = [next(passes).prey - expected_totals(name)[1] for _ in range(3)]
    extrapolated = [4 * errors[k + 1] - errors[k] for k in range(2)]
    assert math.log2(abs(errors[1]).max() / abs(errors[2]).max()) == pytest.approx(2, abs=0.1)
    order = math.log2(abs(extrapolated[0]).max() / abs(extrapolated[1]).max())
    assert order == pytest.approx(4, abs=0.3)


EXACT_SURFACES = {
    # Each is an antiderivative in age, to give the mean over a bin.
    "sharpe-lotka-logistic": lambda a, t: -np.exp(-a) / (1 + np.exp(-t)),
    "sharpe-lotka-lifespan": lambda a, t: a * np.exp(-a) / (1 / np.e + (1 - 1 / np.e) * np.exp(-t)),
}


@pytest.mark.parametrize("name", EXACT_SURFACES)
def test_whole_surfaces(name):
    project = case(name)
    surface = agepred.solve(project).species["prey"].surface
    edges = surface.age_edges
    exact = np.diff(EXACT_SURFACES[name](edges, surface.time[:, None])) / np.diff(edges)
    assert (surface.time[0], surface.time[-1]) == pytest.approx((0, project.run.duration))
    assert edges[-1] >= min(9, project.inputs.get("prey_max_age", 9))
    assert np.abs(surface.density - exact).max() < 1e-5 * exact.max()


@pytest.mark.parametrize("seed", range(12))
def test_random_egg_eaters_against_their_moment_equations(seed):
    """With b = c a exp(-s a), the moments of u close into ordinary equations."""
    rng = np.random.default_rng(seed)
    c, s, m, k, kappa, beta, loss = rng.uniform(
        [2, 0.8, 0.1, 0.2, 0.02, 0.01, 0.2], [4, 1.2, 0.3, 2, 0.12, 0.04, 0.6]
    ).tolist()

    def moments(t, state):
        total, zeroth, first, predators = state
        births = max(0, (1 - kappa * predators) * c * first)
        decay = s + m
        growth = predators * (beta * c * first - loss)
        return births - m * total, births - decay * zeroth, zeroth - decay * first, growth

    project = study(
        "egg-eating",
        duration=float(rng.uniform(5, 20)),
        samples=int(rng.integers(2, 300)),
        tolerance=10 ** rng.uniform(-5.5, -3),
        prey_fertility=f"{c}*a*exp(-{s}*a)",
        prey_mortality=m,
        prey_initial=f"20*exp(-{k}*a)",
        egg_predation=kappa,
        conversion=beta,
        predator_mortality=loss,
    )
    result = agepred.solve(project)
    truth = integrate(moments, [20 / k, 20 / (k + s), 20 / (k + s) ** 2, 5], result.time)
    assert_honest(result, truth[0], truth[3])


@pytest.mark.parametrize("maturity", [2.0, 1.37, math.pi / 2])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
@pytest.mark.parametrize("surfaces", [True, False])  # without them, all the adults are pooled
def test_a_jump_in_both_rates_against_the_delay_equation(maturity, tolerance, surfaces):
    """Adults A obey A'(t) = b exp(-j τ) A(t - τ) - m A, solved one interval at a time."""
    b, young, old = 0.9, 0.6, 0.15
    project = study(
        "sharpe-lotka",
        8.0,
        tolerance=tolerance,
        prey_fertility=f"where(a < {maturity}, 0, {b})",
        prey_mortality=Curve((0.0, maturity), (young, old), "step"),
        prey_initial=f"window(a, 10, {maturity}, 5)",
    )
    result = solve_system(compile_system(project), surfaces=surfaces)
    state, earlier, pieces = [10 * (5 - maturity), 0.0], lambda t: (0.0,), []
    for k in range(math.ceil(8 / maturity)):

        def rates(t, state, earlier=earlier):
            maturing = b * math.exp(-young * maturity) * earlier(t - maturity)[0]
            return maturing - old * state[0], b * state[0] - maturing - young * state[1]

        span = (k * maturity, (k + 1) * maturity)
        found = solve_ivp(rates, span, state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12)
        state, earlier = found.y[:, -1], found.sol
        pieces.append(found.sol)
    truth = [pieces[min(int(t / maturity), len(pieces) - 1)](t).sum() for t in result.time]
    assert_honest(result, np.array(truth))


def test_a_spike_of_fertility_that_every_coarse_grid_could_miss():
    """From the stable age distribution, growth is exactly exponential."""
    peak, width, mass = 2.3456, 0.001, 3.0
    project = study(
        "sharpe-lotka",
        tolerance=1e-4,
        prey_fertility=f"bell(a, {mass / width / math.sqrt(2 * math.pi)}, {peak}, {width})",
        prey_mortality=0.2,
        prey_initial=Headcount(100.0),
    )
    decay = (peak - math.sqrt(peak**2 - 2 * width**2 * math.log(mass))) / width**2
    result = agepred.solve(project)
    assert_honest(result, 100 * np.exp((decay - 0.2) * result.time))


@pytest.mark.parametrize("power", [0.5, 1.0, 2.5])
@pytest.mark.parametrize("life", [6.0, 5.4321])
def test_a_death_rate_infinite_at_the_maximum_age(power, life):
    project = study(
        "sharpe-lotka",
        7.0,
        tolerance=1e-5,
        prey_max_age=life,
        prey_fertility=0.0,
        prey_mortality=f"{power}/({life}-a)",
        prey_initial=1.0,
    )
    result = agepred.solve(project)

    def alive(t):
        return quad(lambda left: (1 - t / left) ** power, t, life)[0] if t < life else 0.0

    assert_honest(result, np.array([alive(t) for t in result.time]))


@pytest.mark.parametrize("mortality", ["0.3", "1/(1+a)"])
def test_a_heavy_tail_of_old_animals(mortality):
    project = study(
        "sharpe-lotka", tolerance=1e-4, prey_fertility=0.0, prey_mortality=mortality,
        prey_initial="1/(1+a)^2",
    )  # fmt: skip
    result = agepred.solve(project)
    t = np.maximum(result.time, 1e-300)
    assert_honest(result, np.exp(-0.3 * t) if mortality == "0.3" else np.log1p(t) / t)


@pytest.mark.parametrize(("clock", "count"), [(365.0, 1e7), (1 / 50, 0.01), (3650.0, 1.0)])
def test_units_of_time_and_number_do_not_matter(clock, count):
    project = study(
        "selective-predation",
        100 * clock,
        201,
        prey_fertility=f"1.2*a/{clock}^2*exp(-a/{clock}/2)",
        prey_mortality=0.2 / clock,
        prey_initial=f"{60 * count / clock}*exp(-0.6*a/{clock})",
        attack=f"young_and_old(a/{clock}, 0.01, 0.03, 0.5, 0.2, 5)/{clock * count}",
        conversion=0.005 / clock / count,
        predator_mortality=0.4 / clock,
        predator_initial=10 * count,
    )
    assert_honest(agepred.solve(project), *(count * expected_totals("selective-young-and-old")[1:]))


def test_rare_adults_that_carry_all_the_fertility_are_kept():
    """One larva in a million settles; b is chosen so that the population grows at 0.1."""
    young, old, r = math.log(1e6), 0.5, 0.1
    project = study(
        "sharpe-lotka",
        20.0,
        tolerance=1e-4,
        prey_mortality=Curve((0.0, 1.0), (young, old), "step"),
        prey_fertility=Curve((0.0, 1.0), (0.0, (old + r) * math.exp(young + r)), "step"),
        prey_initial=Headcount(1e9),
    )
    result = agepred.solve(project)
    assert_honest(result, 1e9 * np.exp(r * result.time))


def test_samples_at_any_times():
    times = np.array([0.123, 0.124, 1.0, math.e, 7.77])
    result = solve_system(replace(compile_system(case("sharpe-lotka-logistic")), times=times))
    assert_honest(result, 1 / (1 + np.exp(-times)))


def test_the_classical_models():
    t = np.linspace(0, 10, 41)
    assert_honest(agepred.solve(study("malthus")), 100 * np.exp(0.1 * t))
    assert_honest(agepred.solve(study("verhulst")), 400 / (1 + 19 * np.exp(-0.4 * t)))
    linear = agepred.solve(study("linear-two-species", 40.0, attack=2.0))
    exact = np.array([expm(np.array([[0.1, -2], [0.05, -0.2]]) * t) @ [100, 10] for t in 4 * t])
    assert_honest(linear, *exact.T)
    assert linear.prey.min() < 0
    cycle = study(
        "lotka-volterra",
        20.0,
        prey_fertility=1.0,
        prey_mortality=0.0,
        prey_initial=30.0,
        attack=0.1,
        conversion=0.05,
        predator_mortality=0.8,
        predator_initial=8.0,
    )
    assert_honest(agepred.solve(cycle), *expected_totals("two-age-constant")[1:])
    full = study("arditi-ginzburg", 30.0, 61, crowding="max(1-resources/400, 0)")
    assert_honest(agepred.solve(full), *expected_totals("saturating-constant")[1:])


@pytest.mark.parametrize("seed", [1, 2, 7, 8, 14, 21, 24, 27, 28, 29, 34, 48, 52, 74, 117])
def test_estimates_hold_on_awkward_studies(seed):
    """No exact answers exist here, so the reference is a run a hundred times more accurate."""
    reference = agepred.solve(random_study(seed, 1e-5 if seed != 28 else 1e-4))
    result = agepred.solve(random_study(seed, 100 * reference.tolerance))
    error = true_error(result, reference.prey, reference.predators)
    assert error <= min(result.tolerance, 3 * result.error_estimate + reference.error_estimate)


def test_an_unreachable_tolerance_is_admitted():
    system = compile_system(case("egg-eating-clipped"))
    result = solve_system(replace(system, run=replace(system.run, tolerance=1e-10), effort=1e-3))
    assert result.outcome is agepred.Outcome.INACCURATE and "not reached" in result.warnings[-1]
    assert (
        1e-10
        < true_error(result, *expected_totals("egg-eating-clipped")[1:])
        < 3 * result.error_estimate
    )


def test_the_costliest_grid_is_spared_where_it_could_not_help():
    system = replace(compile_system(case("egg-eating-clipped")), effort=1e-3)
    hopeless, within_reach = (
        solve_system(replace(system, run=replace(system.run, tolerance=tolerance)))
        for tolerance in (1e-12, 1e-6)
    )
    assert within_reach.outcome is agepred.Outcome.CONVERGED
    assert hopeless.outcome is agepred.Outcome.INACCURATE and hopeless.step > within_reach.step


def test_editing_a_formula_compiles_nothing():
    agepred.solve(case("selective-cull"))
    compiled = len(march.signatures), len(execute.signatures)
    agepred.solve(case("two-age-kernel", attack="0.1*tanh(a*y+prey/90)^2"), tolerance=0.1)
    assert (len(march.signatures), len(execute.signatures)) == compiled and compiled[0] == 1


def test_early_values_are_not_swamped_by_a_vast_later_peak():
    inputs = {"prey_fertility": 0.0, "prey_mortality": 0.5, "prey_initial": "100*exp(-a/5)"}
    project = study("selective-predation", 80.0, 321, 1e-4, attack=0.0, conversion=0.05, **inputs)
    result = agepred.solve(project)
    exact = 10 * np.exp(50 * (1 - np.exp(-0.5 * result.time)) - 0.4 * result.time)
    assert result.predators == pytest.approx(exact, rel=0.5)


@pytest.mark.parametrize("seed", range(30))
def test_violent_cycles_against_their_ordinary_equations(seed):
    """Deep troughs amplify every error, and grids converge irregularly."""
    rng = np.random.default_rng(seed)
    attack, handling, capacity = rng.uniform([0.04, 0.3, 300], [0.07, 0.5, 500]).tolist()

    def rates(t, state):
        prey, predators = state
        kills = attack * prey * predators / (1 + handling * attack * prey)
        return (1.5 * (1 - prey / capacity) - 0.3) * prey - kills, 0.4 * kills - 0.5 * predators

    crowding = f"max(1-resources/{capacity}, 0)"
    project = case("saturating-constant", attack=attack, handling=handling, crowding=crowding)
    run = RunSettings(
        float(rng.integers(40, 60)), int(rng.choice([3, 41])), 10.0 ** -rng.integers(3, 7)
    )
    result = agepred.solve(replace(project, run=run))
    assert_honest(result, *integrate(rates, [60, 20], result.time))


@pytest.mark.parametrize("start", [20.0, 65.0, 300.0])
@pytest.mark.parametrize("crowding", [1.0, 2.4, 5.5])
@pytest.mark.parametrize(("duration", "samples"), [(5.0, 41), (20.0, 201)])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_a_crash_from_far_above_the_habitats_limit(start, crowding, duration, samples, tolerance):
    """Most of the animals are gone within a step of the first grids."""
    inputs = {
        "prey_fertility": "4*a*exp(-a)",
        "prey_mortality": f"{crowding}*prey",
        "prey_initial": f"{start}*exp(-a)",
    }
    result = agepred.solve(study("sharpe-lotka", duration, samples, tolerance, **inputs))
    assert_honest(result, 1 / (crowding + (1 / start - crowding) * np.exp(-result.time)))


@pytest.mark.parametrize("hunters", [320.0, 860.0, 1660.0])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_a_glut_of_predators_against_its_ordinary_equations(hunters, tolerance):
    def rates(t, state):
        prey, predators = state
        kills = 0.05 * prey * predators / (1 + 0.02 * prey)
        return (1.5 * (1 - prey / 400) - 0.3) * prey - kills, 0.4 * kills - 0.5 * predators

    project = case("saturating-constant", predator_initial=f"{hunters}*exp(-a)")
    result = agepred.solve(replace(project, run=RunSettings(10.0, 41, tolerance)))
    assert_honest(result, *integrate(rates, [60, hunters], result.time))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
def test_rare_old_breeders_count_however_few_they_are(tolerance):
    """One in 100,000 lives to breed. The moments of age over their factorials close as ODEs."""
    births = 4.0**13
    project = study(
        *("sharpe-lotka", 6.0, 13, tolerance),
        prey_fertility=f"{births / math.factorial(12)}*a^12",
        prey_mortality="3+0.004*prey",
        prey_initial="40*exp(-4*a)",
    )

    def rates(time, moments):
        return np.append(births * moments[-1], moments[:-1]) - (3 + 0.004 * moments[0]) * moments

    result = agepred.solve(project)
    assert_honest(result, integrate(rates, 10 / 4.0 ** np.arange(13), result.time)[0])


def test_a_few_old_breeders_at_the_start_count_at_a_loose_tolerance():
    inputs = {
        "prey_fertility": "bell(a, 1e4, 40, 6)",
        "prey_mortality": "0.2+0.004*prey",
        "prey_initial": "10*exp(-a) + bell(a, 1e-4, 36, 1)",
    }

    def rates(time, total):
        """The young do not breed within the run, and the old all share one death rate."""
        overlap = 6 / math.sqrt(37) * math.exp(-((time - 4) ** 2) / 74)
        deaths = 0.2 + 0.004 * total[0]
        return [1e4 * overlap * total[1] - deaths * total[0], -deaths * total[1]]

    result, old = (
        agepred.solve(study("sharpe-lotka", 8.0, 41, 1e-2, **inputs)),
        1e-4 * math.tau**0.5,
    )
    assert largest_error(result, {"prey": integrate(rates, [10 + old, old], result.time)[0]}) < 1e-2


@pytest.mark.parametrize(
    ("mortality", "hazard"),
    [
        ("0.1+1/(1+a/50)", lambda a, t: 0.1 * t + 50 * np.log1p(t / (50 + a))),
        ("0.1+0.01*a", lambda a, t: 0.1 * t + 0.01 * t * (a + t / 2)),
    ],
)
def test_a_heavy_tail_of_old_animals_dies_at_its_own_rates(mortality, hazard):
    inputs = {"prey_fertility": 0, "prey_mortality": mortality, "prey_initial": "10/(1+a)^2"}
    result = agepred.solve(study("sharpe-lotka", 8.0, 6, 1e-3, **inputs))
    # With s = 1/(1+a), the starting animals are spread evenly from 0 to 1.
    exact = [quad(lambda s, t=t: 10 * np.exp(-hazard(1 / s - 1, t)), 0, 1)[0] for t in result.time]
    assert_honest(result, np.array(exact))
