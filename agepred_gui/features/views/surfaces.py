"""A density over time and age, or time and position: as maps, or in three dimensions."""

from dataclasses import replace
from typing import TYPE_CHECKING

from agepred.edits.scenarios import scenario_title
from agepred.presentation.age_charts import change_map, density_maps
from agepred.presentation.plot_spec import Drawing, HeatMap
from agepred.project.census import census_times
from agepred.project.schema import BASELINE
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import NO_AGES, RunView, Scrub, options, with_classes
from agepred_gui.plotting import opengl
from agepred_gui.plotting.plot import Plot
from agepred_gui.plotting.plot_grid import PlotGrid
from agepred_gui.shell.host import Host
from agepred_gui.shell.jobs import Job
from agepred_gui.widgets.text import ElidedLabel

if TYPE_CHECKING:
    from agepred_gui.plotting.surface_3d import Surface3D

NO_OPENGL = "3-D needs OpenGL, which is not available here."
_MOST_MAPS = 4  # each needs room for its colour bar
_EVERY = "every one"  # with a space, so that no population has it as its name


class SurfaceView(RunView):
    """Maps cannot lie on one another, so scenarios stand side by side, or as their difference."""

    reads_surfaces = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.over, self.species = Picker("What runs up the map"), Picker("Population")
        self.form, self.against = Picker("Map or 3-D"), Picker("Which scenarios")
        self.season, self.note = Picker("When to count"), ElidedLabel(tone="muted")
        row = self.add_controls(self.form, self.over, self.species, self.against, self.season)
        row.insertWidget(5, self.note, 1)
        self.grid = PlotGrid("Age and time", self._prepare)
        self.plots = self.grid.plots
        self.column.addWidget(self.grid, 1)
        self.surface_3d: Surface3D | None = None
        self._loading: Job | None = None
        self._has_opengl = True  # until it has been tried

    def _prepare(self, plot: Plot) -> None:
        plot.tool = Scrub(self.host)

    def draws(self, scenario: str) -> bool:
        return scenario in self._scenarios() or (
            scenario == BASELINE and self.against.key == "change"
        )

    def _scenarios(self) -> list[str]:
        current = self.document.scenario
        if self.against.key != "all":
            return [current]
        names = [run.scenario for run in self.host.runs.shown][:_MOST_MAPS]
        return names if current in names else [*names[:-1], current]

    def redraw(self) -> None:
        names = self._offer_choices()
        drawings = [drawing for name in names for drawing in self._maps(name)]
        if self.form.key == "3-D" and self.surface_3d is None:
            self._load_opengl()
        solid = self.surface_3d if self.form.key == "3-D" and drawings else None
        self.grid.setVisible(not solid)
        if self.surface_3d:
            self.surface_3d.setVisible(bool(solid))
        if solid and isinstance(heat := drawings[0].marks[0], HeatMap):
            solid.title = drawings[0].title
            solid.draw(
                heat, drawings[0].x, drawings[0].y, self.cursor_rule(), self.fit, self.excuse
            )
        else:
            cursor = self.cursor_rule("#d0d0d0")
            maps = [replace(drawing, marks=[*drawing.marks, cursor]) for drawing in drawings]
            self.grid.draw(maps, self.fit, self.excuse if names else NO_AGES)

    def _maps(self, name: str) -> list[Drawing]:
        by_position = self.over.key == "position"
        solved = replace(self.solved, whole_year=self.season.key == "year")
        if self.against.key == "change":
            return change_map(solved, name, by_position=by_position)
        return density_maps(solved, name, self._scenarios(), by_position=by_position)

    def _offer_choices(self) -> list[str]:
        """The populations to be mapped."""
        project, model, scenario = (
            self.document.project,
            self.document.model,
            self.document.scenario,
        )
        self.over.offer(
            [("position", "By position"), ("age", "By age")][0 if model.length else 1 :]
        )
        names = list(model.species) if self.over.key == "position" else with_classes(model)
        self.form.offer([("map", "Map"), ("3-D", "3-D")][: 2 if self._has_opengl and names else 1])
        flat, populations = self.form.key == "map", options(project, names)
        if flat and 1 < len(names) <= _MOST_MAPS:
            place = 0 if self.over.key == "position" else len(names)
            populations.insert(place, (_EVERY, "Every population"))
        self.species.offer(populations)
        scenarios = [("own", scenario_title(scenario))]
        if flat and names and self.species.key != _EVERY and len(self.host.runs.shown) > 1:
            scenarios.insert(0, ("all", "Scenarios side by side"))
        if names and scenario != BASELINE:
            scenarios.append(("change", "Change from baseline"))
        self.against.offer(scenarios)
        seasonal = names and self.over.key == "age" and census_times(project) is not None
        self.season.offer(
            [("means", "Yearly means"), ("year", "Through the year")] if seasonal else []
        )
        if self._has_opengl:
            unnamed = len(scenarios) == 1 and len(self.host.runs.shown) > 1 and names
            self.note.setText(scenario_title(scenario) if unnamed else "")
        return names if self.species.key in (_EVERY, "") else [self.species.key]

    def _load_opengl(self) -> None:
        if self._loading is None:
            self._loading = Job(lambda job: opengl.load())
            self._loading.finished.connect(self._build_3d)
            self._loading.start()

    def _build_3d(self) -> None:
        from agepred_gui.plotting.surface_3d import Surface3D

        if renderer := opengl.make_renderer():
            self.surface_3d = Surface3D(renderer)
            self.column.addWidget(self.surface_3d, 1)
        else:
            self._has_opengl = False
            self.note.setText(NO_OPENGL)
        self.schedule()
