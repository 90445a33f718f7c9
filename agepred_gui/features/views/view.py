"""What the docks that show runs have in common."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QDockWidget, QHBoxLayout, QVBoxLayout, QWidget

from agepred.model.declaration import Model
from agepred.presentation.plot_spec import Rule
from agepred.presentation.solved import FADED, Solved
from agepred.project.census import census_times
from agepred.project.schema import Project
from agepred.project.wording import capitalised, census_day
from agepred.solvers.result import Outcome, Result
from agepred_gui.features.views.picker import Picker
from agepred_gui.plotting.look import Look
from agepred_gui.plotting.scales import Fit
from agepred_gui.shell.frames import MOST_BEHIND
from agepred_gui.shell.host import Host

NO_AGES = "This model has no ages. Choose an age-structured model to see them."
UNHURRIED = 150


class _Veil(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Look().colour("paper", 1 - FADED))


class DockView(QWidget):
    """Redraws once however many changes arrive together, and not at all while out of sight."""

    # During a drag it redraws once the mouse has rested for so many ms, or else when there is time.
    patience = 0
    under_mouse = False  # what is being dragged is part of it, so it redraws at once

    def __init__(self, host: Host) -> None:
        super().__init__()
        self.host, self.document = host, host.document
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self._dock: QDockWidget | None = None
        self._seen, self._due = False, True
        self._veil = _Veil(self)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._redraw_unless_busy)
        self.document.drag_ended.connect(self.schedule)

    def redraw(self) -> None:
        raise NotImplementedError

    def ready(self) -> bool:
        """False puts the redrawing off until it is next scheduled."""
        return True

    def schedule(self) -> None:
        self._due = True
        if not self._seen:
            return
        if self.under_mouse or not self.document.dragging:
            self._timer.start(0)
        elif self.patience:
            self._timer.start(self.patience)
        else:
            self.host.runs.frames.ask(self, self.catch_up, self.fade)

    def _redraw_unless_busy(self) -> None:
        if self.patience and self.document.dragging and self.host.runs.busy:
            self._timer.start(self.patience)  # or each slow preview would be made slower still
        else:
            self.catch_up()

    def catch_up(self) -> None:
        self.host.runs.frames.withdraw(self)
        if self._due and self.ready():
            self._due = False
            self._veil.hide()
            self.redraw()

    def fade(self) -> None:
        """Show, cheaply, that what is on show is out of date."""
        self._veil.raise_()
        self._veil.show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._veil.setGeometry(self.rect())

    def showEvent(self, event: QShowEvent) -> None:
        # A dock behind another's tab still counts as visible; only its signal tells.
        docks = (dock for dock in self.host.docks.values() if dock.isAncestorOf(self))
        if self._dock is None and (dock := next(docks, None)):
            self._dock = dock
            dock.visibilityChanged.connect(self._set_seen)
        self._set_seen(
            self._dock is None or self._dock.geometry().right() >= 0 or self._dock.isFloating()
        )

    def _set_seen(self, seen: bool) -> None:
        self._seen = seen
        if seen and self._due:
            self._timer.start(0)

    def add_controls(self, *widgets: QWidget) -> QHBoxLayout:
        row = QHBoxLayout()
        row.setContentsMargins(4, 3, 4, 3)
        row.setSpacing(6)
        for widget in widgets:
            row.addWidget(widget)
            if isinstance(widget, Picker):
                widget.currentIndexChanged.connect(self.schedule)
        row.addStretch()
        self.column.addLayout(row)
        return row


class RunView(DockView):
    leads = False  # during a drag it is redrawn first, in every frame
    reads_surfaces = False

    def __init__(self, host: Host, *, follows_cursor: bool = True) -> None:
        super().__init__(host)
        self._fresh = True
        self._fading = QTimer(self, singleShot=True, interval=round(1000 * MOST_BEHIND))
        self._fading.timeout.connect(self.fade)
        self._state: dict[str, tuple[int, bool]] = {}
        host.runs.updated.connect(self._follow_runs)
        host.document.opened.connect(self._start_afresh)
        if self.reads_surfaces:
            host.runs.surface_readers.append(lambda scenario: self._seen and self.draws(scenario))
        if follows_cursor:
            host.time_cursor.moved.connect(self.schedule)

    def _start_afresh(self) -> None:
        self._fresh = True

    def _follow_runs(self) -> None:
        runs, before = self.host.runs, self._state
        self._state = state = {run.scenario: (id(run.result), run.stale) for run in runs.shown}
        if not self.document.dragging:
            self.schedule()
            return
        moved = {name for name in state if state[name] != before.get(name) and self.draws(name)}
        if not moved:
            return
        if self.leads and self._seen and runs.leading in moved:
            self._due = True
            self.catch_up()
            return
        if self.patience and self._seen and not self._due:
            runs.frames.ask(self, self.fade, self.fade)
        self.schedule()

    def ready(self) -> bool:
        runs = self.host.runs
        drawn = (run for run in runs.shown if self.draws(run.scenario) and not run.error)
        if self.reads_surfaces and not runs.stopped and not all(run.surfaces for run in drawn):
            if not self._fading.isActive():  # not at once, or it would blink in a slow drag
                self._fading.start()
            return False
        self._fading.stop()
        return True

    def draws(self, scenario: str) -> bool:
        return True

    def catch_up(self) -> None:
        super().catch_up()
        self._fresh = self._fresh and not any(run.final for run in self.host.runs.shown)

    @property
    def fit(self) -> Fit:
        previewed = any(run.preview for run in self.host.runs.shown) and self.host.runs.busy
        return "hold" if self.document.dragging or previewed else "fit" if self._fresh else "calm"

    @property
    def solved(self) -> Solved:
        runs, document = self.host.runs.shown, self.document
        results = {run.scenario: run.result for run in runs if run.result and len(run.result.time)}
        stale = frozenset(run.scenario for run in runs if run.stale)
        return Solved(document.project, results, document.scenario, stale)

    @property
    def quotable(self) -> dict[str, Result]:
        """The whole results that are for the present inputs, by scenario."""
        solved, model = self.solved, self.document.model
        return {
            scenario: result
            for scenario, result in solved.having(*model.species).items()
            if scenario not in solved.stale and result.outcome is not Outcome.PARTIAL
        }

    @property
    def excuse(self) -> str:
        """What to write across a plot of the scenario being edited; "" if all is well."""
        run, runs = self.host.runs.current, self.host.runs
        result = run.result if run and run.result and len(run.result.time) else None
        if run and run.error:
            if result:
                return "Out of date: the present inputs have a problem."
            return f"There is no result. {run.problem}"
        if runs.stopped and run and (run.stale or not result):
            return "Out of date: the run was stopped." if result else "The run was stopped."
        if run and result and run.final and len(result.time) < 2:
            return "The run ended too soon to be drawn. The summary says why."
        return "" if result else "Solving…"

    def cursor_rule(self, colour: str = "muted") -> Rule:
        at = self.host.time_cursor.time + (self.document.project.start_year or 0.0)
        return Rule(x=at, colour=colour, style=0, transient=True)


class Scrub:
    """Dragging along a plot of time moves the cursor."""

    def __init__(self, host: Host, wanted: Callable[[], bool] = lambda: True) -> None:
        self._host, self._wanted = host, wanted

    def press(self, x: float, y: float) -> bool:
        if self._wanted():
            self.drag(x, y)
        return self._wanted()

    def drag(self, x: float, y: float) -> None:
        self._host.time_cursor.move(x - (self._host.document.project.start_year or 0.0))

    def release(self) -> None:
        """The cursor stays where it was left."""


def options(project: Project, names: Sequence[str]) -> list[tuple[str, str]]:
    return [(name, project.species_label(name)) for name in names]


def season_options(project: Project) -> list[tuple[str, str]]:
    if census_times(project) is None:
        return []
    return [("census", capitalised(census_day(project))), ("year", "Through the year")]


def with_classes(model: Model) -> list[str]:
    """The populations that have ages or stages."""
    return [name for name, species in model.species.items() if species.aged or species.stages]
