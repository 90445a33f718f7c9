"""What the Galerkin method could miss, it must leave to the cohort scheme."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import agepred
from agepred.project.events import Release, RemoveShare
from agepred.project.inputs import Curve
from agepred.solvers.cohort.solver import solve_by_stepping
from agepred.solvers.galerkin.solver import solve_if_smooth
from agepred.system.compiling import compile_system
from tests.support.studies import all_series, case, community, largest_error, study


def changed(name, events=(), **inputs):
    project = case(name, **inputs)
    return replace(project, events=events, run=replace(project.run, duration=8.0, tolerance=1e-2))


def crowded(events=(), **inputs):
    return changed("sharpe-lotka-crowded", events, **inputs)


SMOOTH = "3*a*exp(-a)"
ROUGH = {
    "a jump in age": crowded(prey_fertility="1.2*(a > 1.3)"),
    "a table": crowded(prey_mortality=Curve((0.0, 2.0, 5.0), (0.5, 0.1, 0.9), "linear")),
    "a spike that underflows": crowded(prey_fertility=f"{SMOOTH} + bell(a, 300, 2.31, 0.001)"),
    "a narrow bell": crowded(prey_fertility=f"{SMOOTH} + bell(a, 20, 2.31, 0.02)"),
    "a narrow dip": crowded(prey_fertility=f"{SMOOTH}*(1 - bell(a, 1, 1.1, 0.02))"),
    "a peak with fat tails": crowded(prey_fertility=f"{SMOOTH} + 1e-4/(1e-7 + (a - 2.31)^2)"),
    "a steep step": crowded(prey_fertility="1 + tanh(300*(a - 1.3))"),
    "fast waves in age": crowded(prey_fertility=f"{SMOOTH}*(1 + sin(40*a))"),
    "deaths just after birth": crowded(prey_mortality="0.2 + 3e4*exp(-3e4*a)"),
    "an infinite rate at birth": crowded(prey_mortality="weibull(a, 4, 0.6)"),
    "a peak that moves": crowded(prey_fertility=f"{SMOOTH} + bell(a, 5, 1 + t/10, 0.05)"),
    "a spike in time": crowded(prey_mortality="0.2 + bell(t, 4e4, 3.217, 1e-5)"),
    "a season": crowded(breeding_season="season(t, 0.3, 0.1, 1)"),
    "a switch": crowded(prey_mortality="0.2 + (prey > 30)"),
    "a maximum age that many reach": crowded(prey_max_age=3.0),
    "a weak pole": crowded(prey_max_age=3.0, prey_mortality="0.3/(3 - a)"),
    "a cull of some ages": crowded(
        (RemoveShare(time=2.0, species="prey", remove=0.9, ages=(1, 2)),)
    ),
    "a release": crowded((Release(time=2.0, species="prey", release=50.0, ages=(1, 2)),)),
    "stiff deaths": crowded(prey_mortality="0.2 + 0.004*prey + 1e4*a^6*exp(-a)"),
    "a narrow ridge": changed("two-age-kernel", attack="0.02 + bell(a - 0.8*y, 1, 0, 0.02)"),
    "a cluster": changed("diffusion-invasion", predator_initial="1 + bell(x, 90, 3.3, 0.01)"),
    "a narrow trap": changed(
        "diffusion-invasion", predator_mortality="0.3 + bell(x, 50, 3.3, 0.01)"
    ),
    "a maximum age in one of two patches": community(
        """
        [populations.reserve]
        mortality = 0.1
        initial = "10*exp(-a)"
        [populations.farmland]
        mortality = 0.1
        max_age = 3
        initial = "10*exp(-a)"
        [[moves]]
        from = "farmland"
        to = "reserve"
        rate = 0.1
        """
    ),
    "a runaway": crowded(prey_fertility=30.0, prey_mortality=0.1),
    "a blow-up": crowded(prey_fertility="0.1*prey", prey_mortality=0.1),
    "a rate that turns negative": crowded(prey_mortality="0.2 - 0.004*prey"),
}


@pytest.mark.parametrize("kind", ROUGH)
def test_it_declines(kind):
    assert solve_if_smooth(compile_system(ROUGH[kind])) is None


RARE_AGES = {
    "the very old breed most": crowded(
        prey_fertility="1e-9*exp(a)", prey_initial="10*exp(-a*1.1)", prey_mortality=0.1
    ),
    "a few old breeders": crowded(
        prey_fertility="bell(a, 1e4, 40, 6)", prey_initial="10*exp(-a) + bell(a, 1e-4, 36, 1)"
    ),
    "a death rate that crowding lowers": crowded(
        prey_mortality="6 - 5.9*prey/(0.01 + prey)", prey_fertility="logistic(a, 2, 7, 0.7)"
    ),
    "a narrow cohort": crowded(prey_initial="bell(a, 1e4, 1.234, 0.001)"),
    "a brief epidemic": crowded(prey_mortality="0.2 + 0.004*prey + bell(t, 40, 3.217, 0.01)"),
}


@pytest.mark.parametrize("kind", RARE_AGES)
def test_what_few_nodes_or_steps_see_still_counts(kind):
    project = RARE_AGES[kind]
    tight = replace(project, run=replace(project.run, tolerance=1e-5))
    truth = solve_by_stepping(compile_system(tight), surfaces=False)
    result = agepred.solve(project, tolerance=1e-4)
    assert largest_error(result, all_series(truth)) < 1e-4


def test_a_population_that_dies_away_stays_right_beside_its_own_size():
    inputs = {"prey_fertility": 0.0, "prey_mortality": "0.5*a", "prey_initial": "10*exp(-a^2/4)"}
    result = agepred.solve(study("sharpe-lotka", 8.0, 9, 1e-3, **inputs))
    ages = np.linspace(0, 30, 30001) + result.time[:, None]
    assert result.prey == pytest.approx(np.trapezoid(10 * np.exp(-(ages**2) / 4), ages), rel=0.02)


def test_a_heavy_tail_of_old_animals_who_outlast_the_young():
    inputs = {"prey_initial": "10/(1 + a)^2", "prey_mortality": "0.1 + 1/(1 + a/50)"}
    result = agepred.solve(study("sharpe-lotka", 8.0, 6, 1e-5, prey_fertility=0.0, **inputs))

    def survivors(share_older, time):
        return 10 * np.exp(-0.1 * time) / (1 + time / (49 + 1 / share_older)) ** 50

    exact = [quad(survivors, 0, 1, (time,))[0] for time in result.time]
    assert result.prey == pytest.approx(exact, abs=1e-4)
