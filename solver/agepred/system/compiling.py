"""From a project to a checked System."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from agepred.errors import InputError
from agepred.formulas.expression import Expr
from agepred.project.checking import check_project
from agepred.project.schema import BASELINE, Project
from agepred.system.cautions import cautions
from agepred.system.community import assemble_community
from agepred.system.equations import System
from agepred.system.presets import assemble_preset
from agepred.system.presets import life_history as life_history
from agepred.system.scenario_inputs import ScenarioInputs
from agepred.system.schedule import interventions
from agepred.system.validation import validate


@contextmanager
def blaming(project: Project, scenario: str = BASELINE) -> Iterator[None]:
    """Name the file and the scenario in any InputError."""
    try:
        yield
    except InputError as error:
        if scenario != BASELINE and error.key != "scenarios":
            error.key = f"scenario {scenario!r}: {error.key}"
        raise error.locate(file=project.file) from None


def compile_system(
    project: Project,
    scenario: str = BASELINE,
    varying: Mapping[str, Callable[[Expr], Expr] | Expr] | None = None,
    *,
    ages_kept: bool = False,
) -> System:
    """`varying` makes good and bad years: it maps a value to its replacement, a function of `t`.

    A parameter is varied in the rates, but not in initial values and events. A series is varied
    everywhere. An input, or each entry of a matrix, is named by its key or as `inputs.KEY`.
    """
    changes = {
        key: change if callable(change) else lambda _, fixed=change: fixed
        for key, change in (varying or {}).items()
    }
    with blaming(project, scenario):
        flat = project.for_scenario(scenario)
        check_project(flat)
        given = ScenarioInputs(flat, changes)
        system = assemble_community(given) if flat.is_community else assemble_preset(given)
        if flat.events:
            system = replace(system, interventions=interventions(system, given))
        watched, warnings = validate(system), (*system.warnings, *cautions(flat, system))
        return replace(system, watched=watched, warnings=warnings, ages_kept=ages_kept)
