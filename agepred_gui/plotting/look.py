"""The theme, as the pens and colour tables of a plot."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPen

from agepred.presentation.palette import colour_code
from agepred.presentation.plot_spec import Colour, HeatMap, Points
from agepred_gui.widgets.theme import scenario_pen, theme

ColourTable = NDArray[np.uint8]  # rows of red, green, blue and alpha; the last is transparent

_CLEAR = (0, 0, 0, 0)


@dataclass(frozen=True)
class Look:
    for_print: bool = False  # light, whatever the window is

    def follow(self, restyle: Callable[[], None]) -> None:
        if not self.for_print:
            theme().changed.connect(restyle)

    def colour(self, colour: Colour, opacity: float = 1.0) -> QColor:
        return self.pen(colour, 1.0, 0, opacity).color()

    def pen(self, colour: Colour, width: float, style: int = 0, opacity: float = 1.0) -> QPen:
        """Shared, so not to be changed."""
        return _pen(colour, theme().dark and not self.for_print, width, style, opacity)

    def symbol(self, mark: Points) -> tuple[QPen, QBrush]:
        if mark.filled:
            outline = self.pen("paper", 0.8, opacity=mark.opacity * (mark.size >= 6))
            return outline, QBrush(self.colour(mark.colour, mark.opacity))
        outline = self.pen(mark.colour, 1.6, opacity=mark.opacity)
        return outline, QBrush(Qt.BrushStyle.NoBrush)

    def colour_table(self, diverging: bool = False) -> ColourTable:
        return _table("CET-D1" if diverging else "viridis")

    def category_table(self, mark: HeatMap) -> ColourTable:
        colours = mark.colours or range(len(mark.scale.names))
        return np.array([*(self.colour(each).getRgb() for each in colours), _CLEAR], np.uint8)


@cache
def _table(name: str) -> ColourTable:
    shades = pg.colormap.get(name).getLookupTable(nPts=255, alpha=True)
    return np.vstack([shades, _CLEAR]).astype(np.uint8)


@lru_cache(maxsize=256)
def _pen(colour: Colour, dark: bool, width: float, style: int, opacity: float) -> QPen:
    code = colour_code(colour, dark=dark)
    pen, shade = scenario_pen(code, style, width=width), QColor(code)
    shade.setAlphaF(opacity)
    pen.setColor(shade)
    pen.setCosmetic(False)  # marks are painted in pixels, and must widen with a dense screen's
    return pen
