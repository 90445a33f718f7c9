"""The animals at the time cursor: by age or stage, as a pyramid, and along a strip."""

from agepred.analysis.grids import nearest
from agepred.presentation.age_charts import age_by_position, age_curves, along_strip, pyramid
from agepred.project.wording import when
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import NO_AGES, RunView, options, with_classes
from agepred_gui.plotting.plot import Plot
from agepred_gui.shell.host import Host
from agepred_gui.widgets.text import ElidedLabel

_BY_AGE = [("curve", "Curve"), ("pyramid", "Pyramid")]
_IN_SPACE = [("places", "Age by position"), ("strip", "Along the strip")]


class AgesView(RunView):
    reads_surfaces = True

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.mode, self.species = Picker("What to show"), Picker("Population")
        self.beside = Picker("The left side of the pyramid")
        self.when = ElidedLabel(tone="muted")
        self.plot = Plot("Age structure")
        self.add_controls(self.mode, self.species, self.beside).insertWidget(3, self.when, 1)
        self.column.addWidget(self.plot)

    def _offer_choices(self) -> None:
        project, model = self.document.project, self.document.model
        names = with_classes(model)
        self.species.offer(options(project, names))
        modes = _BY_AGE[::-1] if project.is_community else _BY_AGE
        if model.length:
            modes = [*_IN_SPACE, *modes]
        if not names:
            modes = [mode for mode in modes if mode[0] == "strip"]
        self.mode.offer(modes)
        partners = []
        if self.mode.key == "pyramid":
            stages = model.species[self.species.key].stages
            alike = [
                n for n in names if n != self.species.key and model.species[n].stages == stages
            ]
            partners = [(name, f"Beside {project.listed([name])}") for name in alike]
        usual = "the baseline" if len(self.host.runs.shown) > 1 else "the start"
        self.beside.offer([("", f"Beside {usual}"), *partners])

    def redraw(self) -> None:
        self._offer_choices()
        solved, time, name = self.solved, self.host.time_cursor.time, self.species.key
        self.when.setText(when(solved.project, time) if self.mode.key else "")
        surfaces, remark = solved.surfaces(name).values(), ""
        if self.mode.key == "strip":
            drawing = along_strip(solved, time)
        elif not surfaces:
            self.plot.show_message(self.excuse if name else NO_AGES)
            return
        else:
            if self.mode.key == "pyramid":
                drawing = pyramid(solved, name, time, self.beside.key)
            else:
                draw = age_by_position if self.mode.key == "places" else age_curves
                drawing = draw(solved, name, time)
            rows = [(surface, nearest(surface.time, time)) for surface in surfaces]
            if all(row is not None and not surface.density[row].any() for surface, row in rows):
                remark = "None are alive at this time."
        if not drawing.marks:
            remark = "The run has not reached this time."
        self.plot.show_drawing(drawing, self.fit, self.excuse or remark)
