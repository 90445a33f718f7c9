"""The status bar: how far the runs have got, how accurate they are, and what went wrong."""

import math

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QToolButton, QWidget

from agepred.edits.scenarios import scenario_title
from agepred.solvers.result import Outcome
from agepred_gui.shell import precompile
from agepred_gui.shell.host import Host
from agepred_gui.shell.runs import Run, Runs
from agepred_gui.widgets.icons import set_icon
from agepred_gui.widgets.number_field import format_number
from agepred_gui.widgets.text import ElidedLabel, PlainLabel, tooltip
from agepred_gui.widgets.theme import Tone

_PATIENCE_MS = 250  # a quicker run needs no progress bar


def percent_above(error: float) -> str:
    """Rounded up to two digits, so that "below" stays true."""
    percent = max(100 * error, 1e-10)
    grain = 10.0 ** (math.floor(math.log10(percent)) - 1)
    rounded = math.ceil(percent / grain - 1e-9) * grain
    digits = max(0, -math.floor(math.log10(grain) + 0.5))
    text = f"{rounded:.{digits}f}".rstrip("0") if 1e-6 <= rounded < 1 else format_number(rounded, 2)
    return f"{text}%"


def _named(run: Run, runs: Runs, text: str) -> str:
    return f"{scenario_title(run.scenario)}: {text}" if len(runs.shown) > 1 else text


def describe_runs(runs: Runs) -> tuple[str, Tone]:
    """The worst news among the scenarios on show."""
    shown = sorted(runs.shown, key=lambda run: run.scenario != runs.document.scenario)
    if failed := next((run for run in shown if run.error), None):
        return f"Not solved. {_named(failed, runs, failed.problem)}", "error"
    if runs.stopped:
        return "Stopped: the plots are unfinished. Run (F5) starts again.", "warning"
    if precompile.in_progress():
        return "Preparing the solver for this computer. This happens only once…", "muted"
    if runs.document.dragging:
        return "Rough preview. Let go for the accurate answer.", "muted"
    results = [(run, run.result) for run in shown if run.final and run.result]
    if not results or len(results) < len(shown):
        return "Solving…", "muted"
    for run, result in results:
        if result.outcome is Outcome.STOPPED:
            return _named(run, runs, " ".join(result.warnings[-1:]) or "Ended early."), "warning"
    run, worst = max(results, key=lambda pair: pair[1].error_estimate)
    if not math.isfinite(worst.error_estimate):
        return _named(run, runs, "The error could not be estimated."), "warning"
    error = percent_above(worst.error_estimate)
    if any(result.outcome is Outcome.INACCURATE for _, result in results):
        text = f"Tolerance not reached: error about {error}, not {percent_above(worst.tolerance)}."
        return _named(run, runs, text), "warning"
    seconds = sum(run.seconds for run in shown)
    took = f"{seconds:.1f} s" if seconds >= 1 else f"{max(1000 * seconds, 1):.0f} ms"
    count = f" {len(shown)} scenarios" if len(shown) > 1 else ""
    return f"Solved{count} in {took}, estimated error below {error}", "good"


def run_warnings(runs: Runs) -> list[str]:
    found = []
    for run in runs.shown:
        if run.error:
            found.append(_named(run, runs, run.problem))
        elif run.final and run.result:
            found += [_named(run, runs, warning) for warning in run.result.warnings]
    return list(dict.fromkeys(found))


class RunStatus(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self.host = host
        self.dot = PlainLabel("●")
        self.label = ElidedLabel()
        self.label.setAccessibleName("Status")
        self.progress = QProgressBar(textVisible=False, maximum=1000)
        self.progress.setFixedSize(120, 6)
        self.progress.hide()
        self.warnings = QToolButton(autoRaise=True)
        self.warnings.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        set_icon(self.warnings, "warning", "warning")
        self.warnings.clicked.connect(self._show_warnings)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 0, 4, 0)
        for part in (self.dot, self.label, self.progress, self.warnings):
            layout.addWidget(part, stretch=part is self.label)
        self.setFixedHeight(self.warnings.sizeHint().height())
        self._slow = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._slow.timeout.connect(self.progress.show)
        host.runs.updated.connect(self.refresh)
        host.runs.progressed.connect(self._advance)
        self.refresh()

    def refresh(self) -> None:
        runs = self.host.runs
        text, tone = describe_runs(runs)
        if runs.document.dragging and text == self.label.text() and tone == "muted":
            return
        self.label.setText(text)
        self.label.setToolTip(tooltip(text))
        self.label.set_tone("text" if tone == "good" else tone)
        self.dot.set_tone(tone)
        self.progress.setMaximum(0 if runs.busy and precompile.in_progress() else 1000)
        if not runs.busy or runs.document.dragging:
            self._slow.stop()
            self.progress.hide()
            self.progress.reset()
        elif not self._slow.isActive():
            self._slow.start()
        found = run_warnings(runs)
        self.warnings.setVisible(bool(found))
        self.warnings.setText(
            "Details" if tone == "error" else f"{len(found)} warning{'s' * (len(found) > 1)}"
        )
        self.warnings.setToolTip(tooltip("\n\n".join(found[:10])))

    def _advance(self, fraction: float) -> None:
        self.progress.setValue(round(1000 * fraction))

    def _show_warnings(self) -> None:
        self.host.show_error("About these runs", "\n\n".join(run_warnings(self.host.runs)[:10]))
