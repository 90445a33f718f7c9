"""Sharing out the time between one movement of the mouse and the next, during a drag."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from PySide6.QtCore import QObject, Qt, QTimer

from agepred_gui.shell.document import Document

FRAME = 1 / 60  # seconds, as are the next four
_BUDGET = 0.014  # of a frame; the rest is for work that takes longer than it did before
_OVERDUE = 0.05  # a task that has waited this long may go before a move that is waiting too
REST = 0.08  # a mouse that is still for this long has stopped
MOST_BEHIND = 0.15  # what is further behind the mouse than this is faded
_SHARE = 0.25  # of the time of a leading task that overruns the frame, allowed to the others
_LEAD = object()

Action = Callable[[], object]


@dataclass
class _Task:
    work: Action
    fade: Action | None
    asked: float


class Frames(QObject):
    """A frame is the leading task, and then those others that fit, the longest waiting first.

    Tasks run one at a time, since solving and painting at once share the interpreter and take far
    longer than in turn. Those that fit in no frame run when the mouse rests.
    """

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._lead: Action | None = None
        self._waiting: dict[Hashable, _Task] = {}
        self._done: set[Hashable] = set()  # in this frame
        self._took: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=3))
        self._running: tuple[Hashable, float] | None = None
        self._moved = self._end = 0.0  # when the mouse last moved; when this frame is to end
        self._held = False
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._take_turn)
        document.changed.connect(self._note_move)
        document.drag_ended.connect(self._clear)
        document.opened.connect(self._clear)
        document.opened.connect(self._took.clear)

    def lead(self, work: Action | None) -> None:
        """What the next frame is to begin with."""
        self._lead = work
        self._timer.start(0)

    def ask(self, key: Hashable, work: Action, fade: Action) -> None:
        """Asking again keeps the place in the queue. `fade` is called if the wait grows long."""
        if key not in self._waiting:
            self._waiting[key] = _Task(work, fade, time.perf_counter())
            self._timer.start(0)

    def withdraw(self, key: Hashable) -> None:
        self._waiting.pop(key, None)

    def hold(self, held: bool) -> None:
        """While the last task goes on in the background, no other starts."""
        self._held = held
        self._timer.start(0)

    def _note_move(self) -> None:
        self._moved = time.perf_counter()

    def _clear(self) -> None:
        self._lead, self._running, self._held = None, None, False
        self._waiting.clear()

    def _fits(self, key: Hashable, now: float) -> bool:
        if self._lead is None and now - self._moved >= REST:
            return True
        if self._lead and now - self._waiting[key].asked < _OVERDUE:
            return False
        # The least of the last few, so that one slow turn does not shut a task out. Until it has
        # run, half the leading task's time, which is between a plot's and another scenario's.
        cost = min(self._took[key], default=min(self._took[_LEAD], default=0.0) / 2)
        return key not in self._done and now + cost < self._end

    def _take_turn(self) -> None:
        if not self._held:
            self._time_last_task()
            now = time.perf_counter()
            if fitting := [key for key in self._waiting if self._fits(key, now)]:
                self._done.add(fitting[0])
                self._run(fitting[0], self._waiting.pop(fitting[0]).work)
                return
        for task in list(self._waiting.values()):
            if task.fade and time.perf_counter() - task.asked > MOST_BEHIND:
                fade, task.fade = task.fade, None
                fade()
        if self._lead and not self._held:
            work, self._lead, self._done = self._lead, None, set()
            self._end = self._moved + _BUDGET
            self._run(_LEAD, work)
        elif self._waiting:
            still = REST if self._held else self._moved + REST - time.perf_counter()
            self._timer.start(max(1, round(1000 * still)))

    def _time_last_task(self) -> None:
        """Qt paints before it fires a timer, so this includes the painting."""
        if self._running:
            (key, started), self._running = self._running, None
            self._took[key].append(took := time.perf_counter() - started)
            if key is _LEAD and min(self._took[key]) > FRAME:
                self._end = started + (1 + _SHARE) * took

    def _run(self, key: Hashable, work: Action) -> None:
        self._running = key, time.perf_counter()
        self._timer.start(0)
        work()
