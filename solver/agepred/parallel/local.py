"""The cores of this computer, through the standard library's process pool.

Each worker is a pool of one. A larger pool is broken as a whole by the loss of one process, and
does not say which item that process had. Workers are kept for the next study.
"""

import atexit
import math
import multiprocessing
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakSet

from agepred.parallel.interface import (
    HEARTBEAT,
    Executor,
    Failed,
    Finished,
    attempt_batch,
    attempt_here,
    batch_size,
)
from agepred.parallel.worker import prepare

_BATCH_SECONDS = 0.2  # sending a batch, and the wait for the next, cost about 3 ms
_LOADING_SECONDS = 0.5  # what the first item pays for loading the solver
_IDLE_SECONDS = 300  # and then the workers give their memory back
_LOST = Failed("the worker process ended while computing this, perhaps for lack of memory")

_lock = threading.RLock()
_resting: list["_Worker"] = []
_living: WeakSet["_Worker"] = WeakSet()


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # a container may see far more cores than it may use
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text("ascii").split())
        return min(cores or 1, math.ceil(quota / period))
    return cores or 1


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process imports the main script again, which would need a `__main__` guard."""
    with _lock:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # forking is unsafe beside Qt's threads
        theirs, self._lifeline = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(1, context, prepare, (theirs,))
        with theirs, _script_hidden():
            self.job: Future[Any] | None = self._pool.submit(int)  # done once it has started
        self.ready = False
        self.places: list[int] = []  # the batch it is working on
        self.timer: threading.Timer | None = None
        _living.add(self)

    def give(self, function: Callable[[Any], Any], places: list[int], items: list[Any]) -> None:
        self.places = places
        try:
            self.job = self._pool.submit(attempt_batch, function, [items[at] for at in places])
        except BrokenExecutor as error:
            self.job = Future()
            self.job.set_exception(error)

    def end(self, *, wait: bool = False) -> None:
        self._lifeline.close()
        self._pool.shutdown(wait=wait, cancel_futures=True)


def _reuse(count: int) -> list[_Worker]:
    with _lock:
        taken, _resting[:] = _resting[:count], _resting[count:]
    for worker in taken:
        if worker.timer:
            worker.timer.cancel()
    return taken


def _release(workers: list[_Worker], most: int) -> None:
    with _lock:
        for worker in workers:
            if worker.places or len(_resting) >= max(most, available_cores()):
                worker.end()
                continue
            _resting.append(worker)
            worker.timer = threading.Timer(_IDLE_SECONDS, end_workers)
            worker.timer.daemon = True
            worker.timer.start()


def end_workers() -> None:
    """End the workers that are waiting for another study."""
    for worker in _reuse(sys.maxsize):
        worker.end()


def _end_all() -> None:
    """It waits, or Python's own hook might write to a pool's pipe just as that is closed."""
    for worker in list(_living):
        worker.end(wait=True)


# At exit the pools wait for their processes, before `atexit` has its turn, so a busy one would
# hold up the program. This is the hook that they use themselves.
getattr(threading, "_register_atexit", atexit.register)(_end_all)


class LocalCores(Executor):
    """Starts in the calling thread, and brings in workers once the work looks longer than
    `patience` seconds. With a patience of 0 it leaves everything to them.
    """

    def __init__(self, workers: int | None = None, patience: float = 1.5) -> None:
        self.workers = workers or available_cores()
        self.patience = patience

    def _finish(
        self, function: Callable[[Any], Any], items: list[Any], heartbeat: Callable[[], None]
    ) -> Finished:
        workers = min(self.workers, len(items))
        dispatcher = _Dispatcher(function, items, workers, self.patience, heartbeat)
        try:
            yield from dispatcher.run()
        finally:
            _release(dispatcher.team, self.workers)


class _Dispatcher:
    def __init__(
        self,
        function: Callable[[Any], Any],
        items: list[Any],
        workers: int,
        patience: float,
        heartbeat: Callable[[], None],
    ) -> None:
        self._function, self._items, self._heartbeat = function, items, heartbeat
        self._workers, self._patience = workers, patience
        self._waiting = deque(range(len(items)))
        self._suspects: set[int] = set()  # items that were on a worker when it ended
        self._seconds_each: float | None = None
        self.team = _reuse(workers)
        self._started = len(self.team)  # with any that failed to start, which are not tried again

    def run(self) -> Finished:
        if not self._patience:
            self._start(self._workers)
        yield from self._collect(0)
        while self._waiting or any(worker.places for worker in self.team):
            starting = self._patience and not self._suspects
            if not self.team or (starting and not any(worker.ready for worker in self.team)):
                yield self._work_here()
                yield from self._collect(0)
            else:
                yield from self._collect(HEARTBEAT)
                self._heartbeat()
            self._consider(self._seconds_each or 0.0)

    def _work_here(self) -> tuple[int, Any]:
        place = self._waiting.popleft()
        if place in self._suspects:  # it might bring this process down too
            return place, _LOST
        started = time.perf_counter() + (0.0 if place else _LOADING_SECONDS)

        def heartbeat() -> None:
            self._consider(time.perf_counter() - started)
            self._hand_out()
            self._heartbeat()

        value = attempt_here(self._function, self._items[place], heartbeat)
        self._seconds_each = max(time.perf_counter() - started, 0.0) or None
        return place, value

    def _consider(self, seconds_each: float) -> None:
        """No more workers than the work left can repay."""
        if (seconds := seconds_each * len(self._waiting)) > self._patience > 0:
            self._start(math.ceil(seconds / self._patience))

    def _start(self, wanted: int) -> None:
        while self._started < min(wanted, self._workers):
            self._started += 1
            # A daemon may have no children, and a computer may have no processes to spare.
            with suppress(OSError, AssertionError, NotImplementedError):
                self.team.append(_Worker())

    def _hand_out(self) -> None:
        waiting = self._waiting
        for worker in self.team:
            if not worker.ready and worker.job and worker.job.done() and not worker.job.exception():
                worker.ready, worker.job = True, None
            if waiting and not worker.job:
                size = batch_size(self._seconds_each, len(waiting), self._workers, _BATCH_SECONDS)
                size = 1 if waiting[0] in self._suspects else size
                worker.give(self._function, [waiting.popleft() for _ in range(size)], self._items)

    def _collect(self, timeout: float) -> Finished:
        self._hand_out()
        jobs = {worker.job: worker for worker in self.team if worker.job}
        finished: list[tuple[int, Any]] = []
        for job in wait(jobs, timeout, FIRST_COMPLETED).done:
            worker, error = jobs[job], job.exception()
            places, worker.places = worker.places, []
            if isinstance(error, BrokenExecutor):
                finished += self._replace(worker, places)
            elif places:
                worker.job = None
                values = [Failed(f"unexpected failure ({error!r})")] * len(places)
                if not error:
                    values, self._seconds_each = job.result()
                finished += zip(places, values, strict=True)
        self._hand_out()
        yield from finished

    def _replace(self, worker: _Worker, places: list[int]) -> list[tuple[int, Failed]]:
        """Its items are tried once more, one at a time."""
        self.team.remove(worker)
        worker.end()
        lost = [(place, _LOST) for place in places if place in self._suspects]
        self._waiting.extendleft(place for place in places if place not in self._suspects)
        self._suspects.update(places)
        if places:
            self._started -= 1
            self._start(self._started + 1)
        return lost
