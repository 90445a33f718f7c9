"""Painting marks.

One item paints them all, in pixels. An item for each, in the data's coordinates, spends longer
working out its bounds than a slider can wait.
"""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPainterPath, QPen, QTransform

from agepred.arrays import Array, Indices
from agepred.presentation.plot_spec import Band, Bars, HeatMap, Line, Mark, Points, Rule
from agepred_gui.plotting.axis import AxisItem
from agepred_gui.plotting.look import Look
from agepred_gui.plotting.scales import Scale, thinned

_UNEVEN_CELLS = 600  # an image has even cells, so uneven ones are sampled this finely
_FAR = 1e6  # pixels; Qt's rasteriser overflows not far beyond
_SMOOTH = QPainter.RenderHint.Antialiasing
_STRANDS = ((0.0, -1.0), (0.87, 0.5), (-0.87, 0.5))


class Canvas(pg.GraphicsWidget):
    """Lies over the view box. The three axes say how values become pixels and colours."""

    def __init__(self, look: Look, x: AxisItem, y: AxisItem, level: AxisItem) -> None:
        super().__init__()
        self.look, self._x, self._y, self._level = look, x, y, level
        self._marks: list[tuple[Mark, float]] = []
        self._hasty = False
        self._image: tuple[object, QImage] = (None, QImage())
        self.setZValue(-50)

    def show_marks(self, marks: list[tuple[Mark, float]], hasty: bool) -> None:
        """Each comes with the stretch of its heights. `hasty` trades a little polish for speed."""
        self._marks, self._hasty = marks, hasty
        self.update()

    def _across(self, values: ArrayLike, floored: bool = False) -> Array:
        return _share(self._x, values, 1.0, floored) * self.width()

    def _up(self, values: ArrayLike, stretch: float = 1.0, floored: bool = False) -> Array:
        return (1 - _share(self._y, values, stretch, floored)) * self.height()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.save()
        painter.setClipRect(self.rect(), Qt.ClipOperation.IntersectClip)
        self._paint_grid(painter)
        for mark, stretch in self._marks:
            painter.setRenderHint(_SMOOTH, self.look.for_print or not isinstance(mark, Bars | Rule))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if isinstance(mark, Line):
                self._paint_line(painter, mark, stretch)
            elif isinstance(mark, Points):
                x, y = self._across(mark.x), self._up(mark.y, stretch)
                paint_symbols(painter, self.look, mark, x, y)
            elif isinstance(mark, Band):
                self._paint_band(painter, mark, stretch)
            elif isinstance(mark, Bars):
                self._paint_bars(painter, mark)
            elif isinstance(mark, Rule):
                pen = self.look.pen(mark.colour, mark.width, mark.style, mark.opacity)
                xs = [] if mark.x is None else self._across(mark.x).tolist()
                ys = [] if mark.y is None else self._up(mark.y, stretch).tolist()
                self._paint_rules(painter, pen, xs, ys)
            else:
                self._paint_map(painter, mark)
        painter.restore()

    def _paint_grid(self, painter: QPainter) -> None:
        x, y = ([s for s, _ in axis.ticks if not axis.axis.names] for axis in (self._x, self._y))
        width, height = self.width(), self.height()
        xs, ys = [share * width for share in x], [(1 - share) * height for share in y]
        self._paint_rules(painter, self.look.pen("grid", 1.0), xs, ys)

    def _paint_rules(self, painter: QPainter, pen: QPen, xs: list[float], ys: list[float]) -> None:
        width, height = self.width(), self.height()
        painter.setPen(pen)
        painter.drawLines(
            [QLineF(x, 0, x, height) for x in xs if 0 <= x <= width]
            + [QLineF(0, y, width, y) for y in ys if 0 <= y <= height]
        )

    def _paint_line(self, painter: QPainter, mark: Line, stretch: float) -> None:
        if np.size(mark.x) < 2:
            return
        width = self.width()
        columns = int(width) * (4 if self.look.for_print else 1) or 1
        x, y = thinned(self._across(mark.x), self._up(mark.y, stretch), (0, width), columns)
        path = pg.arrayToQPath(x, y, connect="finite")
        pen = self.look.pen(mark.colour, mark.width, mark.style, mark.opacity)
        # Qt takes a second over a long, wide, smoothed zigzag, but is quick with hairlines.
        long = len(x) > 500 and np.nansum(np.abs(np.diff(y))) > 30 * self.height()
        if self.look.for_print or mark.width <= 1 or not (self._hasty or long):
            painter.setPen(pen)
            painter.drawPath(path)
            return
        hair = QPen(pen.color(), 0)
        if dashes := pen.dashPattern():
            hair.setDashPattern([length * mark.width for length in dashes])
        painter.setPen(hair)
        spread = 0.55 * mark.width - 0.5 / painter.device().devicePixelRatioF()
        for across, up in _STRANDS[: 3 if mark.opacity == 1 else 2]:
            painter.drawPath(path.translated(across * spread, up * spread))

    def _paint_band(self, painter: QPainter, mark: Band, stretch: float) -> None:
        ends = (self._up(side, stretch, floored=True) for side in (mark.low, mark.high))
        x, low, high = np.broadcast_arrays(self._across(mark.x), *ends)
        drawn = np.flatnonzero(~np.isnan(x + low + high))
        drawn = drawn[:: 1 + len(drawn) // 4000]
        x, y = np.append(x[drawn], x[drawn[::-1]]), np.append(low[drawn], high[drawn[::-1]])
        painter.fillPath(pg.arrayToQPath(x, y), self.look.colour(mark.colour, mark.opacity))

    def _paint_bars(self, painter: QPainter, mark: Bars) -> None:
        xs = (self._across(side, floored=True) for side in (mark.left, mark.right))
        ys = (self._up(side, floored=True) for side in (mark.bottom, mark.top))
        sides, path = np.column_stack(np.broadcast_arrays(*xs, *ys)), QPainterPath()
        for left, right, bottom, top in sides[~np.isnan(sides).any(axis=1)].tolist():
            path.addRect(QRectF(left, top, right - left, bottom - top).normalized())
        painter.fillPath(path, self.look.colour(mark.colour, mark.opacity))

    def _paint_map(self, painter: QPainter, mark: HeatMap) -> None:
        x, y = self._across(mark.x_edges), self._up(mark.y_edges)
        if not np.size(mark.values) or np.isnan([x[0], x[-1], y[0], y[-1]]).any():
            return
        key = (mark, self._level.range, self._level.log, self._x.log, self._y.log)
        if key != self._image[0] or mark.scale.names:
            self._image = key, self._coloured(mark)
        painter.setOpacity(mark.opacity)
        painter.drawImage(QRectF(x[0], y[-1], x[-1] - x[0], y[0] - y[-1]), self._image[1])
        painter.setOpacity(1.0)

    def _coloured(self, mark: HeatMap) -> QImage:
        columns = _even_cells(Scale(self._x.log)(mark.x_edges))
        rows = _even_cells(Scale(self._y.log)(mark.y_edges))
        values = np.asarray(mark.values, dtype=float)[columns][:, rows].T[::-1]
        if mark.scale.names:
            table, shade = self.look.category_table(mark), values
        else:
            low, high = self._level.range
            table = self.look.colour_table(mark.diverging)
            drawn = np.log10(np.maximum(values, 1e-300)) if self._level.log else values
            shade = (drawn.clip(low, high) - low) * ((len(table) - 2) / (high - low)) + 0.5
        # The last colour of a table is transparent.
        indices = np.where(np.isnan(shade), len(table) - 1, shade.clip(0, len(table) - 2))
        pixels = table.view(np.uint32).ravel().take(indices.astype(np.intp)).tobytes()
        image = QImage(pixels, indices.shape[1], indices.shape[0], QImage.Format.Format_RGBA8888)
        if self.look.for_print:  # readers of PDF and SVG would blur a small image's cells together
            image = image.scaled(*(size * max(1, 1200 // size) for size in indices.shape[::-1]))
        return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def _share(axis: AxisItem, values: ArrayLike, stretch: float, floored: bool) -> Array:
    scale, (low, high) = Scale(axis.log, stretch), axis.range
    drawn = scale.floored(values) if floored else scale(values)
    return np.asarray(((drawn - low) / (high - low)).clip(-_FAR / 1000, _FAR / 1000))


def _even_cells(edges: Array) -> Indices | slice:
    widths = np.diff(edges)
    if widths.max() - widths.min() <= 1e-6 * widths.max():
        return slice(None)
    middles = np.linspace(edges[0], edges[-1], 2 * _UNEVEN_CELLS + 1)[1::2]
    return np.searchsorted(edges, middles) - 1


def paint_symbols(painter: QPainter, look: Look, mark: Points, x: Array, y: Array) -> None:
    symbol = QTransform.fromScale(mark.size, mark.size).map(Symbols[mark.symbol])
    pen, brush = look.symbol(mark)
    painter.setPen(pen)
    painter.setBrush(brush)
    places = np.column_stack(np.broadcast_arrays(x, y))
    places = places[~np.isnan(places).any(axis=1)]
    if len(places) > 300:  # one symbol hides any others on nearly the same spot
        places = places[np.unique((places * 3 / mark.size).round(), axis=0, return_index=True)[1]]
    for across, up in places.tolist():
        painter.drawPath(symbol.translated(across, up))
