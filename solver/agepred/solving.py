"""Solving a project: choosing the method, and applying the extinction threshold."""

from dataclasses import replace
from functools import cached_property, partial

from agepred.model.presets import MODELS
from agepred.project.schema import BASELINE, Project, RunSettings
from agepred.solvers.extinction import solve_with_threshold, warn_of_recoveries
from agepred.solvers.result import Observer, Progress, Result, Spread, Surface, amended
from agepred.system.compiling import blaming, compile_system
from agepred.system.equations import Structure, System


def solve(
    project: Project,
    scenario: str = BASELINE,
    *,
    tolerance: float | None = None,
    observer: Observer | None = None,
) -> Result:
    """Solve one scenario of a study, to a known accuracy.

    Parameters
    ----------
    project : Project
        The study.
    scenario : str, default "baseline"
        One of `project.scenario_names`.
    tolerance : float, optional
        Replaces the study's own.
    observer : callable, optional
        Called often with the progress, which has the `fraction` done and, when there is a new
        one, the best `result` so far. An exception that it raises ends the run. Without an
        observer, surfaces are worked out only when one is first read.

    Returns
    -------
    Result
        A run that ends early or misses the tolerance still returns what it has. Its `outcome`
        and `warnings` say so.

    Raises
    ------
    InputError
        If something in the study is wrong.

    Examples
    --------
    >>> result = agepred.solve(agepred.example("moose-and-wolves"), tolerance=1e-3)
    >>> result.error_estimate <= 1e-3
    True
    """
    if tolerance is not None:
        project = replace(project, run=replace(project.run, tolerance=tolerance))
    system = compile_system(project, scenario, ages_kept=True)
    with blaming(project, scenario):
        if observer or system.run.method == "fixed-point":
            return replace(solve_system(system, observer), scenario=scenario)
        result = solve_system(system, surfaces=False)
    later = _SurfacesLater(system)
    species = {
        key: amended(own, surface=partial(later.surface, key), spread=partial(later.spread, key))
        for key, own in result.species.items()
    }
    return amended(result, scenario=scenario, species=species)


class _SurfacesLater:
    """Solves again when a surface is first asked for. Most scripts want the series alone."""

    def __init__(self, system: System) -> None:
        self._system = system

    @cached_property
    def _result(self) -> Result:
        return solve_system(self._system)

    def surface(self, key: str) -> Surface | None:
        ageless = self._system.populations[key].structure is Structure.NONE
        return None if ageless else self._result.species[key].surface

    def spread(self, key: str) -> Spread | None:
        return self._result.species[key].spread if self._system.length else None


def solve_system(
    system: System,
    observer: Observer | None = None,
    *,
    surfaces: bool = True,
    recoveries: bool = True,
) -> Result:
    """It is faster without `surfaces`, and without the warning of `recoveries` from near 0."""
    # Imported here because numba is slow to load.
    if system.run.method == "fixed-point":
        from agepred.solvers.fixed_point.solver import solve_by_iteration as method
    else:
        from agepred.solvers.stepping import solve_by_best_method as method

    if not (threshold := system.run.extinction_threshold):
        result = method(system, observer, surfaces=surfaces)
        return warn_of_recoveries(system, result) if recoveries else result
    repeated = partial(method, observer=_without_previews(observer), surfaces=surfaces)
    return solve_with_threshold(system, threshold, repeated)


def _without_previews(observer: Observer | None) -> Observer | None:
    """A pass before the last may show a population that the threshold will remove."""
    furthest = 0.0

    def relay(progress: Progress) -> None:
        nonlocal furthest
        furthest = max(furthest, progress.fraction)
        if observer:
            observer(Progress(furthest))

    return relay if observer else None


def warm_up(only: str = "") -> None:
    """Compile the kernels, or load them from the cache. Safe to call from any thread.

    `only` is "smooth" or "rough", for the half of them that such a study needs.
    """
    model = MODELS["sharpe-lotka"]
    study = Project(model=model.name, inputs=dict(model.starter), run=RunSettings(1.0, 2, 0.1))
    if only != "rough":
        _ = solve(study).trace
    if only != "smooth":
        jumping = replace(study, inputs=study.inputs | {"prey_fertility": "a > 1"})
        _ = solve(jumping).trace  # which interpolates, as samples between grid lines do
