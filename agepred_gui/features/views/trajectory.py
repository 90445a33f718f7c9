"""Any population or measure against another, or a population's growth against its numbers."""

from dataclasses import replace

import numpy as np

from agepred.arrays import Array
from agepred.presentation.number_charts import path, trajectory_drawing, usual_pair
from agepred.presentation.plot_spec import Line, Mark, Points
from agepred.presentation.solved import Solved
from agepred.solvers.result import Result
from agepred_gui.features.views.overlays import overlays
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import RunView, options, season_options
from agepred_gui.plotting.plot import Plot
from agepred_gui.shell.host import Host


class TrajectoryView(RunView):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.up, self.across = Picker("What runs up the plot"), Picker("What runs across the plot")
        self.season = Picker("When to count")
        self.add_controls(self.up, self.across, self.season)
        self.plot = Plot("Trajectory")
        self.plot.clicked.connect(self._move_cursor)
        self.column.addWidget(self.plot)
        self._overlays = overlays(host)
        self._overlays.changed.connect(self.schedule)

    @property
    def solved(self) -> Solved:
        return replace(super().solved, whole_year=self.season.key == "year")

    def _offer_choices(self) -> None:
        project, model = self.document.project, self.document.model
        names, (across, up) = [*model.species, *model.measures], usual_pair(project)
        choice = len(names) > 2 or bool(model.measures)
        across_names = dict.fromkeys([across, *names] if choice else [across])
        self.across.offer([(name, f"against {project.listed([name])}") for name in across_names])
        ups = options(project, [name for name in names if name != self.across.key])
        ups.append(("", "Growth per head"))
        ups.sort(key=lambda option: option[0] != up)
        self.up.offer(ups if choice else ups[:1])
        self.season.offer(season_options(project))

    def _path(self, result: Result) -> tuple[Array, Array, Array]:
        return path(self.solved, result, self.across.key, self.up.key)

    def _current_path(self) -> tuple[Array, Array, Array] | None:
        names = filter(None, (self.across.key, self.up.key))
        result = self.solved.having(*names).get(self.document.scenario)
        found = self._path(result) if result else None
        return found if found and len(found[0]) else None

    def redraw(self) -> None:
        self._offer_choices()
        across, up = self.across.key, self.up.key
        drawing = trajectory_drawing(self.solved, across, up)
        paths = [
            np.array([m.x, m.y]) for m in drawing.marks if isinstance(m, Line) and np.size(m.x)
        ]
        marks = list(drawing.marks)
        for overlay in self._overlays.shown.values():
            if overlay.result and {across, up or across} <= overlay.result.species.keys():
                marks.append(Line(*self._path(overlay.result)[1:], overlay.label, 1, width=1.0))
            extra = overlay.on_phase
            if callable(extra):
                extra = extra(across, up) if up else ()
            elif (across, up) != ("prey", "predators"):
                extra = ()
            for mark in extra if paths else ():
                marks += _near_and_remote(mark, paths) if isinstance(mark, Points) else [mark]
        if current := self._current_path():
            time, *sides = current
            cursor = self.host.time_cursor.time
            if self.solved.census is not None and cursor < time[-1] + 1:
                cursor = min(cursor, time[-1])
            x, y = ([np.interp(cursor, time, side, right=np.nan)] for side in sides)
            marks.append(Points(x, y, "Cursor", "accent", size=10, transient=True))
        self.plot.show_drawing(replace(drawing, marks=marks), self.fit, self.excuse)

    def _move_cursor(self, x: float, y: float) -> None:
        """To the moment when the path came nearest to a click."""
        if not (current := self._current_path()) or None in self.plot.ranges[:2]:
            return
        gaps = [
            (scale(values) - scale(clicked)) / (span[1] - span[0])
            for values, clicked, scale, span in zip(
                current[1:], (x, y), self.plot.scales, self.plot.ranges, strict=False
            )
            if span
        ]
        self.host.time_cursor.move(current[0][np.nan_to_num(np.hypot(*gaps), nan=np.inf).argmin()])


def _near_and_remote(mark: Points, paths: list[Array]) -> list[Mark]:
    """An equilibrium far from every path must not squash the paths into a corner."""
    visited, places = np.hstack(paths), np.array(np.atleast_1d(mark.x, mark.y), dtype=float)
    low, high = visited.min(axis=1, keepdims=True), visited.max(axis=1, keepdims=True)
    # The paths are heading for a stable one, which earns it more room.
    reach = (high - low) * (1.0 if mark.filled else 0.3) + 0.02 * np.abs(high)
    near = ((places >= low - reach) & (places <= high + reach)).all(axis=0)
    if near.all():
        return [mark]
    remote = replace(mark, label="", name=mark.name or mark.label, remote=True)
    x, y = places[:, near]
    return [remote, replace(mark, x=x, y=y)] if near.any() else [remote]
