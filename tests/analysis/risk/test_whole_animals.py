import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from agepred.analysis.risk.study import risk
from agepred.analysis.variables import list_variables, with_values
from agepred.errors import InputError
from agepred.project.events import ChangeParameters, Release, RemoveNumber, RemoveShare
from agepred.project.inputs import Curve, Headcount
from agepred.project.schema import Scenario
from agepred.solvers.stochastic.conditions import Conditions
from agepred.solvers.stochastic.draws import Sampler
from agepred.solvers.stochastic.grid import coarsest_grid
from agepred.solvers.stochastic.quantiles import binomial_survivors, poisson_quantiles
from agepred.solvers.stochastic.simulation import Simulation
from agepred.solving import solve_system
from agepred.system.compiling import compile_system
from tests.support.studies import CASE_NAMES, case, expected_totals, study, true_error

WELL_MIXED = [name for name in CASE_NAMES if not name.startswith("diffusion")]


def keys(count):
    return np.random.default_rng(5).integers(2**64, size=count, dtype=np.uint64)


def simulate(systems, drawn, steps):
    """[replicate, population, time], with at least that many steps between samples."""
    times = systems[0].sample_times
    grid = coarsest_grid(systems[:1], times, times[1])
    grid = grid.refined(steps * grid.period / times[1])
    paths = Simulation(systems, grid, times, Conditions(keys=drawn)).run()
    assert not paths.faults
    return np.array(list(paths.values.values())).transpose(2, 0, 1)


def assert_follows(draws, distribution):
    """Kolmogorov and Smirnov's test at the 0.1% level, which is cautious for whole numbers."""
    values, tallies = np.unique(draws, return_counts=True)
    assert (values == values.round()).all()
    gap = np.abs(tallies.cumsum() / draws.size - distribution.cdf(values)).max()
    assert gap < 1.95 / math.sqrt(draws.size)


@pytest.mark.parametrize(
    ("alive", "hazard"),
    [(1, 0.2), (20, 0.05), (30, 3), (50, 0.3), (55, 0.3), (1e6, 1), (5, 900)],
)
def test_survivors_are_binomial(alive, hazard):
    animals = np.full((1, 100_000), float(alive))
    animals = Sampler(keys(100_000)).survivors(animals, np.exp([[-float(hazard)]]), "deaths")
    assert_follows(animals, stats.binom(alive, math.exp(-hazard)))


def test_each_draw_is_the_exact_quantile_whatever_its_neighbours():
    rng = np.random.default_rng(2)
    alive = np.floor(10 ** rng.uniform(-0.5, 6, 20_001))
    rare = 10 ** rng.uniform(-7, 0, len(alive))
    level = rng.random(len(alive))
    survival = np.where(rng.random(len(alive)) < 0.5, 1 - rare, rare)
    survival[:50] = survival[:50].round()
    deaths, means = stats.binom(alive, 1 - survival), alive * rare
    for found, exact in (
        (alive - binomial_survivors(alive, survival, level), deaths),
        (poisson_quantiles(means, level), stats.poisson(means)),
    ):
        misplaced = np.maximum(exact.cdf(found - 1) - level, level - exact.cdf(found))
        assert (misplaced < np.where(exact.var() < 10, 1e-9, 2e-4)).all()


@pytest.mark.parametrize("mean", [0.01, 3, 9.9, 10.1, 1e7])
def test_births_are_poisson(mean):
    means = np.full((1, 100_000), float(mean))
    assert_follows(Sampler(keys(100_000)).births(means, "births"), stats.poisson(mean))


@pytest.mark.parametrize(
    ("model", "births", "deaths", "start"),
    [("malthus", 1.0, 0.8, 2), ("malthus", 0.5, 0.5, 3), ("sharpe-lotka", 0.6, 0.8, 4)],
)
def test_extinction_is_that_of_the_birth_death_process(model, births, deaths, start):
    """Kendall (1948), on steps as long as the ensemble ever takes."""
    initial = start if model == "malthus" else Headcount(start, "exp(-3*a)")
    inputs = {"prey_fertility": births, "prey_mortality": deaths, "prey_initial": initial}
    system, count = compile_system(study(model, 6, 21, **inputs)), 20_000
    totals = simulate([system] * count, keys(count), 1)[:, 0]
    time = system.sample_times
    growth = np.exp((births - deaths) * time)
    if births == deaths:
        exact = (births * time / (1 + births * time)) ** start
    else:
        exact = (deaths * (growth - 1) / (births * growth - deaths)) ** start
    assert (totals[:, 0] == start).all()
    assert np.abs((totals == 0).mean(axis=0) - exact).max() < 3.5 * 0.5 / math.sqrt(count)


def test_an_ensemble_reports_the_exact_extinction_within_its_sampling_error():
    project = study("malthus", 5, prey_fertility=0.5, prey_mortality=0.5, prey_initial=3)
    prey = risk(project, whole_animals=True, below={"prey": 1}, workers=1).scenarios["baseline"][
        "prey"
    ]
    low, high = prey.extinct.interval[:, -1]
    assert low < (2.5 / 3.5) ** 3 < high
    assert np.array_equal(prey.extinct.chance, prey.below.chance)


@pytest.mark.parametrize("name", WELL_MIXED)
def test_the_mean_converges_at_second_order(name):
    system, exact = compile_system(case(name)), expected_totals(name)[1:, :21]
    system = replace(system, times=system.sample_times[:21])
    system = replace(system, interventions=system.interventions[:1])

    def error(steps):
        means = simulate([system], None, steps)[0]
        return max(
            abs(got - want).max() / want.max() for got, want in zip(means, exact, strict=False)
        )

    assert error(16) < min(error(8) / 3, 0.01)


def test_large_numbers_follow_the_deterministic_run():
    exact, errors = expected_totals("two-age-constant")[1, :21], []
    for size in (1, 30, 10_000):
        project = case("two-age-constant", attack=0.1 / size)
        project = with_values(project, {"prey_initial": 30 * size, "predator_initial": 8 * size})
        system = replace(compile_system(project), times=np.arange(21) / 2)
        mean = simulate([system] * 30, keys(30), 16)[:, 0].mean(axis=0) / size
        errors.append(np.abs(mean - exact).max() / exact.max())
    assert errors[0] > errors[1] > errors[2] and errors[2] < 0.003


def test_tables_seasons_limits_and_every_kind_of_event_match_the_solver():
    events = [
        Release(time=1, species="predators", release=6, ages=(1, 2.5)),
        RemoveNumber(time=2, every=2, species="prey", remove_number=10, ages=(1, 4)),
        RemoveShare(time=2, species="predators", remove="0.5*exp(-a/4)"),
        ChangeParameters(time=3.03, lasts=1, parameters={"m": 0.6}),
    ]
    inputs = {
        "prey_fertility": Curve((0, 1, 3), (0, 1.5, 0.7), "step"),
        "breeding_season": "season(t, 0.25, 0.25, 1)",
        "prey_mortality": "m",
        "prey_max_age": 4.3,
    }
    system = compile_system(study("two-age", 6, 25, 1e-4, events, {"m": 0.1}, **inputs))
    exact, means = solve_system(system), simulate([system], None, 8)[0]
    assert true_error(exact, *means) < 1e-3


def test_events_move_exactly_the_animals_that_they_name():
    events = [
        RemoveNumber(time=1, species="prey", remove_number=7),
        Release(time=2, species="prey", release=4, ages=(0, 3)),
        RemoveNumber(time=3, species="prey", remove_number=100),
    ]
    inputs = {"prey_fertility": 0, "prey_mortality": 0, "prey_initial": "20*exp(-a)"}
    system = compile_system(study("sharpe-lotka", 4, 5, events=events, **inputs))
    assert (simulate([system] * 50, keys(50), 4)[:, 0] == [20, 13, 17, 0, 0]).all()


@pytest.mark.parametrize("handling", [0.2, 0.0], ids=["alike", "unalike"])
def test_replicates_together_are_the_same_as_each_alone(handling):
    attack = "c*(1-exp(-y))*exp(-(a-y)^2/w)+0.01"
    project = study(
        "saturating", 3, 7, parameters={"c": 0.1, "w": 8}, attack=attack, prey_max_age=9
    )
    other = {one.name: one.value * 1.2 for one in list_variables(project) if one.stated}
    projects = project, with_values(project, other | {"handling": handling})
    systems, drawn = [compile_system(one) for one in projects], keys(2)
    alone = [simulate([system], drawn[row : row + 1], 2)[0] for row, system in enumerate(systems)]
    assert np.array_equal(simulate(systems, drawn, 2), alone)


@pytest.mark.parametrize("how", ["step", "linear", "smooth"])
def test_replicates_with_different_tables_each_get_their_own(how):
    tables = [Curve((0, 1, 3, 4), (first, 0.1, 0.2, 0.7), how) for first in (0.9, 0.5, 0.1)]
    inputs = {"prey_fertility": 0.4, "prey_initial": "500*exp(-a)"}
    systems = [
        compile_system(study("sharpe-lotka", 2, 3, prey_mortality=t, **inputs)) for t in tables
    ]
    alone = np.array([simulate([system], None, 4)[0] for system in systems])
    order = [2, 0, 1, 0]
    assert simulate([systems[at] for at in order], None, 4) == pytest.approx(alone[order], 1e-12)


def test_scenarios_share_their_draws_until_they_differ():
    cull = Scenario("Cull", events=(RemoveShare(time=5, species="predators", remove=0.3),))
    project = replace(study("selective-predation", 8), scenarios=(Scenario("Same"), cull))
    result = risk(project, whole_animals=True, replicates=100, workers=1)
    base, same, culled = (outcomes["predators"] for outcomes in result.scenarios.values())
    before = result.time < 5
    assert same.extra_animals.standard_error == same.extra_animals.mean == 0
    assert np.array_equal(base.mean[before], culled.mean[before])
    spread = (base.quantiles[4, -1] - base.quantiles[0, -1]) / 4
    assert culled.extra_animals.standard_error < 0.6 * math.sqrt(2 / 100) * spread


def test_replicates_that_explode_or_lose_a_species_still_count():
    inputs = {"prey_fertility": 1.2, "response": "1/predators", "handling": 0, "crowding": 1}
    project = study(
        "arditi-ginzburg", 20, prey_initial=1e24, predator_initial=1, conversion=1e-40, **inputs
    )
    result = risk(project, whole_animals=True, replicates=10, workers=1)
    assert result.failed == 0 and result.scenarios["baseline"]["predators"].extinct.chance[-1] == 1
    assert any("grows without limit" in warning for warning in result.warnings)


@pytest.mark.parametrize("model", ["diffusion", "linear-two-species"])
def test_models_without_whole_animals_say_why(model):
    with pytest.raises(InputError, match="cannot be run as whole animals"):
        risk(study(model), whole_animals=True)
