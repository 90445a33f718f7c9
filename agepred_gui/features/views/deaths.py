"""Deaths by cause: by age or stage, or through time."""

from dataclasses import replace

from agepred.analysis.deaths import deaths_at, deaths_in_all
from agepred.analysis.grids import nearest
from agepred.arrays import Array
from agepred.presentation.death_charts import deaths_by_age, deaths_over_time
from agepred.solvers.result import Result
from agepred.system.compiling import compile_system
from agepred.system.equations import System
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import UNHURRIED, RunView, Scrub, options, with_classes
from agepred_gui.plotting.plot import Plot
from agepred_gui.shell.host import Host


class DeathsView(RunView):
    patience = UNHURRIED
    reads_surfaces = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.mode, self.species = Picker("What to show"), Picker("Population")
        self.plot = Plot("Deaths by cause")
        self.plot.tool = Scrub(host, lambda: self.mode.key == "time")
        self.add_controls(self.species, self.mode)
        self.column.addWidget(self.plot)
        # By scenario: its result, its equations, and the whole run's deaths by population.
        self._known: dict[str, tuple[Result, System, dict[str, dict[str, Array]]]] = {}

    def redraw(self) -> None:
        model, solved = self.document.model, self.solved
        self.species.offer(options(solved.project, list(model.species)))
        name, modes = self.species.key, [("time", "Over time")]
        if name in with_classes(model):
            by = "By stage" if model.species[name].stages else "By age"
            modes = [("whole", f"{by}, whole run"), ("now", f"{by}, at the cursor"), *modes]
        self.mode.offer(modes)
        self._known = {key: known for key, known in self._known.items() if key in solved.results}
        if self.mode.key == "time":
            drawing = deaths_over_time(solved, name)
            if drawing.marks:
                drawing = replace(drawing, marks=[*drawing.marks, self.cursor_rule()])
        elif surfaces := solved.surfaces(name):
            time = self.host.time_cursor.time if self.mode.key == "now" else None
            deaths = {
                scenario: self._deaths(scenario, solved.results[scenario], name, time)
                for scenario, surface in surfaces.items()
                if time is None or nearest(surface.time, time) is not None
            }
            drawing = deaths_by_age(solved, name, deaths, time)
        else:
            self.plot.show_message(self.excuse)
            return
        remark = "" if drawing.marks else "No deaths to show."
        self.plot.show_drawing(drawing, self.fit, self.excuse or remark)

    def _deaths(
        self, scenario: str, result: Result, name: str, time: float | None
    ) -> dict[str, Array]:
        if scenario not in self._known or self._known[scenario][0] is not result:
            run = next(run for run in self.host.runs.shown if run.scenario == scenario)
            self._known[scenario] = result, compile_system(run.project), {}
        _, system, whole = self._known[scenario]
        if time is not None:
            return deaths_at(system, result, name, time)
        if name not in whole:
            whole[name] = deaths_in_all(system, result, name)
        return whole[name]
