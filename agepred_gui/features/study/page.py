"""What the pages of a field study have in common."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QObject
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QWidget,
)

from agepred.errors import InputError
from agepred.project.checking import check_project
from agepred.project.schema import Project
from agepred_gui.features.editors.study_view import StudyView
from agepred_gui.features.views.view import UNHURRIED
from agepred_gui.shell.host import Host
from agepred_gui.widgets.forms import sentence
from agepred_gui.widgets.text import PlainLabel


class StudyPage(StudyView):
    """Its widgets are built afresh when `outline` changes, and otherwise only shown new values."""

    patience = UNHURRIED

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.buttons: dict[str, QPushButton] = {}
        self.followers: list[Callable[[], object]] = []  # each shows one present value
        self.top = QHBoxLayout()
        self.top.setContentsMargins(8, 4, 8, 4)
        self.area = QScrollArea(widgetResizable=True)
        self.area.setFrameShape(QFrame.Shape.NoFrame)
        self.problem = PlainLabel(tone="error", wrap=True)
        self.problem.setContentsMargins(8, 2, 8, 4)
        self.problem.hide()
        self.column.addLayout(self.top)
        self.column.addWidget(self.area, 1)
        self.column.addWidget(self.problem)
        self._outline: object = None
        self._refusal = ""
        self.document.opened.connect(self._forget)
        self.document.changed.connect(self._follow)
        host.runs.updated.connect(self._show_problem)

    def outline(self) -> object:
        raise NotImplementedError

    def build(self) -> QWidget:
        raise NotImplementedError

    def add_button(
        self, text: str, tip: str, slot: Callable[[], object] | None = None
    ) -> QPushButton:
        button = self.buttons[text.removesuffix("…")] = QPushButton(text)
        button.setToolTip(tip)
        if slot:
            button.clicked.connect(lambda: slot())
        self.top.addWidget(button)
        return button

    def edit(self, project: Project, label: str, merge: str = "") -> None:
        """Raises InputError rather than make a study that could not be saved."""
        check_project(project)
        self.document.edit(project, label, merge=merge)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """An InputError is shown under the page, and the fields go back to the study's values."""
        try:
            yield
        except InputError as error:
            self.complain(sentence(error))
        self.schedule()

    def complain(self, text: str) -> None:
        self._refusal = text
        self._show_problem()

    def _show_problem(self) -> None:
        run = self.host.runs.current
        text = self._refusal or (run.problem if run else "")
        self.problem.setText(text)
        self.problem.setVisible(bool(text))

    def _forget(self) -> None:
        self._outline = None
        self._discard()

    def _follow(self) -> None:
        self.complain("")
        self.schedule()

    def _discard(self) -> None:
        self.followers = []
        if old := self.area.widget():
            for part in old.findChildren(QObject):
                if hasattr(part, "committed") or hasattr(part, "editingFinished"):
                    part.blockSignals(True)  # losing the focus would commit to what is gone
            old.hide()
            self.area.takeWidget().deleteLater()

    def set_aside(self) -> None:
        if not self.document.project.is_community or self.outline() != self._outline:
            self._forget()

    def redraw(self) -> None:
        if not self.document.project.is_community:
            self._forget()
            return
        if (outline := self.outline()) != self._outline:
            focus = self.window().focusWidget()
            held = focus.accessibleName() if focus and self.area.isAncestorOf(focus) else ""
            self._outline = outline
            self._discard()
            self.area.setWidget(body := self.build())
            body.show()
            for part in body.findChildren(QWidget) if held else ():
                if part.accessibleName() == held:
                    part.setFocus()
        for follow in self.followers:
            follow()


class Form(QGridLayout):
    """Labelled fields, so many to a row."""

    def __init__(self, across: int) -> None:
        super().__init__()
        self._across, self._count = across, 0
        self.setVerticalSpacing(4)
        for place in range(across):
            self.setColumnStretch(2 * place + 1, 1)

    def add(self, text: str, field: QWidget) -> None:
        row, place = divmod(self._count, self._across)
        self._count += 1
        self.addWidget(PlainLabel(text), row, 2 * place)
        self.addWidget(field, row, 2 * place + 1)
