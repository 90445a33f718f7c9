"""Keeps a result for every shown scenario in step with the document."""

import math
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from operator import attrgetter

from PySide6.QtCore import QObject, QTimer, Signal

from agepred.edits.formulas import names_used
from agepred.errors import AgePredError, InputError
from agepred.project.census import is_seasonal
from agepred.project.declaring import model_of
from agepred.project.schema import Project
from agepred.solvers.result import Observer, Outcome, Progress, Result
from agepred.system.compiling import blaming, compile_system
from agepred_gui.shell import precompile
from agepred_gui.shell.document import Document
from agepred_gui.shell.frames import FRAME, REST, Frames
from agepred_gui.shell.jobs import Job

PREVIEW_TOLERANCE = 0.1  # two coarse grids suffice for it, and usually do far better
LAG_SECONDS = 0.5  # a preview that takes longer is treated like any other run
# Listed by what to leave out, so that a new field of the project can never leave a stale result.
_UNSOLVED = {"title", "question", "notes", "sliders", "labels", "scenarios", "analyses"}
_UNSOLVED |= {"counts", "age_counts"}
_SOLVED_FIELDS = [
    each.name for each in fields(Project) if each.compare and each.name not in _UNSOLVED
]
_solved_inputs = attrgetter(*_SOLVED_FIELDS)
_all_but_parameters = attrgetter(*(name for name in _SOLVED_FIELDS if name != "parameters"))
Solver = Callable[[Project, str, float | None, Observer, bool], Result]


@dataclass(frozen=True)
class Run:
    scenario: str
    index: int  # its place in `scenario_names`, which sets its line style
    project: Project  # that scenario alone, as it was when `result` was computed
    result: Result | None = None
    stale: bool = False  # `result` is for earlier inputs: draw it faded, and quote nothing from it
    preview: bool = False  # a coarse result, during a drag
    error: AgePredError | None = None  # why the present inputs have no result
    seconds: float = 0.0
    surfaces: bool = True  # False while `result` has yet to be solved again for them

    @property
    def final(self) -> bool:
        """`result` is for the present inputs, and will not be improved."""
        provisional = self.stale or self.preview
        return bool(self.result and not provisional and self.result.outcome is not Outcome.PARTIAL)

    @property
    def problem(self) -> str:
        """`error` with an input named as the form names it, and without the file or scenario."""
        error = self.error
        if not isinstance(error, InputError):
            return str(error or "")
        place = error.key.removeprefix(f"scenario {self.scenario!r}: ")
        key = place.removeprefix("inputs.")
        with suppress(InputError):  # the structure itself may be what is at fault
            for entry in model_of(self.project).inputs:
                if re.match(rf"{re.escape(entry.key)}\b", key):
                    shown = key.removeprefix(entry.key).strip() if entry.group else f"({key})"
                    place = f"{entry.label} {shown}".strip()
        return str(InputError(error.cause, error.remedy, place, span=error.span))


def solve_scenario(
    project: Project, scenario: str, tolerance: float | None, observer: Observer, surfaces: bool
) -> Result:
    """As `solve`, which leaves the surfaces out only of a run that cannot be cancelled."""
    from agepred.solving import solve_system

    if tolerance is not None:
        project = replace(project, run=replace(project.run, tolerance=tolerance))
    system = compile_system(project, scenario, ages_kept=True)
    with blaming(project, scenario):
        # A preview's warnings are not shown.
        result = solve_system(system, observer, surfaces=surfaces, recoveries=tolerance is None)
    return replace(result, scenario=scenario)


def result_inputs(project: Project) -> tuple[object, ...]:
    """All that a result depends on."""
    return tuple(_solved_inputs(project))


question = result_inputs


def _outline(project: Project) -> tuple[object, ...]:
    """While this stays the same, an earlier result can stand in for the next."""
    classes = [(name, entry.ages, entry.stages) for name, entry in project.populations.items()]
    return project.model, classes, list(project.measures)


class Runs(QObject):
    """Solves one scenario at a time, the one being edited first."""

    updated = Signal()  # `shown` has changed: redraw
    progressed = Signal(float)
    settled = Signal()  # nothing is left to solve

    def __init__(self, document: Document, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document = document
        self.solver: Solver = solve_scenario
        self.stopped = False
        self.frames = Frames(document, self)
        # In a drag, the scenario solved for every frame: the one being edited, if it changes.
        self.leading = ""
        # Each says whether that scenario's surfaces are on show. They can take most of a preview,
        # so they wait for the mouse to rest.
        self.surface_readers: list[Callable[[str], bool]] = []
        self._queued: list[str] = []  # the scenarios whose previews wait for their turn
        self._runs: dict[str, Run] = {}
        self._wanted: dict[str, Project] = {}
        self._used: dict[str, set[str]] = {}  # by scenario: the names in its formulas, in this drag
        self._job: Job | None = None
        self._solving: Run | None = None
        self._lag = QTimer(self, singleShot=True, interval=round(1000 * LAG_SECONDS))
        self._lag.timeout.connect(self._fade_outdated)
        self._moving = QTimer(self, singleShot=True, interval=round(1000 * REST))
        self._moving.timeout.connect(self._start_next)
        document.opened.connect(self._forget)
        document.changed.connect(self._follow)
        document.drag_ended.connect(self._follow)

    @property
    def shown(self) -> list[Run]:
        """The baseline first, then each scenario that is not hidden or is being edited."""
        return list(self._runs.values())

    @property
    def current(self) -> Run | None:
        return self._runs.get(self.document.scenario)

    @property
    def busy(self) -> bool:
        if self._job or self._queued:
            return True
        return self._moving.isActive() and any(map(self._lacks_surfaces, self.shown))

    def restart(self) -> None:
        self._cancel()
        self._wanted = {}
        self._follow()

    def stop(self) -> None:
        """What has been computed stays on show."""
        if self.busy:
            self._cancel()
            self._moving.stop()
            self.stopped = True
            self._fade_outdated()
            self.settled.emit()

    def _forget(self) -> None:
        self._cancel()
        self._runs, self._wanted = {}, {}

    def _cancel(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = self._solving = None
        self._lag.stop()
        self._queue([])

    def _fade_outdated(self, only: str | None = None) -> None:
        for name, run in self._runs.items():
            outdated = result_inputs(run.project) != result_inputs(self._wanted[name])
            if outdated and only in (None, name):
                self._runs[name] = replace(run, stale=True, preview=False)
        self.updated.emit()

    def _follow(self) -> None:
        document, project = self.document, self.document.project
        hidden = {s.name for s in project.scenarios if s.hidden} - {document.scenario}
        runs, wanted = {}, {}
        if not document.dragging:
            self._used = {}
        for index, name in enumerate(project.scenario_names):
            if name in hidden:
                continue
            wanted[name] = flat = project.for_scenario(name)
            run = self._runs.get(name)
            if run is None or _outline(run.project) != _outline(flat):
                run = Run(name, index, flat)
            if name not in self._wanted or result_inputs(self._wanted[name]) != result_inputs(flat):
                self.stopped = False
                # During a drag the last preview stands in until the next, a frame later.
                live = document.dragging and not run.stale
                if (run.stale, run.preview, run.error) != (not live, live, None):
                    run = replace(run, stale=not live, preview=live, error=None)
                if self._solving and self._solving.scenario == name and not self._previewing():
                    self._cancel()
            runs[name] = run if run.index == index else replace(run, index=index)
        if self._solving and (self._solving.scenario not in runs or not self._still_useful()):
            self._cancel()
        same = list(map(id, runs.values())) == list(map(id, self._runs.values()))
        self._runs, self._wanted = runs, wanted
        if document.dragging:
            self._moving.start()
        self._start_next(edited=True)
        if not (same and document.dragging):  # each move of a drag has its result to announce
            self.updated.emit()

    def _previewing(self) -> bool:
        """A quick leading preview is left to finish: cancelling each would starve a steady drag."""
        quick, run = self._lag.isActive() and self.document.dragging, self._solving
        return bool(quick and run and run.preview and run.scenario == self.leading)

    def _still_useful(self) -> bool:
        return bool(self._solving and (self.document.dragging or not self._solving.preview))

    def _reads_surfaces(self, scenario: str) -> bool:
        return any(reads(scenario) for reads in self.surface_readers)

    def _lacks_surfaces(self, run: Run) -> bool:
        return not (run.surfaces or run.error) and self._reads_surfaces(run.scenario)

    def _needs_solving(self, run: Run) -> bool:
        if run.error or run.final:
            return False
        if not self._moving.isActive() and self._lacks_surfaces(run):
            return True
        whole = run.result and run.result.outcome is not Outcome.PARTIAL
        if not (self.document.dragging and run.preview and whole):
            return True
        # A slider often belongs to one scenario's event. The others wait for the end of the drag.
        wanted = self._wanted[run.scenario]
        if run.scenario not in self._used:
            self._used[run.scenario] = names_used(wanted)
        return _all_but_parameters(run.project) != _all_but_parameters(wanted) or any(
            run.project.parameters.get(name) != wanted.parameters.get(name)
            for name in self._used[run.scenario]
        )

    def _start_next(self, *, edited: bool = False) -> None:
        waiting = [run.scenario for run in self.shown if self._needs_solving(run)]
        waiting = [] if self.stopped else sorted(waiting, key=lambda s: s != self.document.scenario)
        if edited and waiting:
            self.leading = waiting[0]
        self._queue(waiting if self.document.dragging else [])
        if waiting and not (self._job or self.document.dragging):
            self._start(waiting[0])

    def _queue(self, names: list[str]) -> None:
        others = [name for name in names if name != self.leading]
        for name in set(self._queued) - set(others):
            self.frames.withdraw(name)
        for name in others:
            self.frames.ask(name, partial(self._preview, name), partial(self._fade_outdated, name))
        self.frames.lead(partial(self._preview, self.leading) if self.leading in names else None)
        self.frames.hold(self._job is not None)
        self._queued = names

    def _preview(self, name: str) -> None:
        self._start(name).await_briefly(math.ceil(1000 * FRAME))
        self.frames.hold(self._job is not None)

    def _start(self, name: str) -> Job:
        index, preview = self._runs[name].index, self.document.dragging
        # Along a strip the maps are what one watches.
        due = not self._moving.isActive() or bool(self.document.model.length)
        surfaces = not preview or (due and self._reads_surfaces(name))
        self._solving = Run(name, index, self._wanted[name], preview=preview, surfaces=surfaces)
        work = partial(_solve, self.solver, self.document.project, self._solving)
        self._job = job = Job(work)
        job.progressed.connect(self._stream)
        job.succeeded.connect(self._complete)
        job.failed.connect(self._fail)
        self._lag.start()
        return job.start()

    def _stream(self, fraction: float, result: Result | None) -> None:
        self.progressed.emit(fraction)
        if result is None or self._solving is None:
            return
        name = self._solving.scenario
        shown = self._runs[name]
        # A whole preview is better than the first part of its refinement.
        if shown.result and not shown.stale and len(result.time) < len(shown.result.time):
            return
        self._runs[name] = replace(self._solving, index=shown.index, result=result)
        self.updated.emit()

    def _complete(self, run: Run) -> None:
        self._conclude(replace(run, index=self._runs[run.scenario].index))

    def _fail(self, error: AgePredError) -> None:
        assert self._solving
        name = self._solving.scenario
        outdated = result_inputs(self._solving.project) != result_inputs(self._wanted[name])
        error_now = None if outdated else error
        self._conclude(replace(self._runs[name], stale=True, preview=False, error=error_now))

    def _conclude(self, run: Run) -> None:
        self._job = self._solving = None
        self._lag.stop()
        self._runs[run.scenario] = run
        self._start_next()
        self.updated.emit()
        if not self.busy:
            self.settled.emit()


def _solve(solver: Solver, project: Project, run: Run, job: Job) -> Run:
    def observe(news: Progress) -> None:
        if job.cancelled or not run.preview or time.perf_counter() - started > LAG_SECONDS:
            if early := news.result:
                early = _traced(replace(early, outcome=Outcome.PARTIAL, scenario=run.scenario))
            job.report(news.fraction, early)

    precompile.wait(partial(job.report, 0.0))
    tolerance = None
    if run.preview:
        tolerance = max(PREVIEW_TOLERANCE, project.run.tolerance)
        project = replace(project, run=replace(project.run, method="stepping"))  # the quicker
    started = time.perf_counter()
    result = solver(project, run.scenario, tolerance, observe, run.surfaces)
    seconds = time.perf_counter() - started
    # A preview's is needed only to plot a study with dates.
    needed = not run.preview or is_seasonal(project)
    return replace(run, result=_traced(result) if needed else result, seconds=seconds)


def _traced(result: Result) -> Result:
    """With its trace worked out here, since a long run's would stall the window."""
    _ = result.trace
    return result
