"""Known parameters, from counts that the solver did not produce."""

import numpy as np
import pytest

from agepred.analysis.fitting import trajectory
from agepred.analysis.fitting.study import fit
from agepred.analysis.variables import with_values
from agepred.model.presets import MODELS
from tests.support.counts import KNOWN, known_study, with_counts
from tests.support.studies import expected_totals, study

QUICK = {"intervals": "curvature", "resamples": 0, "workers": 1}


def test_every_age_structured_model_is_covered():
    assert set(KNOWN) == {name for name, model in MODELS.items() if model.species["prey"].aged}


@pytest.mark.parametrize("model", KNOWN)
def test_parameters_are_recovered(model):
    project, truth = known_study(model, samples=9 if model == "diffusion" else 25)
    wrong = {
        name: value * factor
        for (name, value), factor in zip(truth.items(), (1.3, 0.8), strict=True)
    }
    result = fit(with_values(project, wrong), truth.keys(), starts=2, **QUICK)
    for name, value in truth.items():
        entry = result.parameters[name]
        assert entry.estimate == pytest.approx(value, rel=1e-3)
        assert entry.interval[0] < value < entry.interval[1]
    assert not result.inseparable


def test_several_starts_escape_a_cycle_of_the_wrong_length():
    time, prey, _ = expected_totals("two-age-constant")[:, 1:]
    inputs = {"attack": 0.1, "conversion": 0.05, "prey_initial": 30, "predator_initial": 8}
    project = study(
        "lotka-volterra", prey_fertility=4, prey_mortality=0, predator_mortality=3, **inputs
    )
    project, vary = with_counts(project, time, prey), ["prey_fertility", "predator_mortality"]
    alone, several = fit(project, vary, starts=1, **QUICK), fit(project, vary, starts=4, **QUICK)
    assert alone.series[0].agreement.skill < 0.5
    assert [entry.estimate for entry in several.parameters.values()] == pytest.approx(
        [1, 0.8], 1e-3
    )


@pytest.mark.parametrize("error", ["log-normal", "normal", "poisson"])
def test_an_index_of_predators_alone_at_uneven_times(error):
    project, _ = known_study("egg-eating")
    time, _, predators = expected_totals("egg-eating-smooth")[:, [40, 3, 4, 9, 17, 18, 25, 33]]
    project = with_values(
        with_counts(project, time, None, 250 * predators, index=True), {"predator_mortality": 0.36}
    )
    result = fit(project, "predator_mortality", error=error, starts=1, **QUICK)
    assert result.parameters["predator_mortality"].estimate == pytest.approx(0.3, rel=1e-3)
    assert result.series[0].scale == pytest.approx(250, rel=1e-3)
    assert (np.diff(result.series[0].time) > 0).all()


def test_a_grid_that_is_too_coarse_misleads_neither_the_search_nor_the_band(monkeypatch):
    project, truth = known_study("egg-eating", samples=25)
    wrong = with_values(project, {name: 1.2 * value for name, value in truth.items()})
    monkeypatch.setattr(trajectory, "_GRID_ERROR", 1.0)
    result = fit(wrong, truth.keys(), starts=1, **QUICK | {"resamples": 10})
    found = {name: own.estimate for name, own in result.parameters.items()}
    assert found == pytest.approx(truth, rel=1e-3)
    for series in result.series:
        assert series.band == pytest.approx(np.array([series.curve] * 2), rel=1e-3)
