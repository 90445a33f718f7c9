"""Buffers for the compiled loops."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agepred.arrays import Array, Indices

_BLOCK = 1 << 12


@dataclass(slots=True)
class Buffer:
    values: Any  # a flat array of floats or integers
    address: int


def filled(records: Array, fields: Mapping[str, float], index: int = 0) -> Array:
    record = records[index]
    for field, value in fields.items():
        record[field] = value
    return records


class Memory:
    """Hands out zeroed buffers aligned to cache lines, and keeps them alive."""

    def __init__(self, least: int = _BLOCK) -> None:
        """It takes at least that many values from the system at a time."""
        self._least = least
        self._blocks: list[Array] = []
        self._free = self._end = self._base = 0

    def reserve(self, count: int) -> int:
        """The address of a buffer that only the compiled loops look at."""
        room = (count + 8) & -8
        if self._free + room > self._end:
            self._end = max(room + 8, self._least)
            self._blocks.append(np.zeros(self._end))
            self._base = self._blocks[-1].__array_interface__["data"][0]
            self._free = -self._base % 64 // 8
        self._free += room
        return self._base + 8 * (self._free - room)

    def floats(self, count: int) -> Buffer:
        address = self.reserve(count)
        start = (address - self._base) // 8
        return Buffer(self._blocks[-1][start : start + count], address)

    def integers(self, values: Any) -> Buffer:
        buffer = self.floats(len(values))
        buffer.values = buffer.values.view(np.int64)
        buffer.values[:] = values
        return buffer

    def table(self, values: Array, capacity: int) -> Buffer:
        """Rows that go on at their last value, so that spare lanes compute nothing undefined."""
        buffer = self.floats(values.size // values.shape[-1] * capacity)
        rows = buffer.values.reshape(-1, capacity)
        rows[:, : values.shape[-1]] = values
        rows[:, values.shape[-1] :] = values[..., -1:]
        return buffer


class Blueprint:
    """A block of buffers that point to each other, laid out once and then built many times."""

    def __init__(self) -> None:
        self._size = 0
        self._written: list[tuple[Any, Any, bool]] = []

    def reserve(self, count: int) -> slice:
        """Zeroed, and aligned to a cache line."""
        start = self._size
        self._size += (count + 8) & -8
        return slice(start, start + count)

    def write(self, start: int, words: Any, *, addresses: bool = False) -> None:
        """With `addresses`, the words are places in the block. A later word replaces an earlier."""
        self._written.append((np.arange(start, start + len(words)), words, addresses))

    def store(self, words: Any, *, addresses: bool = False) -> slice:
        buffer = self.reserve(len(words))
        self.write(buffer.start, words, addresses=addresses)
        return buffer

    def set(self, record: int, kind: np.dtype, numbers: Mapping[str, int]) -> None:
        self._written.append((_places(record, kind, numbers), list(numbers.values()), False))

    def point(self, record: int, kind: np.dtype, buffers: Mapping[str, slice]) -> None:
        starts = [buffer.start for buffer in buffers.values()]
        self._written.append((_places(record, kind, buffers), starts, True))

    @cached_property
    def _contents(self) -> tuple[Indices, Indices, Indices]:
        """The places written, their words, and the places of the addresses among them."""
        places, words, flags = zip(*self._written, strict=True)
        addresses = np.repeat(flags, list(map(len, places)))[::-1]
        every, last = np.unique(np.concatenate(places)[::-1], return_index=True)
        values = np.concatenate([np.asarray(own, dtype=np.int64) for own in words])[::-1][last]
        values[addresses[last]] *= 8
        return every[values != 0], values[values != 0], every[addresses[last]]

    def build(self) -> Array:
        block, (places, values, addresses) = Memory(0).floats(self._size), self._contents
        words = block.values.view(np.int64)
        words[places] = values
        words[addresses] += block.address
        return np.asarray(block.values)


def _places(record: int, kind: np.dtype, fields: Mapping[str, Any]) -> list[int]:
    assert kind.fields is not None
    return [record + kind.fields[field][1] // 8 for field in fields]
