"""With exponential growth, what each source of chance does is known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from agepred.analysis.fitting.study import fit
from agepred.analysis.risk.draws import Draws, draw
from agepred.analysis.risk.outcome import Chance
from agepred.analysis.risk.settings import RiskSettings, Uncertain, Years
from agepred.analysis.risk.study import risk
from agepred.errors import InputError, RunError
from agepred.presentation import risk as reporting
from agepred.project import stored as saved
from agepred.project.schema import Scenario
from tests.support.counts import growing
from tests.support.studies import study

LEVEL = study(
    "malthus", 4, parameters={"b": 0.5}, prey_fertility="b", prey_mortality=0.5, prey_initial=100
)


def run(project=LEVEL, replicates=200, **choices):
    result = risk(project, replicates=replicates, workers=1, **choices)
    return result, result.scenarios["baseline"]["prey"]


def test_an_uncertain_rate_gives_the_exact_bands_and_chance():
    result, prey = run(uncertain={"b": (0.2, 0.6)}, below={"prey": 60})
    rates = np.log(prey.quantiles[:, -1] / 100) / 4 + 0.5
    assert rates == pytest.approx([0.21, 0.3, 0.4, 0.5, 0.59], abs=0.035)
    exact = np.clip((0.3 + np.log(0.6) / result.time[1:]) / 0.4, 0, 1)
    assert np.abs(prey.below.chance[1:] - exact).max() < 0.1


@pytest.mark.parametrize("whole", [False, True])
def test_catastrophes_strike_at_their_rate(whole):
    still = replace(LEVEL, inputs={"prey_fertility": 0, "prey_initial": 1000})
    result, prey = run(
        still, catastrophes=[("prey", 0.3, 0.5)], below={"prey": 350}, whole_animals=whole
    )
    exact = stats.binom.sf(1, np.floor(result.time), 0.3)  # it takes two
    assert np.abs(prey.below.chance - exact).max() < 0.09
    assert not prey.below.chance[result.time < 2].any()


@pytest.mark.parametrize("name", ["b", "prey_fertility"])
@pytest.mark.parametrize("whole", [False, True])
def test_good_and_bad_years_reach_the_rates(name, whole):
    project = replace(LEVEL, inputs=LEVEL.inputs | {"prey_initial": 1e12})
    result, prey = run(project, 3, years={name: 0.4}, year_length=0.5, whole_animals=whole)
    factors = Draws(result.settings, 0, 4).factors(range(3), result.settings.years[0])
    growth = 0.5 * (factors[:, :8] - 1).sum(axis=1) * 0.5
    assert prey.mean[-1] == pytest.approx(1e12 * np.exp(growth).mean(), rel=2e-3)


def test_yearly_factors_have_the_stated_moments():
    years = Years("b", 0.3, 0.6, 1), Years("prey_mortality", 0.1, 0.6, -0.5)
    draws = Draws(RiskSettings(years=years), 0, 2000)
    births, deaths = (draws.factors(range(20), entry).ravel() for entry in years)
    assert (births.mean(), births.std(), deaths.std()) == pytest.approx((1, 0.3, 0.1), rel=0.03)
    births, deaths = np.log(births), np.log(deaths)
    assert np.corrcoef(births[1:], births[:-1])[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(births, deaths)[0, 1] == pytest.approx(-0.5, abs=0.03)


@pytest.mark.parametrize(
    ("form", "exact"),
    [
        (("uniform", 1, 3), stats.uniform(1, 2)),
        (("log-uniform", 1, 30), stats.loguniform(1, 30)),
        (("triangular", 1, 5), stats.triang(0.25, 1, 4)),
        (("normal", 1, 1), stats.truncnorm(-1, np.inf, 1, 1)),
        (("log-normal", stats.lognorm.mean(0.7), stats.lognorm.std(0.7)), stats.lognorm(0.7)),
        (("beta", stats.beta.mean(2, 5), stats.beta.std(2, 5)), stats.beta(2, 5)),
    ],
)
def test_distributions(form, exact):
    rng = np.random.default_rng(3)
    draws = [draw(Uncertain("b", *form), 2.0, rng) for _ in range(5000)]
    assert stats.kstest(draws, exact.cdf).pvalue > 0.001


def test_a_fits_joint_uncertainty_gives_the_fits_own_band():
    project = growing([1, 3, 5, 6, 8, 10], [26, 52, 85, 130, 210, 410])
    fitted = fit(project, ["b", "prey_initial"], starts=1, resamples=20, workers=1)
    project = saved.store(project, saved.record(project, "fit", fitted))
    _, prey = run(project, 20, from_fit=True)
    assert prey.quantiles[[0, 4], -1] == pytest.approx(fitted.series[0].band[:, -1], rel=2e-3)
    assert run(project, 30, from_fit=True)[1].below.replicates == 20  # draws used twice count once


def test_a_scenario_keeps_its_proportion_to_an_uncertain_value():
    project = replace(LEVEL, scenarios=(Scenario("Half", {"b": 0.25}), Scenario("No", hidden=True)))
    result, prey = run(project, 21, uncertain={"b": (0.3, 0.7)}, below={"prey": 60})
    half = result.scenarios["Half"]["prey"]
    assert list(result.scenarios) == ["baseline", "Half"]
    births = [np.log(entry.median[-1] / 100) + 2 for entry in (prey, half)]
    assert births[1] == pytest.approx(births[0] / 2, rel=1e-3)
    assert half.extra_risk.mean == pytest.approx(half.below.chance[-1] - prey.below.chance[-1])
    assert "points above baseline" in reporting.sentences(project, result)[1]
    assert [row[2] for row in reporting.yearly_table(project, result).rows] == [0, 1, 2, 3, 4] * 2


def test_the_seed_decides_the_answer():
    means = [run(replicates=4, years={"b": 0.2}, seed=seed)[1].mean[-1] for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2]


@pytest.mark.parametrize("hits", [0, 7, 40])
def test_the_sampling_error_is_wilsons(hits):
    exact = stats.binomtest(hits, 40).proportion_ci(method="wilson")
    assert Chance(np.array([hits / 40]), 40).interval[:, 0] == pytest.approx(tuple(exact))


def test_impossible_draws_are_counted_and_too_many_end_the_study():
    result, _ = run(replicates=40, uncertain={"b": (-0.1, 0.5)})
    assert 0 < result.failed == 40 - result.replicates
    assert "could not be run" in result.warnings[0] and "negative" in result.warnings[0]
    with pytest.raises(RunError, match="negative"):
        run(replicates=10, uncertain={"b": (-1, 0.01)})


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({}, "nothing is left to chance"),
        ({"from_fit": True}, "holds no fit"),
        ({"uncertain": {"b": (2, 1)}}, "lower end first"),
        ({"uncertain": {"b": ("beta", 0.5, 0.6)}}, "smaller standard deviation"),
        ({"uncertain": {"b": ("gauss", 0.5, 0.6)}}, "unknown distribution"),
        ({"years": {"prey_fertilty": 0.1}}, "Did you mean 'prey_fertility'"),
        ({"years": {"prey_initial": 0.1}}, "cannot vary from year to year"),
        ({"years": {"b": 0.1}, "year_length": 1e-6}, "Lengthen the year"),
        ({"years": {"b": 0.1}, "scenarios": ["Other"]}, "no scenario 'Other'"),
        ({"catastrophes": [("predators", 0.1, 0.5)]}, "has no predators"),
        ({"catastrophes": [("prey", 5, 0.5)]}, "chance of a catastrophe"),
        ({"whole_animals": True, "replicates": 10**9}, "replicates"),
    ],
)
def test_refusals(choices, words):
    with pytest.raises(InputError, match=words):
        run(**choices)


def test_sampling_errors_allow_for_replicates_that_share_uncertain_values():
    """With this many animals only the drawn rate matters, so there are 200 independent runs."""
    project = replace(LEVEL, inputs=LEVEL.inputs | {"prey_initial": 1e9})
    choices = {"uncertain": {"b": (0.2, 0.6)}, "below": {"prey": 6e8}, "whole_animals": True}
    result, prey = run(project, 600, **choices)
    assert (result.replicates, prey.below.replicates) == (600, 200)


@pytest.mark.parametrize("whole", [False, True], ids=["densities", "whole animals"])
@pytest.mark.parametrize(("link", "variance"), [(0, 0.1**2 + 0.2**2), (1, 0.1**2), (-1, 0.3**2)])
def test_each_rate_has_its_own_good_and_bad_years(whole, link, variance):
    """The logarithm of the number gains b - 0.5 a year, and each of those two varies."""
    project = replace(LEVEL, inputs=LEVEL.inputs | {"prey_initial": 1e7})
    years = {"b": (0.1, 0, abs(link)), "prey_mortality": (0.2, 0, link)}
    _, prey = run(project, 1000, years=years, whole_animals=whole)
    spread = np.log(prey.quantiles[3, -1] / prey.quantiles[1, -1]) / (2 * stats.norm.ppf(0.75))
    assert spread == pytest.approx(0.5 * np.sqrt(4 * variance), rel=0.12)


@pytest.mark.parametrize(
    ("version", "rates", "wrong"), [(2, 2, True), (2, 1, False), (3, 2, False)]
)
def test_a_stored_result_says_if_its_release_mixed_up_the_years(version, rates, wrong):
    result, _ = run(replicates=2, years=dict.fromkeys(["b", "prey_mortality"][:rates], 0.1))
    record = saved.record(LEVEL, "risk", result)
    record = replace(record, settings=record.settings | {"version": version})
    opened = saved.fetch(saved.store(LEVEL, record), "risk", type(result)).outcome
    assert any("again" in line for line in reporting.present(LEVEL, opened).warnings) == wrong
