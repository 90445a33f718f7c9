"""What every executor does, and the one that needs no other process."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, Self, TypeVar

from agepred.errors import AgePredError, Cancelled

Item = TypeVar("Item")
Value = TypeVar("Value")

HEARTBEAT = 0.05  # seconds between chances to cancel


@dataclass(frozen=True)
class Failed:
    """Stands in for the value of an item that raised an error or brought its worker down."""

    reason: str


@dataclass(frozen=True)
class Tally:
    """How far a study has got. `partial` is its best result so far, when there is a new one."""

    done: float
    total: float
    seconds_left: float | None = None
    stage: str = ""
    partial: Any = None

    @property
    def fraction(self) -> float:
        return min(self.done / self.total, 1.0) if self.total else 1.0


def time_left_text(tally: Tally) -> str:
    if tally.seconds_left is None:
        return ""
    if tally.seconds_left < 90:
        return f"about {max(round(tally.seconds_left), 1)} s left"
    return f"about {round(tally.seconds_left / 60)} min left"


# Called often, from the thread that started the study. It raises Cancelled to end the study.
Watcher = Callable[[Tally], None]
Finished = Generator[tuple[int, Any], None, None]

_heartbeat: ContextVar[Callable[[], None]] = ContextVar("heartbeat", default=lambda: None)


def checkpoint(*_: object) -> None:
    """Call this within a long item, or pass it as a solver's observer, to let Cancel through."""
    _heartbeat.get()()


def attempt(function: Callable[[Item], Value], item: Item) -> Value | Failed:
    try:
        return function(item)
    except Cancelled:
        raise
    except AgePredError as error:
        return Failed(str(error))
    except Exception as error:
        return Failed(f"unexpected failure ({error!r})")


@contextmanager
def with_heartbeat(heartbeat: Callable[[], None]) -> Iterator[None]:
    """Within this, each checkpoint calls `heartbeat`."""
    token = _heartbeat.set(heartbeat)
    try:
        yield
    finally:
        _heartbeat.reset(token)


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def attempt_here(function: Callable[[Any], Any], item: Any, heartbeat: Callable[[], None]) -> Any:
    # On one thread, as in a worker: with more, sums could round differently.
    threads = [(own, count) for own in _libraries() if (count := own.get_num_threads()) != 1]
    try:
        for library, _ in threads:
            library.set_num_threads(1)
        with with_heartbeat(heartbeat):
            return attempt(function, item)
    finally:
        for library, count in threads:
            library.set_num_threads(count)


def attempt_batch(function: Callable[[Any], Any], items: Sequence[Any]) -> tuple[list[Any], float]:
    """The values, and the seconds that each took on average."""
    started = time.perf_counter()
    values = [attempt(function, item) for item in items]
    return values, (time.perf_counter() - started) / len(items)


def batch_size(seconds_each: float | None, waiting: int, workers: int, aim: float) -> int:
    """Enough items for about `aim` seconds, yet few enough that the workers finish together."""
    if seconds_each is None:
        return 1
    return max(1, min(int(aim / max(seconds_each, 1e-6)), waiting // (2 * workers)))


class Clock:
    """Time left, from the pace so far."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def seconds_left(self, done: float, total: float) -> float | None:
        elapsed = time.monotonic() - self._started
        return elapsed * max(total - done, 0) / done if done and elapsed > 0.5 else None


class Executor(ABC):
    """`function` must pickle: a module-level function, or a `functools.partial` of one.

    Its value must depend on the item alone, so that the executor never changes an answer.
    """

    def stream(
        self,
        function: Callable[[Item], Value],
        items: Iterable[Item],
        watcher: Watcher | None = None,
    ) -> Generator[tuple[int, Value | Failed], None, None]:
        """Each item's place and value, as it finishes. Leaving the loop abandons the rest."""
        listed, clock, done = list(items), Clock(), 0

        def heartbeat() -> None:
            if watcher:
                watcher(Tally(done, len(listed), clock.seconds_left(done, len(listed))))

        heartbeat()
        with closing(self._finish(function, listed, heartbeat)) as finished:
            for entry in finished:
                done += 1
                yield entry
                heartbeat()

    def map(
        self,
        function: Callable[[Item], Value],
        items: Iterable[Item],
        watcher: Watcher | None = None,
    ) -> list[Value | Failed]:
        """The values in the order of the items."""
        values = dict(self.stream(function, items, watcher))
        return [values[place] for place in range(len(values))]

    @abstractmethod
    def _finish(
        self, function: Callable[[Any], Any], items: list[Any], heartbeat: Callable[[], None]
    ) -> Finished:
        """Yield every item once, and call `heartbeat` at least each HEARTBEAT while waiting."""

    def close(self) -> None:  # noqa: B027 (most hold nothing)
        """Let go of any connection."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Serial(Executor):
    def _finish(
        self, function: Callable[[Any], Any], items: list[Any], heartbeat: Callable[[], None]
    ) -> Finished:
        for place, item in enumerate(items):
            yield place, attempt_here(function, item, heartbeat)
