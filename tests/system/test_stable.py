"""Stable starts, capacities and stated kills, against matrices and ODEs written out here."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq

import agepred
from agepred.errors import InputError
from agepred.formulas.evaluation import evaluate
from agepred.system.compiling import compile_system
from agepred.system.rates import AgeClasses, Rates
from agepred.system.stable.life_cycle import life_cycle
from agepred.system.stable.state import stable_state
from tests.support.studies import community


def start(system, name, ages=None):
    population = system.populations[name]
    ages = np.arange(population.classes) if ages is None else ages
    return evaluate(population.initial, **{population.age: ages})


def test_the_killer_whales_stable_stages():
    system = compile_system(
        community("""
        [populations.whales]
        stages = ["yearling", "juvenile", "mature", "old"]
        transitions = [[0,0,0,0], [0.9775,0.9111,0,0], [0,0.0736,0.9534,0], [0,0,0.0452,0.9804]]
        births = [[0,0.0043,0.1132,0], [0,0,0,0], [0,0,0,0], [0,0,0,0]]
        initial = { total = 1 }
    """)
    )
    assert start(system, "whales") == pytest.approx([0.0369719, 0.316071, 0.322910, 0.324047], 2e-6)


def test_cohorts_start_as_they_are_on_1_january():
    system = compile_system(
        community("""
        [populations.deer]
        birth_date = 0.4
        max_age = 6
        fertility = "0.9*(a >= 2)*max(1 - deer/900, 0)"
        mortality = "0.1 + 0.03*a^2 + 0.8*(a < 1)*(mod(t, 1) > 0.9)"
        harvest = 0.3
        initial = { total = 500 }
    """)
    )

    def alive(age):
        winter = 0.8 * np.clip(age - 0.5, 0, 0.1)
        return np.exp(-0.1 * age - 0.01 * age**3 - winter)

    mothers, classes = np.arange(2, 7), np.arange(6)
    growth = brentq(lambda g: (0.9 * alive(mothers) / g**mothers).sum() - 1, 0.5, 2)
    numbers = alive(classes + 0.6) / growth**classes
    assert start(system, "deer") == pytest.approx(500 * numbers / numbers.sum(), 1e-7)


def test_patches_and_sexes_settle_together():
    system = compile_system(
        community("""
        [populations.north]
        birth_date = 0
        max_age = 3
        fertility = "1.2*south/(north + south)"
        mortality = 0.2
        initial = { total = 1 }
        [populations.south]
        max_age = 3
        mortality = 0.7
        initial = { total = 1 }
        [[moves]]
        from = "north"
        to = "south"
        rate = 0.5
    """)
    )
    year, state = expm([[-0.7, 0], [0.5, -0.7]]), np.ones((2, 3))
    for _ in range(300):
        before = year @ state
        young = 1.2 * before[1].sum() / before.sum() * before[0].sum()
        state = np.column_stack([[young, 0], before[:, :2]]) / before.sum()
    for name, numbers in zip(("north", "south"), state, strict=True):
        assert start(system, name) == pytest.approx(numbers / numbers.sum(), abs=1e-7)


def test_a_breeding_season_leaves_its_mark_on_the_ages():
    system = compile_system(
        community("""
        [populations.deer]
        fertility = 0.5
        breeding_season = { season = [0.4, 0.6] }
        mortality = 0.3
        initial = { total = 1 }
    """)
    )
    # The number alive grows as exp(0.5 ∫season - 0.3 t), and gives birth at 2.5 in the season.
    ages = np.array([0.2, 0.41, 0.5, 0.59, 0.7, 1.45, 7.55])
    years, into = np.divmod(-ages, 1)
    exact = 2.5 * (abs(into - 0.5) < 0.1) * np.exp(0.5 * years + 2.5 * (into - 0.4))
    assert start(system, "deer", ages) == pytest.approx(exact, 2e-5)


def test_two_sexes_that_breed_all_year():
    system = compile_system(
        community("""
        [populations.hinds]
        fertility = "0.8*(a > 1.5)"
        young = { hinds = 0.5, stags = 0.5 }
        mortality = 0.1
        initial = { total = 1 }
        [populations.stags]
        mortality = "0.1*a"
        initial = { total = 1 }
    """)
    )
    rate = brentq(lambda r: 0.4 * np.exp(-1.5 * (r + 0.1)) / (r + 0.1) - 1, 0, 1)

    def stags(age):
        return np.exp(-rate * age - 0.05 * age**2)

    ages = np.array([0, 0.7, 3, 9])
    assert start(system, "stags", ages) == pytest.approx(stags(ages) / quad(stags, 0, 40)[0], 1e-5)


def test_a_capacity_without_ages_is_the_logistic():
    text = "[populations.n]\nages = false\nfertility = 0.7\nmortality = 0.2\ncapacity = 400\n"
    for acts_on in ("births", "all"):
        system = compile_system(community(f'{text}capacity_acts_on = "{acts_on}"'))
        entry = system.populations["n"]
        growth = Rates(system, {"n": 100.0}).scalar(entry.births - entry.death_rate)
        assert growth == pytest.approx(0.5 * (1 - 100 / 400))


def test_a_capacity_that_cannot_be_reached_is_named():
    text = "[populations.n]\nbirth_date = 0.5\nfertility = 0.1\nmortality = 0.2\ncapacity = 400"
    assert "capacity has no effect" in compile_system(community(text)).warnings[0]


HUNTED = """
    [populations.moose]
    birth_date = 0.5
    initial = { by_age = [300, 200, 500] }
    [populations.beaver]
    ages = false
    initial = 400
    [populations.wolves]
    ages = false
    initial = %s
    [[feeding]]
    predator = "wolves"
    prey = "beaver"
    attack = 0.01
    handling = 0.05
    [[feeding]]
    predator = "wolves"
    prey = "moose"
    attack = { by_age = [1, 0.1] }
    kills = %s
    at_prey = 2000
    most_kills = 15
"""


@pytest.mark.parametrize("wolves", [0, 20])
def test_a_predator_makes_the_stated_kills_beside_its_other_prey(wolves):
    system = compile_system(community(HUNTED % (wolves, 9)))
    moose = AgeClasses(np.arange(3) + 0.5, np.array([600.0, 400, 1000]))
    rates = Rates(system, {"moose": moose, "beaver": 400.0, "wolves": 1.0})
    deaths = rates.by_age(system.populations["moose"].deaths["eaten by wolves"], "moose")
    assert deaths @ moose.numbers == pytest.approx(9)
    assert deaths[0] == pytest.approx(10 * deaths[1])


def test_more_kills_than_a_predator_has_time_for():
    with pytest.raises(InputError, match="has time for about 15") as refusal:
        compile_system(community(HUNTED % (20, 16)))
    assert refusal.value.key == "feeding.2.kills"


@pytest.mark.parametrize("acts_on", ["births", "young", "all"])
@pytest.mark.parametrize(
    "life",
    [
        'birth_date = "1 June"\nfertility = "0.9*(a >= 2)"\nmax_age = 9',
        'fertility = 0.7\nbreeding_season = { season = ["21 May", "11 June"] }\nmax_age = 6',
        'stages = ["y", "o"]\ntransitions = [[0, 0], [0.7, 0.9]]\nbirths = [[0, 1.5], [0, 0]]',
    ],
    ids=["cohorts", "season", "stages"],
)
def test_animals_on_their_own_level_off_at_the_capacity(life, acts_on):
    crowding = f'capacity = 800\ncapacity_acts_on = "{acts_on}"'
    text = f"[populations.n]\n{life}\n{crowding}\nmortality = 0.2\ninitial = {{ total = 700 }}"
    result = agepred.solve(community(text, duration=80, tolerance=1e-5))
    assert result.species["n"].total[-1] == pytest.approx(800, 2e-5)


@pytest.mark.parametrize(
    "life",
    [
        'fertility = "0.9*(a >= 1.5)"\nmax_age = 4',
        'fertility = "0.9*(a >= 2)"\nmax_age = 7.5\nbirth_date = 0.4',
        "fertility = 0.7\nages = false",
    ],
    ids=["ages", "cohorts", "no ages"],
)
def test_a_stable_start_grows_by_the_same_factor_every_year(life):
    season = "" if "birth_date" in life else 'breeding_season = { season = ["21 May", "11 June"] }'
    own = f'{life}\nmortality = "0.25 + 0.1*sin(2*pi*t)"\nyoung = {{ u = 0.5, v = 0.5 }}'
    text = "".join(
        f"[populations.{name}]\n{own}\n{extra}\ninitial = {{ total = 100 }}\n"
        for name, extra in (("u", season), ("v", ""))
    )
    project = community(text, duration=4, samples=5, tolerance=1e-4)
    result = agepred.solve(project)
    factors = result.species["u"].total[1:] / result.species["u"].total[:-1]
    growth = stable_state(life_cycle(compile_system(project), ["u", "v"])).growth_rate
    assert factors == pytest.approx(np.exp(growth), 5e-4)
    assert result.step > 0.005  # the edges of past seasons did not force a fine, even grid


@pytest.mark.parametrize("fertility", [0.9, 8, 300])
def test_two_sexes_without_ages_level_off_however_fast_they_breed(fertility):
    system = compile_system(
        community(f"""
        [populations.u]
        ages = false
        fertility = {fertility}
        mortality = 0.3
        young = {{ u = 0.5, v = 0.5 }}
        capacity = 700
        [populations.v]
        ages = false
        mortality = 0.4
    """)
    )
    births = Rates(system, {"u": 400.0, "v": 300.0}).scalar(system.populations["u"].births)
    assert births == pytest.approx(0.3, 1e-5)


def test_a_step_in_the_death_rate_starts_exactly():
    text = 'birth_date = 0.4\nmax_age = 4\nfertility = 0.9\nmortality = "0.1 + 0.6*(a < 0.75)"'
    system = compile_system(community(f"[populations.n]\n{text}\ninitial = {{ total = 1 }}"))

    def alive(age):
        return np.exp(-0.1 * age - 0.6 * np.minimum(age, 0.75))

    ages = np.arange(4)
    growth = brentq(lambda g: (0.9 * alive(ages + 1) / g ** (ages + 1)).sum() - 1, 0.5, 2)
    numbers = alive(ages + 0.6) / growth**ages
    assert start(system, "n") == pytest.approx(numbers / numbers.sum(), 1e-10)


@pytest.mark.parametrize("capacity", ["", 'capacity = 900\ncapacity_acts_on = "all"'])
def test_years_that_are_all_alike_add_up_as_if_each_were_followed(capacity):
    text = """
        [populations.u]
        fertility = "2.5*(a >= 2)*v/(v + 0.1*u)"
        breeding_season = { season = ["21 May", "11 June"] }
        mortality = "0.3 + 0.2*(a < 1.5)*season(t, 0.9, 0.3, 1) + %s*a"
        young = { u = 0.6, v = 0.4 }
        initial = { total = 100 }
        %s
        [populations.v]
        mortality = { points = [0, 3], values = [0.6, 0.35] }
        initial = { total = 100 }
    """
    # The least ageing makes each year differ.
    alike, followed = (compile_system(community(text % (k, capacity))) for k in (0, 1e-30))
    ages = np.arange(0.58, 25)
    for name in "uv":
        assert start(alike, name, ages) == pytest.approx(start(followed, name, ages), 1e-7)
    where = {"age:v": 1.0, "t": 0.5, "u": 500.0, "v": 400.0}
    found, wanted = (evaluate(s.populations["v"].death_rate, **where) for s in (alike, followed))
    assert found == pytest.approx(wanted, 1e-7)
