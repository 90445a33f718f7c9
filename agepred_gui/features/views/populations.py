"""Populations and measures over time."""

import math
from dataclasses import replace

from PySide6.QtWidgets import QMenu

from agepred.presentation.number_charts import counts_left_out, curve, numbers_drawing
from agepred.presentation.palette import population_colour
from agepred.presentation.plot_spec import Axis, Drawing, Line, Mark, Twin
from agepred.presentation.solved import Solved
from agepred_gui.features.views.overlays import overlays
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import RunView, Scrub, options, season_options
from agepred_gui.plotting.plot import Plot
from agepred_gui.plotting.plot_grid import PlotGrid
from agepred_gui.shell.host import Host
from agepred_gui.widgets.text import ElidedLabel, menu_text

_DWARFED = 5.0  # of two populations, one this many times fewer or more gets its own axis
_PANELS = 6  # the most that stay readable on a laptop's screen
_TOGETHER = "all together"  # with a space, so that no population has it as its name


class PopulationsView(RunView):
    """One or two populations share a plot. More get a plot each, since their numbers differ."""

    leads = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.what, self.season = Picker("What to show"), Picker("When to count")
        self.note = ElidedLabel(tone="muted")
        self.add_controls(self.what, self.season).insertWidget(2, self.note, 1)
        self.grid = PlotGrid("Populations over time", self._prepare, one_legend=True)
        self.plot = self.grid.plots[0]
        self.column.addWidget(self.grid, 1)
        self._pair: list[str] = []  # the two populations of a shared plot
        self._own_axis: bool | None = None  # None leaves it to the numbers
        self._overlays = overlays(host)
        self._overlays.changed.connect(self.schedule)

    def _prepare(self, plot: Plot) -> None:
        plot.tool = Scrub(self.host)
        plot.menu_opening.connect(self._extend_menu)

    def _extend_menu(self, menu: QMenu) -> None:
        if self._pair:
            name = menu_text(self.document.project.species_label(self._pair[1]))
            action = menu.addAction(f"{name} on their own axis")
            action.setCheckable(True)
            action.setChecked(self.plot.twin is not None)
            action.toggled.connect(self._choose_own_axis)

    def _choose_own_axis(self, own: bool) -> None:
        self._own_axis = own
        self.schedule()

    def _chosen_groups(self) -> list[list[str]]:
        """The names in each plot."""
        project, model = self.document.project, self.document.model
        names = list(model.species)
        pages = _pages("Populations", names) if len(names) > 2 else {}
        pages[_TOGETHER] = ("Populations in one plot" if pages else "Populations", [names])
        pages |= _pages("Measures", list(model.measures))
        single = options(project, [*names, *model.measures]) if len(pages) > 1 else []
        self.what.offer([*((key, title) for key, (title, _) in pages.items()), *single])
        return pages[self.what.key][1] if self.what.key in pages else [[self.what.key]]

    def redraw(self) -> None:
        groups, project = self._chosen_groups(), self.document.project
        self.season.offer(season_options(project))
        self.note.setText(counts_left_out(project))
        self.note.setVisible(bool(self.note.text()))
        solved = replace(self.solved, whole_year=self.season.key == "year")
        self._pair = groups[0] if len(groups[0]) == 2 else []
        if self.fit != "hold" or not self._pair:
            self.plot.twin = self._twin(solved)
        drawings = [self._drawing(solved, names, len(groups) > 1) for names in groups]
        self.grid.draw(drawings, self.fit, self.excuse)

    def _drawing(self, solved: Solved, names: list[str], panel: bool) -> Drawing:
        drawing = numbers_drawing(solved, names, panel=panel)
        marks: list[Mark] = [self.cursor_rule(), *drawing.marks]
        for overlay in self._overlays.shown.values():
            if overlay.result is None:
                continue
            marks.append(Line((), (), overlay.label, "ink", width=1.0, opacity=0.8))
            for name in (name for name in names if name in overlay.result.species):
                time, values = curve(solved, overlay.result, name)
                colour = population_colour(solved.project, name)
                told = f"{solved.project.species_label(name)}, {overlay.label}"
                marks.append(Line(time + solved.start, values, "", colour, 0, 1.0, 0.8, told))
        return replace(drawing, marks=marks)

    def _twin(self, solved: Solved) -> Twin | None:
        project, results = solved.project, solved.having(*self._pair).values()
        if not self._pair or not results or self._own_axis is False:
            return None
        left, right = (max(r.species[name].total.max() for r in results) for name in self._pair)
        if not (0 < left < math.inf and 0 < right < math.inf):
            return None
        ratio, old = left / right, None if self._fresh else self.plot.twin
        if old and 0.3 < old.factor / ratio < 1.3 and not 0.5 < ratio < 2:
            factor = old.factor
        elif self._own_axis or not 1 / _DWARFED < ratio < _DWARFED:
            unit = 10.0 ** math.floor(math.log10(ratio))
            factor = unit * max(k for k in (0.5, 1, 2, 5) if k * unit <= ratio)
        else:
            return None
        first, second = map(project.species_label, self._pair)
        return Twin(
            Axis(second, "animals"), population_colour(project, self._pair[1]), factor, first
        )


def _pages(title: str, names: list[str]) -> dict[str, tuple[str, list[list[str]]]]:
    """By key: what the list calls each page, and its plots."""
    pages = {}
    for start in range(0, len(names), _PANELS):
        part = names[start : start + _PANELS]
        text = title if len(names) <= _PANELS else f"{title} {start + 1} to {start + len(part)}"
        pages[f"{title} {start}"] = text, [[name] for name in part]
    return pages
