"""The Galerkin method's results, against exact solutions and against the cohort scheme."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate._ivp import dop853_coefficients as scipys

import agepred
from agepred.errors import Cancelled
from agepred.project.events import Release, RemoveNumber, RemoveShare
from agepred.solvers.cohort.solver import solve_by_stepping
from agepred.solvers.galerkin import dop853, solver
from agepred.solvers.galerkin.solver import solve_if_smooth
from agepred.solvers.kernel.galerkin import integrate as compiled_loop
from agepred.system.compiling import compile_system
from tests.support.random_smooth_studies import smooth_study
from tests.support.studies import (
    CASE_NAMES,
    all_series,
    assert_honest,
    case,
    community,
    expected_totals,
    integrate,
    largest_error,
    study,
    true_error,
)

TWO_PATCHES = """
    [populations.inside]
    fertility = "2*a*exp(-a)/(1 + inside/300)"
    mortality = "0.1 + 0.02*a"
    initial = "40*exp(-a/2)"
    [populations.outside]
    fertility = "a*exp(-a)*(1 + 0.5*cos(2*pi*t))"
    mortality = 0.3
    harvest = "0.3*a/(2 + a)"
    initial = 0
    [populations.seals]
    ages = false
    mortality = 0.3
    initial = 3
    [measures]
    mass = { of = ["inside", "outside"], weight = "(1 - exp(-a/3))^3" }
    ratio = "inside/(1 + outside)"
    [[feeding]]
    predator = "seals"
    prey = ["inside", "outside"]
    attack = "0.03*exp(-a/3)"
    handling = 0.1
    conversion = 0.15
    [[moves]]
    from = "inside"
    to = "outside"
    rate = "0.3*exp(-a)"
    [[events]]
    time = 2.5
    every = 2.5
    species = ["inside", "outside"]
    remove_number = "0.2*inside"
    [[events]]
    time = 0
    species = "seals"
    release = 2
"""


def at_tolerance(project, tolerance):
    return compile_system(replace(project, run=replace(project.run, tolerance=tolerance)))


def by_galerkin(project):
    result = solve_if_smooth(compile_system(project))
    assert result is not None
    return result


def by_cohorts(project, tolerance=1e-8):
    return solve_by_stepping(at_tolerance(project, tolerance), surfaces=False)


def test_the_coefficients_are_scipys():
    assert np.array_equal(dop853.WEIGHTS, scipys.A) and np.array_equal(dop853.TIMES[0], scipys.C)
    assert np.array_equal(dop853.ERRORS[:, :13], [scipys.E5, scipys.E3])
    assert np.array_equal(dop853.INTERPOLATION, scipys.D)


@pytest.mark.parametrize("tolerance", [0.05, 1e-3, None])
@pytest.mark.parametrize("name", CASE_NAMES)
def test_reference_studies(name, tolerance, monkeypatch):
    if name == "egg-eating-lifespan":  # which it leaves to the cohort scheme, as the quicker
        monkeypatch.setattr(solver, "_PACE", math.inf)
        monkeypatch.setattr(solver, "_NANOSECONDS", math.inf)
    system = at_tolerance(case(name), tolerance or case(name).run.tolerance)
    result = solve_if_smooth(system)
    assert_honest(result, *expected_totals(name)[1:])
    assert len(compiled_loop.signatures) == 1


def test_the_logistic_curve_to_ten_figures_with_its_births_deaths_and_trace():
    result = solve_if_smooth(at_tolerance(case("sharpe-lotka-logistic"), 1e-10))
    prey, time = result.species["prey"], result.time
    total, born = 1 / (1 + np.exp(-time)), np.log((1 + np.exp(time)) / 2)
    assert prey.total == pytest.approx(total, abs=1e-10)
    assert prey.birth_rate == pytest.approx(total, abs=1e-9)
    assert prey.births == pytest.approx(born, abs=1e-9)
    assert prey.deaths["natural"] == pytest.approx(born + 0.5 - total, abs=1e-9)
    trace = pickle.loads(pickle.dumps(result)).trace
    assert len(trace.time) > 700 and (trace.time[0], trace.time[-1]) == (0, 8)
    assert trace.values["prey"] == pytest.approx(1 / (1 + np.exp(-trace.time)), abs=1e-10)
    assert 0 < result.step < 8


def test_every_series_of_a_community_agrees_with_the_cohort_scheme():
    project = community(TWO_PATCHES, tolerance=1e-5)
    result, truth = by_galerkin(project), by_cohorts(project)
    assert largest_error(result, all_series(truth)) < result.error_estimate
    assert result.harvested["mass"] == pytest.approx(truth.harvested["mass"], rel=1e-4)
    for key, own in truth.species.items():
        for field in "births", "birth_rate", "released", "deaths", "moved_in", "moved_out":
            got, wanted = getattr(result.species[key], field), getattr(own, field)
            if isinstance(wanted, dict):
                assert list(got) == list(wanted)
                got, wanted = np.array([*got.values()]), np.array([*wanted.values()])
            assert got == pytest.approx(wanted, rel=1e-4, abs=1e-4), (key, field)
    trace = result.trace
    assert trace.time[1:][np.diff(trace.time) <= 0].tolist() == [2.5, 5, 7.5, 10]
    assert trace.values["mass"][-1] == pytest.approx(result.measures["mass"][-1])


@pytest.mark.parametrize("seed", range(24))
def test_random_smooth_studies_whichever_method_takes_them(seed):
    project = smooth_study(seed, 1e-2)
    result = agepred.solve(project)
    assert largest_error(result, all_series(by_cohorts(project, 3e-4))) < result.error_estimate


@pytest.mark.parametrize("seed", range(20))
def test_steps_across_the_clipping_of_births_against_the_moment_equations(seed):
    rng = np.random.default_rng(seed)
    eaten, fed, loss = rng.uniform([0.05, 0.01, 0.2], [0.2, 0.05, 0.6]).tolist()

    def moments(t, state):
        total, zeroth, first, predators = state
        births = max(0, (1 - eaten * predators) * 3 * first)
        growth = predators * (fed * 3 * first - loss)
        return births - 0.3 * total, births - 1.3 * zeroth, zeroth - 1.3 * first, growth

    inputs = {"egg_predation": eaten, "conversion": fed, "predator_mortality": loss}
    project = case("egg-eating-clipped", **inputs)
    truth = integrate(moments, [40, 20 / 1.5, 20 / 1.5**2, 2], np.linspace(0, 20, 41))
    for tolerance in 1e-3, 1e-4, 1e-5, 1e-6, 1e-7:
        result = solve_if_smooth(at_tolerance(project, tolerance))
        assert true_error(result, truth[0], truth[3]) < result.error_estimate / 2


def test_events_on_a_strip():
    events = (
        RemoveShare(time=3.0, species="prey", remove="0.5*(1 + cos(pi*x/10))*(1 - exp(-a))/2"),
        RemoveNumber(time=6.0, species="predators", remove_number=1e4),
        Release(time=7.0, species="predators", release=10.0),
    )
    project = replace(case("diffusion-invasion"), events=events)
    project = replace(project, run=replace(project.run, duration=10.0, tolerance=1e-4))
    result, truth = by_galerkin(project), by_cohorts(project, 1e-5)
    assert largest_error(result, all_series(truth)) < 1e-4
    assert result.warnings == truth.warnings and "were there to remove" in result.warnings[-1]


def test_a_crash_to_a_billionth_and_the_recovery():
    """With b = c a exp(-a), the moments of u close into ordinary equations."""

    def moments(t, state):
        total, zeroth, first = state
        deaths = 0.2 + 0.004 * total + 9 * np.exp(-((t - 6) ** 2) / 2)
        return (
            5 * first - deaths * total,
            5 * first - (1 + deaths) * zeroth,
            zeroth - (1 + deaths) * first,
        )

    mortality = "0.2 + 0.004*prey + bell(t, 9, 6, 1)"
    inputs = {"prey_fertility": "5*a*exp(-a)", "prey_initial": "100*exp(-a)"}
    project = study("sharpe-lotka", 35.0, 71, 1e-3, prey_mortality=mortality, **inputs)
    result = by_galerkin(project)
    truth = integrate(moments, [100, 50, 25], result.time)[0]
    assert truth.min() < 1e-7 * truth.max() and truth[-1] > 100
    assert result.prey == pytest.approx(truth, rel=2e-3, abs=0)
    assert "recover from less than one animal" in agepred.solve(project).warnings[0]


def test_an_extinction_is_dated_as_the_cohort_scheme_dates_it(monkeypatch):
    project = case("egg-eating-clipped")
    project = replace(project, run=replace(project.run, extinction_threshold=1.0, tolerance=1e-6))
    found = agepred.solve(project).species["predators"]
    monkeypatch.setattr("agepred.solvers.stepping.solve_if_smooth", lambda system, observer: None)
    truth = agepred.solve(project).species["predators"]
    assert found.extinct_at == pytest.approx(truth.extinct_at, rel=1e-4) and found.total[-1] == 0


def test_an_observer_gets_the_same_totals_with_surfaces_and_may_cancel():
    project, seen = case("selective-cull"), []
    watched, alone = agepred.solve(project, observer=seen.append), by_galerkin(project)
    previews = [progress.result for progress in seen if progress.result]
    assert previews and {result.outcome for result in previews} == {agepred.Outcome.PARTIAL}
    for result in (watched, *previews, agepred.solve(project)):
        assert np.array_equal(result.prey, alone.prey) and result.species["prey"].surface

    def cancel(progress):
        raise Cancelled

    with pytest.raises(Cancelled):
        solve_if_smooth(compile_system(project), cancel)


def test_no_answer_depends_on_what_was_solved_before_or_meanwhile():
    rates = (0.2, 0.25, 1e6, 0.3, "0.2 + 0.01*a")
    systems = [compile_system(case("selective-cull", prey_mortality=rate)) for rate in rates]

    def totals(system):
        result = solve_if_smooth(system)
        return result and result.prey.tolist()

    first = list(map(totals, systems))
    assert first[0] and first[0] != first[1]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(totals, systems[::-1] * 6)) == first[::-1] * 6
