"""The analysis of the scenario being edited, kept up to date in the background."""

import time
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from agepred.errors import Cancelled
from agepred.parallel.interface import Failed, attempt_here
from agepred.project.schema import Project
from agepred_gui.features.views.overlays import overlays
from agepred_gui.shell.host import Host
from agepred_gui.shell.jobs import Job

if TYPE_CHECKING:
    from agepred.analysis.equilibria.report import Analysis
    from agepred.presentation.content import Presentation

_OVERLAY = "equilibria"
_PATIENCE = 3.0  # seconds of work that are worth spending on the marks alone
_SETTING = "analysis/mark_equilibria"


@dataclass(frozen=True)
class Answer:
    analysis: "Analysis"
    presentation: "Presentation"


def _answer(project: Project, scenario: str, average: bool) -> Answer:
    from agepred.analysis.equilibria.report import analyse
    from agepred.presentation import equilibria as reporting

    analysis = analyse(project, scenario, average=average)
    return Answer(analysis, reporting.present(project, analysis))


class LiveAnalysis(QObject):
    """It waits for the runs and for the end of a drag, so that it never slows a slider."""

    updated = Signal()

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._host, self._document = host, host.document
        self.answer: Answer | None = None  # the latest, which may be stale
        self.error = ""
        self.average = False
        self.marking = bool(host.settings.value(_SETTING, True, bool))
        self._panel: QWidget | None = None
        self._watched = False
        self._answered: object = None
        self._asked: object = None
        self._job: Job | None = None
        self._marked: Answer | None = None
        self._document.opened.connect(self._forget)
        self._document.changed.connect(self._follow)
        self._document.drag_ended.connect(self._follow)
        host.runs.settled.connect(self._follow)

    @property
    def stale(self) -> bool:
        return self._answered != self._question()

    def set_marking(self, marking: bool) -> None:
        self.marking = marking
        self._host.settings.setValue(_SETTING, marking)
        self._follow()

    def set_average(self, average: bool) -> None:
        self.average = average
        self._follow()

    def show_in(self, panel: QWidget) -> None:
        """While that is visible, the analysis is carried through however long it takes."""
        self._panel = panel
        self._follow()

    def _question(self) -> object:
        flat = self._document.flat
        names = flat.prey_name, flat.predator_name, flat.time_unit, self._document.scenario
        rates = flat.model, flat.parameters, flat.inputs, flat.events, flat.structure
        return names, rates, flat.run.duration, flat.run.extinction_threshold, self.average

    def _forget(self) -> None:
        self.answer = self._asked = self._answered = self._marked = None
        self.error = ""
        if self._job:
            self._job.cancel()

    def _follow(self) -> None:
        if self._document.dragging and not (self._marked or self._job or self._watched):
            return
        stale, self._watched = self.stale, bool(self._panel and self._panel.isVisible())
        marked = self.answer if self.marking and not stale and not self._host.runs.busy else None
        if marked is not self._marked:
            self._marked = marked
            self._mark()
        untried = self._asked != self._question()
        if self._job and untried:
            self._job.cancel()
        due = self._watched or (self.marking and untried and not self._host.runs.busy)
        if stale and due and not self._job and not self._document.dragging:
            self._ask()
        self.updated.emit()

    def _mark(self) -> None:
        if not (self._marked and self._marked.analysis.equilibria):
            overlays(self._host).remove(_OVERLAY)
            return
        from agepred.presentation.equilibria import phase_marks

        run = self._host.runs.current
        marks = partial(phase_marks, self._marked.analysis.equilibria, run.result if run else None)
        overlays(self._host).show_marks(_OVERLAY, on_phase=marks)

    def _ask(self) -> None:
        project, scenario, average = self._document.project, self._document.scenario, self.average

        def work(job: Job) -> Answer | Failed:
            started = time.thread_time()

            def pulse() -> None:
                if job.cancelled or (
                    not self._watched and time.thread_time() > started + _PATIENCE
                ):
                    raise Cancelled

            answer: Answer | Failed = attempt_here(
                partial(_answer, project, scenario), average, pulse
            )
            return answer

        self._asked = self._question()
        self._job = Job(work)
        self._job.succeeded.connect(self._succeeded)
        self._job.finished.connect(self._finished)
        self._job.start()

    def _succeeded(self, answer: Answer | Failed) -> None:
        self.answer = answer if isinstance(answer, Answer) else None
        self.error = answer.reason if isinstance(answer, Failed) else ""
        self._answered = self._asked

    def _finished(self) -> None:
        if self._job and self._job.cancelled:
            self._asked = None
        self._job = None
        if self._host.isVisible():
            self._follow()
