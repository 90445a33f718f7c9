"""Drawing marks on axes. `Plot` adds the mouse, the keys and the menu."""

from collections.abc import Iterable
from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSize
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QGraphicsGridLayout, QWidget

from agepred.presentation.plot_spec import Axis, Drawing, HeatMap, Mark, Twin
from agepred_gui.plotting.axis import AxisItem
from agepred_gui.plotting.canvas import Canvas
from agepred_gui.plotting.legend import ColourBar, Legend
from agepred_gui.plotting.look import Look
from agepred_gui.plotting.readout import Note
from agepred_gui.plotting.scales import Fit, Range, Scale, coordinates, fitted, settled

X, Y, LEVEL = range(3)  # the last is a colour bar, or a second vertical axis
_NAMES_SHARE = 0.6  # the most of a plot's width that the names of its bars may take


class Figure(pg.GraphicsView):
    def __init__(
        self,
        title: str,
        x: Axis | None = None,
        y: Axis | None = None,
        parent: QWidget | None = None,
        *,
        look: Look | None = None,
    ) -> None:
        super().__init__(parent)
        self.title = title  # for exports and screen readers; the dock shows it
        self.look = look or Look()
        self.marks: list[Mark] = []
        self.twin: Twin | None = None
        self.axes = [Axis(), Axis(), Axis()]
        self.scales = [Scale(), Scale(), Scale()]
        self.ranges: list[Range | None] = [None, None, None]  # in drawn coordinates
        self._message = ""
        self._zoomed = False
        self._build()
        self.setAccessibleName(title)
        self.setMinimumSize(160, 110)
        self.set_axes(x or Axis(), y or Axis())
        self._restyle()
        self.look.follow(self._restyle)

    def _build(self) -> None:
        self.view_box = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.view_box.disableAutoRange()
        self.view_box.sigRangeChangedManually.connect(self._take_zoom)
        self.axis_items = [AxisItem(side, self.look) for side in ("bottom", "left", "right")]
        self.legend = Legend(self.look)
        self._canvas = Canvas(self.look, *self.axis_items)
        self._bar = ColourBar(self.look)
        self._bar.setFixedWidth(20)
        self._bar.hide()
        self.axis_items[LEVEL].hide()
        self._frame = pg.GraphicsWidget()
        self._layout = QGraphicsGridLayout(self._frame)
        self._layout.setContentsMargins(4, 4, 18, 3)
        self._layout.setSpacing(0)
        self._layout.addItem(self.legend, 0, 0, 1, 2)
        self._layout.addItem(self.axis_items[Y], 1, 0)
        self._layout.addItem(self.view_box, 1, 1)
        self._layout.addItem(self.axis_items[X], 2, 1)
        self._layout.setColumnStretchFactor(1, 1)
        self._layout.setRowStretchFactor(1, 1)
        self._canvas.setParentItem(self._frame)
        self.setCentralItem(self._frame)
        self.readout, self.notice = Note(self.look, boxed=True), Note(self.look, boxed=False)
        self.addItem(self.readout)
        self.addItem(self.notice)
        self.view_box.sigResized.connect(self._follow_size)

    def close(self) -> bool:
        """pyqtgraph's own would delete the items while Python still holds them."""
        return QWidget.close(self)

    def sizeHint(self) -> QSize:
        return QSize(420, 260)

    def set_axes(self, x: Axis, y: Axis) -> None:
        """Takes effect at the next `draw`. An axis with another meaning is fitted afresh."""
        self._set_axis(X, x)
        self._set_axis(Y, y)

    def _set_axis(self, which: int, axis: Axis) -> None:
        old = self.axes[which]
        if axis == old:
            return
        if axis.log != old.log or not (axis.can_log or axis.log):
            self.scales[which] = Scale(axis.log)
        if replace(axis, span=old.span) != old:
            self.ranges[which], self._zoomed = None, False
        self.axes[which] = axis

    def draw(self, marks: Iterable[Mark], fit: Fit = "fit", message: str = "") -> None:
        """Replace what is shown. Later marks lie on top, and `message` across the middle."""
        self.marks, self._message = list(marks), message
        heat = next((mark for mark in self.marks if isinstance(mark, HeatMap)), None)
        graded = heat is not None and not heat.scale.names
        self._set_axis(LEVEL, heat.scale if heat else Axis())
        held = [fit == "hold" and span is not None for span in self.ranges]
        for which in (each for each in (X, Y) if not (self._zoomed or held[each])):
            parts = (coordinates(mark, self.stretch(mark)) for mark in self.marks)
            values = [value for part in parts for value in part[which]]
            self._settle(which, fitted(values, self.axes[which], self.scales[which], not heat), fit)
        if heat and graded and not held[LEVEL]:
            self._settle(LEVEL, self._levels(heat), fit)
            self._bar.diverging = heat.diverging
        self._show_right_side(bar=graded, axis=graded or self._twinned)
        self.legend.describe(self.marks)
        self._refresh(hasty=fit == "hold")

    def show_drawing(self, drawing: Drawing, fit: Fit = "fit", message: str = "") -> None:
        if drawing.title != self.title:
            self.title = drawing.title
            self.setAccessibleName(drawing.title)
            if self.legend.heading:  # another quantity, though its axes may read the same
                self.ranges, self._zoomed = [None, None, None], False
        self.set_axes(drawing.x, drawing.y)
        self.draw(drawing.marks, fit, message)

    def show_message(self, text: str) -> None:
        """Clear the plot and say why it is empty."""
        self.draw([], "hold", text)

    def _settle(self, which: int, wanted: Range | None, fit: Fit) -> None:
        if wanted is not None:
            self.ranges[which] = settled(self.ranges[which], wanted, fit)

    def _levels(self, heat: HeatMap) -> Range | None:
        levels = fitted([heat.values], heat.scale, self.scales[LEVEL], margin=False)
        if levels and heat.diverging:
            return -max(map(abs, levels)), max(map(abs, levels))
        if levels and self.scales[LEVEL].log:
            return max(levels[0], levels[1] - 5), levels[1]
        return levels

    @property
    def _twinned(self) -> bool:
        return self.twin is not None and not self.scales[Y].log

    def stretch(self, mark: Mark) -> float:
        """By how much the mark's heights are multiplied to share the left axis."""
        on_twin = self.twin and self._twinned and getattr(mark, "colour", None) == self.twin.colour
        return self.twin.factor if self.twin and on_twin else 1.0

    def _show_right_side(self, bar: bool, axis: bool) -> None:
        for column, item, shown in ((2, self._bar, bar), (3, self.axis_items[LEVEL], axis)):
            if shown == item.isVisible():
                continue
            item.setVisible(shown)
            if shown:
                self._layout.addItem(item, 1, column)
            else:
                self._layout.removeItem(item)
            self._layout.setContentsMargins(4, 4, 4 if axis else 18, 3)

    def _refresh(self, hasty: bool = False) -> None:
        x, y, levels = (span or (0.0, 1.0) for span in self.ranges)
        if [list(x), list(y)] != self.view_box.viewRange():
            self.view_box.setRange(xRange=x, yRange=y, padding=0)
        self.axis_items[X].describe(self.axes[X], self.scales[X].log, x)
        if self.twin and self._twinned:
            left = replace(self.axes[Y], label=self.twin.left_label)
            self.axis_items[Y].describe(left, False, y)
            right = (y[0] / self.twin.factor, y[1] / self.twin.factor)
            self.axis_items[LEVEL].describe(self.twin.axis, False, right)
        else:
            self.axis_items[Y].describe(self.axes[Y], self.scales[Y].log, y)
            self.axis_items[LEVEL].describe(self.axes[LEVEL], self.scales[LEVEL].log, levels)
        # Under a message alone, the axes would be those of whatever was drawn before.
        self._frame.setOpacity(1.0 if self.marks or not self._message else 0.0)
        self._canvas.show_marks([(mark, self.stretch(mark)) for mark in self.marks], hasty)
        self.notice.place(self._message, self.view_box.geometry())
        self.readout.place("", QRectF())

    def _restyle(self) -> None:
        self.setBackground(self.look.colour("paper"))
        self._refresh()
        self.scene().update()

    def _follow_size(self) -> None:
        self.axis_items[Y].allow_names(round(_NAMES_SHARE * self._frame.width()))
        self._canvas.setGeometry(self.view_box.geometry())
        self.notice.place(self._message, self.view_box.geometry())

    def _take_zoom(self) -> None:
        self._zoomed = True
        self.ranges[:2] = [tuple(span) for span in self.view_box.viewRange()]
        self._refresh()

    def show_all(self) -> None:
        self._zoomed = False
        self.draw(self.marks, "fit", self._message)

    def set_log(self, which: int, log: bool) -> None:
        self.scales[which], self.ranges[which] = Scale(log), None
        self.show_all()

    def to_data(self, point: QPointF) -> tuple[float, float]:
        """From a position in the widget."""
        drawn = self.view_box.mapSceneToView(self.mapToScene(point.toPoint()))
        return self.scales[X].inverse(drawn.x()), self.scales[Y].inverse(drawn.y())

    def to_widget(self, x: float, y: float) -> QPointF:
        drawn = QPointF(self.scales[X].floored(x)[0], self.scales[Y].floored(y)[0])
        return self.viewportTransform().map(self.view_box.mapViewToScene(drawn))

    def paint_on(self, painter: QPainter, width: float, height: float, alone: bool = True) -> None:
        """Draw a copy on white, of that size in screen pixels. `alone` it needs its own legend."""
        copy = Figure(self.title, look=Look(for_print=True))
        copy.axes, copy.scales, copy.ranges = self.axes[:], self.scales[:], self.ranges[:]
        copy.twin = self.twin
        copy.legend.heading, copy.legend.listing = self.legend.heading, alone or self.legend.listing
        area = QRectF(0, 0, width, height)
        copy._frame.setGeometry(area)
        for _ in range(3):  # the legend and the axes each depend on the others' size
            copy.draw(
                [mark for mark in self.marks if not getattr(mark, "transient", False)], "hold"
            )
            copy._layout.activate()
        painter.fillRect(area, copy.look.colour("paper"))
        copy.scene().prepareForPaint()
        copy.scene().render(painter, area, area)
        copy.deleteLater()
