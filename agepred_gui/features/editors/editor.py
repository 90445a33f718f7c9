"""The function and kernel editor."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QHBoxLayout, QMenu, QVBoxLayout

from agepred.project.inputs import Curve
from agepred_gui.features.editors.form_bar import FormBar
from agepred_gui.features.editors.gallery import Gallery
from agepred_gui.features.editors.input_context import Body
from agepred_gui.features.editors.input_preview import InputPreview, preview_input
from agepred_gui.features.editors.pages import (
    ClassesPage,
    ConstantPage,
    DrawnPage,
    FormulaPage,
    Page,
    PaintedPage,
    SeasonPage,
    StablePage,
    TablePage,
)
from agepred_gui.features.editors.pictures import Picture
from agepred_gui.features.editors.shape_page import ShapePage
from agepred_gui.features.editors.study_view import StudyView
from agepred_gui.features.editors.target import Target, announce_slider
from agepred_gui.features.editors.tools import MapTool, PointDragger
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import UNHURRIED
from agepred_gui.plotting.plot import Plot
from agepred_gui.plotting.scales import Fit
from agepred_gui.shell.host import Host
from agepred_gui.shell.jobs import Latest
from agepred_gui.widgets.text import PlainLabel, tooltip

_PAGES: dict[str, type[Page]] = {
    "constant": ConstantPage,
    "formula": FormulaPage,
    "shape": ShapePage,
    "pattern": ShapePage,
    "table": TablePage,
    "matrix": TablePage,
    "by_age": ClassesPage,
    "by_stage": ClassesPage,
    "season": SeasonPage,
    "drawn": DrawnPage,
    "painted": PaintedPage,
    "stable": StablePage,
    "even": StablePage,
}
_SIDE_WIDTHS = {"table": 190, "by_age": 170, "by_stage": 210, "matrix": 310}


class InputEditor(StudyView):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.input = Picker("Input to edit")
        self.bar, self.gallery = FormBar(self, self.target), Gallery()
        self.footer = PlainLabel(tone="muted", wrap=True)
        self.footer.setContentsMargins(6, 2, 6, 3)
        self.dragger, self.map_tool = (
            PointDragger(self.target, self.schedule),
            MapTool(self.target, self.schedule),
        )
        self.map_tool.brush = lambda: (
            self.page.brush() if isinstance(self.page, PaintedPage) else None
        )
        self.page: Page | None = None
        self._pages: dict[type[Page], Page] = {}
        self._editing: tuple[object, ...] = ()
        self._complaint = self._fault = self._facts = ""
        self._remark: tuple[object, str] = (None, "")  # about one value of the input
        self._parameters = self.document.project.parameters
        self._good: list[Picture] = []
        self._fresh = True  # the axes have yet to be fitted to this input
        self._previewing = Latest(self)
        top = self.add_controls(self.input)
        top.insertWidget(1, self.bar.form)
        top.insertWidget(2, self.bar.over)
        top.addWidget(self.gallery.picker)
        self._above, self._beside = QVBoxLayout(), QHBoxLayout()
        self._above.addWidget(self.bar.total_row)
        self._above.addWidget(self.bar.factor_row)
        self._beside.addWidget(self.gallery, 1)
        self.column.addLayout(self._above)
        self.column.addLayout(self._beside, 1)
        self.column.addWidget(self.footer)
        self._connect()
        self._offer_inputs()

    def _connect(self) -> None:
        for signal in (self.document.changed, self.bar.changed, self.gallery.rearranged):
            signal.connect(self.schedule)
        self.document.opened.connect(self._forget)
        self._previewing.succeeded.connect(self._show_preview)
        self._previewing.failed.connect(lambda error: self._complain(str(error)))
        self.gallery.picker.activated.connect(self.schedule)
        self.gallery.plot_added.connect(self._adopt)
        self.bar.remarked.connect(self._note_remark)
        self.bar.complained.connect(self._complain)
        self.bar.converted.connect(self._note_conversion)
        remove = QShortcut(self.gallery)
        remove.setKeys([QKeySequence(key) for key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)])
        remove.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        remove.activated.connect(lambda: self.dragger.remove(self.dragger.chosen))

    def schedule(self) -> None:
        self.under_mouse, flat = self.dragger.active or self.map_tool.active, self.document.flat
        value = repr(flat.inputs.get(self.input.key))
        follows = any(
            name in value for name, _ in flat.parameters.items() - self._parameters.items()
        )
        self.patience = 0 if self.under_mouse or follows else UNHURRIED
        super().schedule()

    def target(self) -> Target:
        self._offer_inputs()
        return Target(self.document, self.input.key, int(self.bar.part.key or 0))

    def edit(self, key: str) -> None:
        self._offer_inputs()
        self.input.choose(key)
        self.schedule()
        self.catch_up()

    def _offer_inputs(self) -> None:
        # The first is the one shown at first, and a length or a maximum age has no curve.
        entries = sorted(self.document.model.inputs, key=lambda entry: entry.role == "extent")
        self.input.offer([(entry.key, entry.label) for entry in entries if entry.role != "matrix"])

    def _forget(self) -> None:
        self._editing = ()

    def redraw(self) -> None:
        self._offer_inputs()
        editing = (self.document.project.model, self.document.scenario, self.input.key)
        fresh, self._editing = editing != self._editing, editing
        if fresh:
            self._fresh = True
            self.bar.forget()
            self._complaint, self._good, self.dragger.chosen = "", [], None
            for page in self._pages.values():
                page.forget()
        target = self.target()
        self.input.setToolTip(tooltip(target.context.entry.help))
        self.bar.show_target(target)
        self._show_page(target)
        work = partial(preview_input, target, self.map_tool.cut, self.dragger.chosen)
        if not target.context.study.bulky:
            self._previewing.cancel()
            self._show_preview(work())
            return
        if fresh:
            self._show_preview(InputPreview([], "Drawing…", ""))
            self._fresh = True
        if fresh or not (self.document.dragging and self._previewing.busy):
            self._previewing.request(lambda job: work())

    def _show_preview(self, preview: InputPreview) -> None:
        target = self.target()
        if preview.pictures is not None:  # otherwise the last good curve stays
            self._good = preview.pictures
        self._facts, self._fault = preview.facts, preview.fault
        fit: Fit = "hold" if self.document.dragging else "fit" if self._fresh else "calm"
        self._fresh = False
        self.gallery.show_pictures(target.context.entry.label, self._good, fit)
        self._give_tools(target)
        self._write_footer()
        self._parameters = target.context.project.parameters

    def _page(self, kind: type[Page]) -> Page:
        if kind not in self._pages:
            page = self._pages[kind] = kind(self.target)
            page.hide()
            page.complained.connect(self._complain)
            page.slider_made.connect(lambda name: announce_slider(self.host, name))
            if page.beside:
                self._beside.insertWidget(0, page)
            else:
                self._above.addWidget(page)
        return self._pages[kind]

    def _show_page(self, target: Target) -> None:
        form = self.bar.focus_form
        page = self._page(_PAGES[form])
        if page is not self.page:
            if self.page:
                self.page.forget()
                self.page.hide()
            self.page, self._complaint = page, ""
            page.show()
        if page.beside:
            page.setFixedWidth(_SIDE_WIDTHS.get(form, 270) * self.fontMetrics().height() // 15)
        page.show_target(target)

    def _give_tools(self, target: Target) -> None:
        self.dragger.plot = None
        for key, plot in self.gallery.showing.items():
            plot.tool = None
            if key == "map":
                plot.tool = self.map_tool
                spans = [axis.span or (0.0, 1.0) for axis in plot.axes]
                self.map_tool.ends = spans[0][1], spans[1][1]
            elif key == self._good[0].key and isinstance(target.focus, Curve):
                plot.tool, self.dragger.plot = self.dragger, plot

    def _adopt(self, plot: Plot) -> None:
        def extend(menu: QMenu, x: float, y: float) -> None:
            if plot is self.dragger.plot and (place := self.dragger.point_near(x, y)) is not None:
                menu.addAction("Remove this point\tDelete", lambda: self.dragger.remove(place))

        plot.menu_opening.connect(extend)

    def _note_conversion(self, origin: Body, value: Body) -> None:
        if isinstance(value, str) and isinstance(page := self._page(ShapePage), ShapePage):
            page.start_from(origin, value)

    def _note_remark(self, text: str) -> None:
        self._remark = self.target().whole, text

    def _complain(self, text: str) -> None:
        self._complaint = text
        self._write_footer()

    def _write_footer(self) -> None:
        about, remark = self._remark
        remark *= about == self.document.flat.inputs.get(self.input.key)
        problem = self._complaint or self._fault
        self.footer.setText(problem or " ".join(filter(None, [remark, self._facts])))
        self.footer.set_tone("error" if problem else "text")
