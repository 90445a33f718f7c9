"""An axis in plain text.

pyqtgraph's own reads its label as HTML, clips a long one, and learns its width only while it is
painted, which costs a second frame after every change of range.
"""

import math
import textwrap
from typing import Any, Literal

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter
from PySide6.QtWidgets import QStyleOptionGraphicsItem

from agepred.analysis.grids import round_values
from agepred.presentation.plot_spec import Axis
from agepred_gui.plotting.look import Look
from agepred_gui.plotting.scales import Range

_TICK, _PAD, _OVERHANG = 4.0, 3.0, 24.0
_ELIDE = Qt.TextElideMode.ElideRight


class AxisItem(pg.GraphicsWidget):
    def __init__(self, side: Literal["left", "bottom", "right"], look: Look) -> None:
        super().__init__()
        self.side, self.look = side, look
        self.axis, self.log, self.range = Axis(), False, (0.0, 1.0)
        self.ticks: list[tuple[float, str]] = []  # the share of the way along, and the text
        self._label: list[str] = []
        self._length = 0.0
        self._longest_name = 150.0
        self._upright = side != "bottom"
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)

    def describe(self, axis: Axis, log: bool, span: Range) -> None:
        if (axis, log, span) != (self.axis, self.log, self.range):
            self.axis, self.log, self.range = axis, log, span
            self._arrange()

    def allow_names(self, longest: float) -> None:
        """How wide the names of categories may be, on an upright axis."""
        if longest != self._longest_name:
            self._longest_name = longest
            if self.axis.names:
                self._arrange()

    def resizeEvent(self, event: Any) -> None:
        if self._length != (self.height() if self._upright else self.width()):
            self._arrange()

    def _arrange(self) -> None:
        metrics = QFontMetricsF(self.font())
        self._length = length = self.height() if self._upright else self.width()
        low, high = self.range
        room = metrics.height() * (2.2 if self._upright else 4.2)
        self.ticks = [
            ((value - low) / (high - low), text)
            for value, text in self._ticks(max(2.5, length / room), metrics)
        ]
        longest = length + 2 * _OVERHANG * (0.2 if self._upright else 1)
        lines = [self.axis.text] if self.axis.text else []
        if self.axis.unit and metrics.horizontalAdvance(lines[0]) > longest:
            lines = [self.axis.label, f"({self.axis.unit})"]
        if len(lines) == 2 and metrics.horizontalAdvance(lines[1]) > longest:
            letters = len(lines[1]) * longest / metrics.horizontalAdvance(lines[1])
            lines = textwrap.wrap(
                self.axis.text, max(8, int(letters)), max_lines=3, placeholder="…"
            )
        self._label = [metrics.elidedText(line, _ELIDE, longest) for line in lines]
        depth = _TICK + 2 * _PAD + len(lines) * metrics.height()
        if self._upright:
            texts = ["000", *(line for _, text in self.ticks for line in text.splitlines())]
            self.setFixedWidth(math.ceil(depth + _PAD + max(map(metrics.horizontalAdvance, texts))))
        else:
            self.setFixedHeight(math.ceil(depth + metrics.height() - _PAD))
        self.update()

    def _ticks(self, count: float, metrics: QFontMetricsF) -> list[tuple[float, str]]:
        low, high = self.range
        if self.axis.names:
            apart = self._length / (high - low)
            room = self._longest_name if self._upright else apart
            two_lines = self._upright and apart >= 2 * metrics.height()
            named = ((k, name) for k, name in enumerate(self.axis.names) if low <= k <= high)
            return [(k, _fitted(name, metrics, room, two_lines)) for k, name in named]
        if self.log:
            return [(value, tick_text(10.0**value, 6)) for value in _log_ticks(low, high, count)]
        values = round_values(low, high, count)
        if len(values) < 2:  # one number gives no scale
            values = round_values(low, high, 1.6 * count)
        return [
            (value, tick_text(abs(value) if self.axis.unsigned else value, 10)) for value in values
        ]

    def boundingRect(self) -> QRectF:
        across, along = (0, _OVERHANG) if self._upright else (_OVERHANG, 0)
        return QRectF(0, 0, self.width(), self.height()).adjusted(-across, -along, across, along)

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, *_: Any) -> None:
        width, height = self.width(), self.height()
        edge, out = (width - 1, -1) if self.side == "left" else (0.0, 1)
        if self._upright:
            places = [(1 - share) * height for share, _ in self.ticks]
            lines = [QLineF(edge, 0, edge, height)]
            lines += [QLineF(edge, y, edge + out * _TICK, y) for y in places]
        else:
            places = [share * width for share, _ in self.ticks]
            lines = [QLineF(0, 0, width, 0), *(QLineF(x, 0, x, _TICK) for x in places)]
        painter.setPen(self.look.pen("muted", 1.0))
        painter.drawLines(lines)
        if not grazed(option):
            painter.setFont(self.font())
            painter.setPen(self.look.colour("ink"))
            self._write_numbers(painter, places, edge + out * (_TICK + _PAD))
            self._write_label(painter)

    def _write_numbers(self, painter: QPainter, places: list[float], start: float) -> None:
        metrics = QFontMetricsF(self.font())
        for place, (_, text) in zip(places, self.ticks, strict=True):
            for row, line in enumerate(lines := text.splitlines()):
                size = metrics.horizontalAdvance(line)
                corner = QPointF(place - size / 2, _TICK + 1)
                if self._upright:
                    top = place + (row - len(lines) / 2) * metrics.height()
                    corner = QPointF(start - size * (self.side == "left"), top)
                painter.drawText(corner + QPointF(0, metrics.ascent()), line)

    def _write_label(self, painter: QPainter) -> None:
        metrics = QFontMetricsF(self.font())
        block = len(self._label) * metrics.height()
        painter.save()
        if self._upright:
            painter.translate(0 if self.side == "left" else self.width() - block, self.height() / 2)
            painter.rotate(-90)
        else:
            painter.translate(self.width() / 2, self.height() - block)
        for row, line in enumerate(self._label):
            baseline = row * metrics.height() + metrics.ascent()
            painter.drawText(QPointF(-metrics.horizontalAdvance(line) / 2, baseline), line)
        painter.restore()


def _fitted(name: str, metrics: QFontMetricsF, room: float, two_lines: bool) -> str:
    words, lines = name.split(), [name]
    if two_lines and len(words) > 1 and metrics.horizontalAdvance(name) > room:
        halves = ([" ".join(words[:at]), " ".join(words[at:])] for at in range(1, len(words)))
        lines = min(halves, key=lambda pair: max(map(metrics.horizontalAdvance, pair)))
    return "\n".join(metrics.elidedText(line, _ELIDE, room) for line in lines)


def grazed(option: QStyleOptionGraphicsItem) -> bool:
    """Only the edge beside the data needs painting, which is so in every frame of a drag."""
    return min(option.exposedRect.width(), option.exposedRect.height()) < _TICK


def _log_ticks(low: float, high: float, count: float) -> list[float]:
    low, high = max(low, -300), min(high, 300)
    if high - low < 1:
        plain = round_values(10**low, 10**high, count) if low < high else []
        return [math.log10(value) for value in plain if value > 0]
    if 3 * (high - low) <= count or high - low < 2:
        decades = range(math.floor(low), math.ceil(high) + 1)
        marks = (decade + math.log10(k) for decade in decades for k in (1, 2, 5))
        return [mark for mark in marks if low <= mark <= high]
    return round_values(low, high, min(count, 0.8 * (high - low)))


def tick_text(value: float, digits: int) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{value + 0.0:.{digits}g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}".replace("-", "−")
