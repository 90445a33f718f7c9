"""The shortcuts of a regime map give each point the verdict that is its own."""

import math

import numpy as np
import pytest

import agepred
from agepred.analysis.equilibria.smooth import smooth_contenders
from agepred.analysis.equilibria.stability import RARE
from agepred.analysis.sweeps.continuation import Guesses, lattice_of
from agepred.analysis.sweeps.endings import Regime
from agepred.analysis.sweeps.regimes import equilibria_of, regime_of
from agepred.analysis.variables import with_values
from agepred.parallel.interface import Serial
from agepred.system.compiling import compile_system
from tests.support.random_ecologies import random_ecology
from tests.support.studies import case, study


class Backwards(Serial):
    def _finish(self, function, items, heartbeat):
        for place, value in super()._finish(function, items[::-1], heartbeat):
            yield len(items) - 1 - place, value


def followed(project):
    neighbour = with_values(project, {"prey_fertility.scale": 1.1})
    return smooth_contenders(compile_system(project), equilibria_of(neighbour))


def test_guesses_are_interpolated_only_between_points_with_the_same_equilibria():
    (places,) = lattice = lattice_of((50,))
    assert places == list(range(0, 50, 7))
    alone = [{"prey": 10.0, "predators": RARE}]
    found = {(0,): alone, (7,): [{"prey": 1280.0, "predators": RARE}], (14,): alone * 2}
    guesses = Guesses(lattice, found)
    assert guesses.at((2,)) == [{"prey": pytest.approx(40), "predators": RARE}]
    assert guesses.at((8,)) == guesses.at((49,)) == []


@pytest.mark.parametrize("executor", [Serial(), Backwards()])
def test_regimes_change_where_they_should_between_the_searches(executor):
    """Rosenzweig and MacArthur's predators invade at a capacity of 50, and cycle from 150."""
    crowding = "max(1-resources/K, 0)"
    project = study("arditi-ginzburg", duration=30, parameters={"K": 400}, crowding=crowding)
    found = agepred.sweep(project, {"K": (40, 230)}, points=20, executor=executor)
    capacity = found.axes[0].values * 1.2 / 1.5
    assert found.values.tolist() == np.digitize(capacity, [0, 50, 150]).tolist()


def test_a_followed_equilibrium_has_the_exact_eigenvalue():
    (found,), *_ = followed(case("saturating-constant", prey_harvest=0.7))
    assert found.values == pytest.approx({"prey": 50, "predators": 12.5})
    exact = complex(-0.015625, math.sqrt(0.078125 - 0.015625**2))
    assert found.leading.value == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(("young", "regime"), [(0.03, "STEADY"), (0.3, "GROWING_CYCLES")])
def test_with_ages_it_has_the_root_of_the_characteristic_equation(young, regime):
    project = with_values(case("selective-young-and-old"), {"young": young})
    (found,), *_ = followed(project)
    root = agepred.analyse(project).equilibria[-1].leading_eigenvalue
    assert abs(found.leading.value - root) <= found.leading.error < 2e-3
    assert regime_of(project, [found.local]) is Regime[regime]


def test_a_barely_stable_equilibrium_is_no_help_to_swings_that_start_wide():
    """Cohort grids of ever shorter steps damp them less, and from 0.03 down they run away."""
    project = with_values(case("selective-young-and-old"), {"young": 0.208163, "old": 0.257143})
    assert agepred.analyse(project).equilibria[-1].verdict == "stable"
    assert regime_of(project) is Regime.GROWING_CYCLES


def test_a_run_that_lingers_beside_an_unstable_cycle_is_not_called_cycling():
    """In 15,000 years its swings shrink by a fifth, ever faster."""
    project = with_values(case("selective-young-and-old"), {"young": 0.220408, "old": 0.27551})
    assert regime_of(project) is Regime.STEADY


def test_swings_too_deep_for_the_nodes_are_left_to_the_cohort_scheme():
    """On grids of any step they level off at a factor of exp(57.2)."""
    assert regime_of(random_ecology(120)) is Regime.CYCLING


def test_an_echo_too_fast_for_the_nodes_is_not_called_stable():
    """The count of its roots finds one at 0.029 + 28.07i."""
    project = study(
        "saturating",
        prey_fertility="bell(a, 3000, 13, 0.03)",
        prey_mortality=0.3,
        resource_use="bell(a, 1, 0.1, 0.05)",
        crowding="exp(-resources/100)",
        attack=0,
    )
    _, crowded = equilibria_of(project)
    assert smooth_contenders(compile_system(project), [crowded]) is None


def test_a_run_that_heads_for_an_equilibrium_that_was_not_guessed_still_shows_it():
    allee = {"prey_fertility": "1.6*prey/(prey+100)", "prey_mortality": "0.2+0.004*prey"}
    project = study("sharpe-lotka", prey_initial="30*exp(-a)", **allee)
    nobody, threshold, _ = equilibria_of(project)
    assert regime_of(project, [nobody, threshold]) is Regime.SOME_DIE
