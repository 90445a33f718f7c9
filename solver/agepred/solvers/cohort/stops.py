"""The grid lines at which something happens in an instant, or a rate jumps."""

from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.time_grid import TimeGrid
from agepred.solvers.program.actions import Actions, Occurrence


class Timetable:
    """What happens in an instant during a run, and the `times` at which anything does."""

    def __init__(self, occurrences: list[Occurrence]) -> None:
        self.occurrences = occurrences
        self.times: Array = np.unique([entry.time for entry in occurrences])


@lru_cache(maxsize=16)
def timetable_of(
    actions: Actions, duration: float, times: tuple[float, ...], events: tuple[int, ...]
) -> Timetable:
    return Timetable(actions.occurrences(duration, times, events))


@lru_cache(maxsize=16)
def stops_on(grid: TimeGrid, timetable: Timetable, jumps: bytes) -> "Stops":
    return Stops(grid, timetable.occurrences, np.frombuffer(jumps))


class Stops:
    """The first is at time 0. `lines` are those of the first grid."""

    def __init__(self, grid: TimeGrid, occurrences: list[Occurrence], jumps: Array) -> None:
        times = np.array([entry.time for entry in occurrences])
        places = np.rint(grid.places(times)).astype(np.int64)
        order = np.lexsort((np.array([entry.rank for entry in occurrences]), places))
        self.agenda = [occurrences[index] for index in order.tolist()]
        self.actions = [entry.action for entry in self.agenda]
        others = grid.places(jumps)
        on_lines = others % 1 == 0
        # An event's own time comes first, since its formula may compare it with a date.
        lines = np.concatenate([[0], places[order][::-1], others[on_lines].astype(np.int64)])
        self.lines, first = np.unique(lines, return_index=True)
        self.times: Array = np.concatenate([[0.0], times[order][::-1], jumps[on_lines]])[first]
        # Where each stop's actions start in the agenda, and where the last one's end.
        self.starts = np.append(places[order].searchsorted(self.lines), len(order))

    def __len__(self) -> int:
        return len(self.lines)

    def at(self, stop: int) -> list[Occurrence]:
        return self.agenda[self.starts[stop] : self.starts[stop + 1]]
