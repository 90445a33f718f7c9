"""A row for each input that the model declares."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from agepred.errors import InputError
from agepred.model.declaration import Input, Model
from agepred.project.describing import describe_input
from agepred.project.inputs import Headcount, InputValue
from agepred_gui.features.editors.formula_field import FormulaField
from agepred_gui.features.editors.pages import when_empty
from agepred_gui.features.editors.study_view import StudyView
from agepred_gui.features.editors.target import Target, announce_slider
from agepred_gui.features.editors.thumbnail import Thumbnail
from agepred_gui.features.views.picker import Picker
from agepred_gui.features.views.view import UNHURRIED
from agepred_gui.shell.host import Host
from agepred_gui.widgets.forms import sentence
from agepred_gui.widgets.icons import icon_button
from agepred_gui.widgets.text import ElidedLabel, PlainLabel, menu_text, shortened, tooltip


class InputRow(QWidget):
    """A number, a formula or a headcount is typed here; the picture opens the editor."""

    opened = Signal(str)

    def __init__(self, host: Host, entry: Input) -> None:
        super().__init__()
        self.host, self.entry = host, entry
        self.title, self.unit = ElidedLabel(), ElidedLabel(tone="muted")
        self.field, self.thumbnail = FormulaField(may_be_empty=not entry.required), Thumbnail()
        self.slider = icon_button("slider", "Add a slider for this input")
        self.revert = icon_button("undo", "Go back to the baseline's value")
        self.problem, self.declare = PlainLabel(tone="error", wrap=True), QPushButton()
        self.title.setText(f"{entry.label} {entry.symbol}")
        self.field.setAccessibleName(entry.label)
        self.field.vet = self._vet
        self.field.installEventFilter(self)
        self.thumbnail.setAccessibleName(f"Edit {entry.label.lower()}")
        self.thumbnail.setToolTip("Open in the editor: shapes, tables, drawing")
        self._lay_out()
        self.field.committed.connect(self._commit)
        self.field.checked.connect(self._report)
        self.thumbnail.clicked.connect(self._open)
        self.slider.clicked.connect(self._add_slider)
        self.revert.clicked.connect(self._revert)
        self.declare.clicked.connect(self._declare)

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(2)
        grid.setVerticalSpacing(1)
        grid.addWidget(self.title, 0, 0, 1, 4)
        grid.addWidget(self.field, 1, 0)
        grid.addWidget(self.revert, 1, 1)
        grid.addWidget(self.slider, 1, 2)
        grid.addWidget(self.thumbnail, 1, 3, 2, 1, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self.unit, 2, 0, 1, 3)
        grid.addWidget(self.problem, 3, 0, 1, 4)
        grid.addWidget(self.declare, 4, 0, 1, 4, Qt.AlignmentFlag.AlignLeft)
        grid.setColumnStretch(0, 1)
        self.problem.hide()
        self.declare.hide()

    def _target(self) -> Target:
        return Target(self.host.document, self.entry.key)

    def refresh(self) -> None:
        target, document = self._target(), self.host.document
        context, whole = target.context, target.whole
        typed = whole.total if isinstance(whole, Headcount) else whole
        unit = context.unit
        if isinstance(whole, Headcount):
            unit = (
                "animals, stable age distribution"
                if whole.shape is None and self.entry.ages
                else "animals in all"
            )
        if isinstance(typed, str) and typed in context.project.parameters:
            unit = f"= {describe_input(context.project.parameters[typed])} {unit}"
        given, own = context.project.inputs, self.entry.key.removesuffix("mortality")
        # The stated survival already sets a death rate, and this one only adds to it.
        extra = self.entry.role == "mortality" and bool(
            given.keys() & {f"{own}survival", f"{own}transitions"}
        )
        if extra:
            unit += ", beyond the deaths that survival already gives"
            typed = typed if self.entry.key in given else None
        self.field.setPlaceholderText("Set by survival" if extra else when_empty(self.entry))
        self.unit.setText(unit)
        self.setToolTip(tooltip(f"{self.entry.help}\nUnit: {context.unit}"))
        self.field.scope = (
            context.study.parameters if isinstance(whole, Headcount) else context.scope
        )
        self.field.setReadOnly(not isinstance(typed, int | float | str | None))
        shown = typed if isinstance(typed, int | float | str | None) else describe_input(typed)
        self.field.show_value(shown, context.study.fault(self.entry.key))
        self.thumbnail.show_input(context)
        if extra and typed is None:  # a line along 0 would say that none die
            self.thumbnail.hide()
        self.slider.setEnabled(whole is not None and shown not in context.project.parameters)
        changed = bool(document.overrides and self.entry.key in document.overrides.inputs)
        self.revert.setVisible(changed)
        self.title.set_tone("accent" if changed else "text")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonRelease and self.field.isReadOnly():
            self._open()
        return False

    def _open(self) -> None:
        self.opened.emit(self.entry.key)

    def _whole(self, typed: float | str) -> InputValue:
        whole = self._target().whole
        return replace(whole, total=typed) if isinstance(whole, Headcount) else typed

    def _vet(self, typed: float | str) -> InputError | None:
        key = self.entry.key
        return self._target().context.study.with_input(key, self._whole(typed)).fault(key)

    def _commit(self, typed: float | str | None, merge: str) -> None:
        if self.entry in self.host.document.model.inputs:
            value = None if typed is None else self._whole(typed)
            self.host.document.set_input(self.entry.key, value, merge=merge)
            self.refresh()

    def _report(self) -> None:
        problem, name = self.field.problem, self.field.unknown_name
        self.problem.setText(sentence(problem) if problem else "")
        self.problem.setVisible(problem is not None)
        self.declare.setText(menu_text(f"Add parameter {shortened(name, 20)}"))
        self.declare.setVisible(bool(name) and self._target().may_declare(name))

    def _add_slider(self) -> None:
        self.field.commit()
        announce_slider(self.host, self._target().add_slider())

    def _revert(self) -> None:
        self.host.document.set_input(self.entry.key, None)

    def _declare(self) -> None:
        name = self.field.unknown_name
        self._target().declare(name, self._whole(self.field.text().strip()))
        announce_slider(self.host, name)


class InputsForm(StudyView):
    patience = UNHURRIED

    opened = Signal(str)  # the key of an input that the user wants in the editor

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.rows: dict[str, InputRow] = {}
        self.area = QScrollArea(widgetResizable=True)
        self.area.setFrameShape(QFrame.Shape.NoFrame)
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.area.setMinimumWidth(230)
        self.group = Picker("Whose inputs")  # a community has too many to list at once
        self.add_controls(self.group).setContentsMargins(8, 0, 4, 0)
        self.column.addWidget(self.area)
        self._model: Model | None = None
        self._group = self._scenario = ""
        self.document.changed.connect(self._follow)
        self.document.opened.connect(self._forget)
        self.catch_up()

    def _forget(self) -> None:
        self._scenario = ""

    def _follow(self) -> None:
        self.schedule()
        # A row must never stand for another model's input, or another scenario's, even briefly.
        if (self._model, self._scenario) != (self.document.model, self.document.scenario):
            self.catch_up()

    def redraw(self) -> None:
        groups = dict.fromkeys(entry.group for entry in self.document.model.inputs)
        self.group.offer([(group, group or "The strip") for group in groups])
        if (self._model, self._group) != (self.document.model, self.group.key):
            self._rebuild()
        for row in self.rows.values():
            if self._scenario != self.document.scenario:
                row.field.forget()
            row.refresh()
        self._scenario = self.document.scenario

    def set_aside(self) -> None:
        if (self._model, self._scenario) != (self.document.model, self.document.scenario):
            self._discard()

    def _discard(self) -> None:
        for row in self.rows.values():
            row.field.blockSignals(True)  # losing the focus would commit it
        if old := self.area.takeWidget():
            old.deleteLater()
        self.rows, self._model = {}, None

    def _rebuild(self) -> None:
        self._discard()
        self._model, self._group = self.document.model, self.group.key
        entries = [e for e in self._model.inputs if e.group == self._group and e.role != "matrix"]
        self.rows = {entry.key: InputRow(self.host, entry) for entry in entries}
        sheet = QWidget()
        column = QVBoxLayout(sheet)
        column.setContentsMargins(8, 6, 6, 6)
        column.setSpacing(7)
        for row in self.rows.values():
            row.opened.connect(self.opened)
            column.addWidget(row)
        column.addStretch()
        self.area.setWidget(sheet)
