"""The default solver: the Galerkin method where a study is smooth, and else the cohort scheme."""

from dataclasses import replace

from agepred.solvers.cohort.solver import solve_by_stepping
from agepred.solvers.galerkin.solver import solve_if_smooth
from agepred.solvers.result import Observer, Outcome, Progress, Result
from agepred.system.equations import System


def solve_by_best_method(
    system: System, observer: Observer | None = None, *, surfaces: bool = True
) -> Result:
    """Surfaces are always the cohort scheme's, since it keeps a front sharp."""
    smooth = solve_if_smooth(system, observer)
    if smooth is None:
        return solve_by_stepping(system, observer, surfaces=surfaces)
    if not (surfaces and (system.length or any(own.aged for own in system.populations.values()))):
        return smooth

    def relay(progress: Progress) -> None:
        if observer:
            shown = progress.result and _with_surfaces(smooth, progress.result)
            observer(Progress(progress.fraction, shown and replace(shown, outcome=Outcome.PARTIAL)))

    return _with_surfaces(smooth, solve_by_stepping(system, observer and relay))


def _with_surfaces(result: Result, other: Result) -> Result:
    species = {
        key: replace(own, surface=other.species[key].surface, spread=other.species[key].spread)
        for key, own in result.species.items()
    }
    return replace(result, species=species)
