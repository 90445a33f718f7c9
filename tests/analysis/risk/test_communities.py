"""Ensembles of communities, against branching processes and other exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import agepred
from agepred.analysis.risk.ensemble import Ensemble
from agepred.analysis.risk.settings import RiskSettings
from agepred.errors import InputError
from agepred.presentation.risk import present
from agepred.project.community import ObservedMatrix, Population
from agepred.project.inputs import ByStage
from agepred.project.schema import Project, RunSettings, Scenario
from tests.analysis.risk.test_faults import assert_near, run
from tests.support.studies import CASES, COMMUNITY_NAMES, community

# Mountain golden heather (Morris and Doak 2002, box 7.4), as restated in the R package popbio.
# For each year: seeds and seedlings by the parent's stage, then the rows of the four sizes.
HEATHER = """
4.5782 12.1425 22.3167 50.1895  .0004 .0039 .0102 .0188 .0423
.4773 .7059 .1294 .0831 0  0 .1345 .4530 .2079 .2  0 0 .3235 .6238 .2  0 0 .0647 .0831 .6
4.5782 12.1425 22.3167 50.1895  .0004 .0039 .0102 .0188 .0423
.4773 .4995 .2178 .0493 0  0 .2913 .4356 .1480 0  0 0 .2722 .4440 0  0 0 0 .3454 .9994
4.4234 11.7319 21.5620 48.4923  .0003 .0028 .0073 .0135 .0303
.4545 .4575 .3079 .1425 0  0 .1144 .5544 .1425 .0769  0 0 .0616 .4985 .3846  0 0 0 .2137 .5385
4.7330 12.5531 23.0714 51.8867  .0003 .0028 .0075 .0137 .0308
.5 .7331 .1429 0 0  0 .22 .4286 0 0  0 0 .4286 .6154 .1  0 0 0 .3846 .9
"""


def heather():
    years = []
    for values in np.array(HEATHER.split(), float).reshape(4, -1):
        survival, births = np.zeros((2, 6, 6))
        survival[:2, 0], survival[2:, 1:] = (0.4995, values[4]), values[9:].reshape(4, 5)
        births[:2, 2:] = values[:4], values[5:9]
        matrices = (tuple(map(tuple, matrix.tolist())) for matrix in (survival, births))
        years.append(ObservedMatrix(transitions=next(matrices), births=next(matrices)))
    stages = ("seed", "seedling", "tiny", "small", "medium", "large")
    return Project(
        model="community",
        populations={"heather": Population(stages=stages, observed=tuple(years))},
        inputs={"populations.heather.initial": ByStage((4264, 3, 30, 16, 24, 5))},
        run=RunSettings(200),
    )


def test_the_heathers_stochastic_growth_rate():
    result = run(heather(), 2000)
    growth = result.scenarios["baseline"]["heather"].growth
    assert growth.value == pytest.approx(-0.03660, abs=4e-4) and growth.standard_error < 2e-4
    assert "stochastic growth rate is −0.036" in present(heather(), result).sentences[1]
    mean = run(heather(), 2, mean_matrix=True, catastrophes=[("all", 0, 0)])
    assert np.exp(mean.scenarios["baseline"]["heather"].growth.value) == pytest.approx(0.965984)


def test_a_scenario_changes_drawn_matrices_in_proportion():
    project = community(
        """
        [parameters]
        good = 0.9
        [populations.toads]
        stages = ["adult"]
        transitions = [[0.6]]
        observed = [{ transitions = [[0.3]] }, { transitions = [["good"]] }]
        initial = { by_stage = [100] }
        """,
        duration=1,
    )
    half = Scenario("Half", inputs={"populations.toads.transitions": ((0.3,),)})
    base, half = run(replace(project, scenarios=(half,)), 50).scenarios.values()
    assert base["toads"].quantiles[[0, 4], -1] == pytest.approx([30, 90])
    assert half["toads"].quantiles[[0, 4], -1] == pytest.approx([15, 45])


@pytest.mark.parametrize("name", COMMUNITY_NAMES)
def test_without_chance_each_case_is_within_its_stated_error(name):
    project = agepred.load(CASES / "community" / f"{name}.agepred")
    exact = np.genfromtxt(CASES / "community" / f"{name}.csv", delimiter=",", names=True)
    exact = exact[(exact["time"] <= 6) & (exact["time"] % 1 == 0)]
    result = run(replace(project, run=RunSettings(6)), 2, process_noise={"all": 1e-20})
    for key, entry in result.scenarios["baseline"].items():
        found = np.interp(exact["time"], result.time, entry.mean)
        assert np.abs(found - exact[key]).max() < (2 * result.numerical_error + 1e-8) * found.max()


@pytest.mark.parametrize(
    "life",
    [
        'birth_date = "1 June"\nsurvival = 0.6\nfertility = 0.5\ninitial = { by_age = [2, 2] }',
        'stages = ["x"]\ntransitions = [[0.6]]\nbirths = [[0.5]]\ninitial = { by_stage = [4] }',
    ],
    ids=["cohorts", "stages"],
)
def test_extinction_is_that_of_the_branching_process(life):
    gone = 0.0  # the chance that one animal's line has ended
    if "stages" in life:
        for _ in range(8):
            gone = (0.4 + 0.6 * gone) * np.exp(0.5 * (gone - 1))
    else:  # backwards from the end: deaths to 1 January, births, and deaths before them
        for length in (214 / 365, *[1] * 7):
            gone = 1 - 0.6**length * (1 - gone)
            gone *= np.exp(0.5 * (gone - 1))
        gone = 1 - 0.6 ** (151 / 365) * (1 - gone)
    result = run(community(f"[populations.toads]\n{life}", 8), 10_000, whole_animals=True)
    assert_near(result.scenarios["baseline"]["toads"].extinct, gone**4)


@pytest.mark.parametrize(
    ("mortality", "hazard", "steps_matter"),
    [
        ("m*exp(a)", 0.2 * (np.exp(2.5) - np.exp(0.5)), False),
        ("sqrt(m + (a >= 1.2))*(t < 1.5)", 0.7 * 0.2**0.5 + 0.8 * 1.2**0.5, False),
        ("(m*a)^2", 0.04 * (2.5**3 - 0.5**3) / 3, True),
        ("m*t*a", 0.2 * (8 / 3 + 1), True),
    ],
)
def test_steps_are_called_exact_only_where_they_are(mortality, hazard, steps_matter):
    """One cohort, from the age of 0.5 to 2.5."""
    life = f'birth_date = 0.5\nmortality = "{mortality}"\ninitial = {{ by_age = [100] }}'
    project = community(f"[parameters]\nm = 0.2\n[populations.toads]\n{life}", 2)
    result = run(project, 2, years={"m": 1e-12}, process_noise={"all": 1e-30})
    error = abs(result.scenarios["baseline"]["toads"].mean[-1] / 100 - np.exp(-hazard))
    assert error <= 2 * result.numerical_error
    assert (result.numerical_error > 1e-8) == steps_matter


def test_whole_animals_move_between_patches_and_are_born_of_either_sex():
    project = community(
        """
        [populations.here]
        birth_date = 0.5
        initial = { by_age = [10] }
        [populations.there]
        [populations.hens]
        birth_date = 0.5
        fertility = 1
        young = { hens = 0.3, cocks = 0.7 }
        initial = { by_age = [10] }
        [populations.cocks]
        [[moves]]
        from = "here"
        to = "there"
        rate = 0.4
        """,
        duration=1,
    )
    below = {"here": 7, "cocks": 7}
    found = run(project, 4000, whole_animals=True, below=below).scenarios["baseline"]
    assert_near(found["here"].below, stats.binom.cdf(6, 10, np.exp(-0.4)))
    assert_near(found["cocks"].below, stats.poisson.cdf(6, 7))
    assert found["here"].mean + found["there"].mean == pytest.approx(10)


def test_years_are_good_or_bad_together_across_populations():
    project = community(
        """
        [populations.elk]
        birth_date = 0
        survival = 0.5
        initial = { by_age = [100] }
        [populations.deer]
        birth_date = 0
        mortality = "log(2)"
        initial = { by_age = [100] }
        [measures]
        ratio = "elk/deer"
        """,
        duration=3,
    )
    years = {"elk.survival": (0.3, 0, 1), "deer.mortality": (0.3, 0, -1)}
    found = run(project, 50, years=years, below={"ratio": 0.9}).scenarios["baseline"]
    assert np.ptp(found["elk"].quantiles[:, -1]) > 5
    assert found["ratio"].quantiles == pytest.approx(1)


def test_good_and_bad_years_leave_a_stable_start_and_a_capacity_as_they_are():
    project = community(
        """
        [populations.deer]
        birth_date = "1 June"
        max_age = 12
        survival = { by_age = [0.6, 0.9] }
        fertility = { by_age = [0, 0, 0.6] }
        capacity = 500
        initial = { total = 200 }
        """
    )
    result = run(project, 2, years={"deer.survival": 0, "deer.fertility": 0})
    exact = agepred.solve(project).species["deer"].total[::2]
    assert result.scenarios["baseline"]["deer"].mean == pytest.approx(exact, rel=2e-3)


def hunted(rule, duration=20):
    """A hundred animals, made up to that again after each hunt."""
    return community(
        f"""
        [parameters]
        share = 0.2
        [populations.deer]
        ages = false
        initial = 100
        [measures]
        meat = {{ of = "deer", weight = 40, unit = "kg" }}
        [[events]]
        time = 0.5
        every = 1
        species = "deer"
        remove_number = "{rule}"
        [[events]]
        time = 0.75
        every = 1
        species = "deer"
        release = "100 - deer"
        """,
        duration,
    )


def test_a_take_misses_its_quota():
    result = run(hunted("share*deer"), 300, take_error=0.3)
    take = result.takes["baseline"]
    assert take["deer"].yearly.value == pytest.approx(20, abs=0.3)
    assert take["deer"].variation.value == pytest.approx(0.29, abs=0.015)  # 20 years' SD is 4% low
    assert take["meat"].total.value == pytest.approx(40 * take["deer"].total.value)


def test_a_rule_sees_a_count_with_error():
    project = hunted("0.01*(deer > 90)")
    project = replace(project, events=project.events[:1])
    result = run(project, 300, count_error=0.2, below={"deer": 50})
    spread = np.sqrt(np.log1p(0.2**2))
    closed = stats.norm.cdf(np.log(0.9), -(spread**2) / 2, spread)
    assert result.takes["baseline"]["deer"].closed.value == pytest.approx(closed, abs=0.02)
    table = next(one for one in present(project, result).tables if one.title == "Take and risk")
    assert table.rows[0][5] == pytest.approx(100 * closed, abs=2)


def test_a_rule_sees_last_years_count():
    project = hunted("share*deer", 4)
    project = replace(project, events=project.events[:1])
    result = run(project, 2, count_lag=1, catastrophes=[("all", 0, 0)])
    deer = result.scenarios["baseline"]["deer"].mean[result.yearly]
    assert deer == pytest.approx([100, 80, 60, 44, 32])


def test_plans_are_compared_on_the_same_draws_and_checked_on_fresh_ones():
    project = hunted("share*deer", 3)
    project = replace(project, events=project.events[:1])
    ensemble = Ensemble(project, RiskSettings(process_noise={"deer": 0.04}, below={"deer": 1}))
    names = ("final_deer", "lasting_deer", "risk_deer", "harvest_meat")
    light, heavy = (ensemble.outcomes(names, {"share": share}) for share in (0, 0.5))
    assert heavy["final_deer"].value == pytest.approx(light["final_deer"].value / 8)
    assert (light["lasting_deer"].value, light["risk_deer"].value) == (1, 0)
    assert light["harvest_meat"].value == 0 < heavy["harvest_meat"].value
    fresh = ensemble.fresh().outcomes(names, {"share": 0})["final_deer"]
    assert fresh != light["final_deer"]
    assert fresh.value == pytest.approx(100 * np.exp(0.06), abs=3 * fresh.standard_error)
    with pytest.raises(InputError, match="Did you mean 'risk_deer'"):
        ensemble.outcomes(["risk_dear"])


def test_means_and_extremes_are_those_of_the_whole_year():
    life = 'birth_date = 0\nmortality = 2\nfertility = "exp(2) - 1"\ninitial = { by_age = [1e9] }'
    project = community(f"[populations.voles]\n{life}", 5)
    ensemble = Ensemble(project, RiskSettings(whole_animals=True, replicates=2))
    found = ensemble.outcomes(["mean_voles", "lowest_voles", "highest_voles"])
    exact = [(1 - np.exp(-2)) / 2, np.exp(-2), 1]
    assert [one.value / 1e9 for one in found.values()] == pytest.approx(exact, rel=1e-3)
