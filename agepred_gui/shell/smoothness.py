"""Keeping the interpreter from stalling the window."""

import gc
import sys
import time

from PySide6.QtCore import QObject, QTimer

from agepred_gui.shell.document import Document

_TICK_MS = 100
_TICKS_PER_SWEEP = 50
_LONGEST_SWEEP = 0.015  # seconds of processor time


class Collector(QTimer):
    """Collects garbage on the GUI thread alone, and a little at a time.

    Left to itself Python collects in whichever thread allocates, and destroying a widget from a
    worker crashes Qt. A full collection also takes 100 ms once numba and SciPy are loaded.
    """

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent, interval=_TICK_MS)
        self._document = document
        self._ticks, self._modules = 0, len(sys.modules)
        self.timeout.connect(self._collect)
        gc.disable()
        gc.freeze()
        self.start()

    def _collect(self) -> None:
        self._ticks += 1
        started, importing = time.thread_time(), len(sys.modules) != self._modules
        if self._ticks >= _TICKS_PER_SWEEP and not (self._document.dragging or importing):
            self._ticks = 0
            gc.collect()
        elif gc.get_count()[0] > gc.get_threshold()[0] and not importing:
            gc.collect(1)
        # What a library brings is here to stay, and would slow every later sweep.
        if importing or time.thread_time() - started > _LONGEST_SWEEP:
            self._modules = len(sys.modules)
            gc.freeze()


def share_interpreter() -> None:
    """A paint takes the interpreter lock many times, each time waiting this long for a worker."""
    sys.setswitchinterval(0.0005)
