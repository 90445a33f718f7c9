"""The window's own commands, and its toolbar."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton, QWidget

from agepred.project.schema import BASELINE
from agepred_gui.shell.host import Host
from agepred_gui.widgets.choice import Choice
from agepred_gui.widgets.icons import set_icon
from agepred_gui.widgets.text import PlainLabel, menu_text, tooltip
from agepred_resources import FIELD_GROUP, examples

Key = QKeySequence.StandardKey


def add_file_commands(host: Host) -> None:
    add, menu, files = partial(host.add_action, "File"), host.menus["File"], host.files
    new = add("&New", files.new, shortcut=Key.New, tip="Start a study from illustrative values")
    opening = add("&Open…", files.open, shortcut=Key.Open, tip="Open a study")
    for title, fill in (("Open &recent", _list_recent), ("E&xamples", _list_examples)):
        submenu = menu.addMenu(title)
        submenu.setToolTipsVisible(True)
        submenu.aboutToShow.connect(partial(fill, host, submenu))
    menu.addSeparator()
    save = add("&Save", files.save, shortcut=Key.Save, tip="Save the study")
    add("Save &As…", files.save_as, shortcut="Ctrl+Shift+S", tip="Save under another name")
    menu.addSeparator()
    for action, icon in ((new, "new"), (opening, "open"), (save, "save")):
        set_icon(action, icon)


def _list_recent(host: Host, menu: QMenu) -> None:
    menu.clear()
    for path in host.files.recent():
        text = menu_text(f"{Path(path).name} — {Path(path).parent.name}")
        menu.addAction(text, partial(host.files.open, path)).setToolTip(tooltip(path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)
    else:
        menu.addSeparator()
        menu.addAction("Clear this list", partial(host.settings.remove, "recent"))


def _list_examples(host: Host, menu: QMenu) -> None:
    if not menu.isEmpty():
        return
    group = ""
    for example in sorted(examples(), key=lambda example: example.group != FIELD_GROUP):
        if example.group != group:
            group = example.group
            menu.addSeparator()
            menu.addAction(menu_text(group)).setEnabled(False)
        text = "    " + menu_text(example.title)
        action = menu.addAction(text, partial(host.files.open_example, example.name))
        action.setToolTip(tooltip(example.notes))


def add_undo_commands(host: Host) -> None:
    history = host.document.history
    undo, redo = history.createUndoAction(host, "&Undo"), history.createRedoAction(host, "&Redo")
    undo.setShortcut(Key.Undo)
    redo.setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
    for action, name in ((undo, "Undo"), (redo, "Redo")):
        set_icon(action, name.lower())
        host.commands[name] = action
        host.menus["Edit"].addAction(action)
    host.menus["Edit"].addSeparator()


def add_run_commands(host: Host) -> None:
    add = partial(host.add_action, "Scenario")
    tip = "Solve every scenario again. An edit does this by itself"
    set_icon(add("&Run", host.runs.restart, shortcut="F5", tip=tip), "run", "good")
    set_icon(add("&Stop", host.runs.stop, shortcut="Ctrl+.", tip="Stop solving"), "stop", "error")
    host.menus["Scenario"].addSeparator()


class Toolbar(QToolBar):
    def __init__(self, host: Host, model_selector: QWidget) -> None:
        super().__init__("Toolbar")
        self.host = host
        self.setObjectName("toolbar")
        self.setMovable(False)
        self.setIconSize(QSize(16, 16))
        self._add("New", "Open", "Save")
        self._add("Undo", "Redo")
        label = PlainLabel(" &Model ", tone="muted")
        label.setBuddy(model_selector)
        self.addWidget(label)
        self.addWidget(model_selector)
        self._add("Run", "Stop", labelled=True)
        self._add("New scenario", "Add event", labelled=True)
        self.target = Choice()
        self.target.setAccessibleName("Where edits go")
        self.target.setMinimumContentsLength(26)
        self.target.activated.connect(lambda: host.document.direct_edits(self.target.currentData()))
        self._target_label = PlainLabel(" Edits go to ")
        self._target_row = [self.addWidget(self._target_label), self.addWidget(self.target)]
        self._offered: list[str] = []
        host.document.changed.connect(self._follow)
        host.runs.updated.connect(self._follow)
        self._follow()

    def _add(self, *names: str, labelled: bool = False) -> None:
        for name in names:
            action: QAction = self.host.commands[name]
            self.addAction(action)
            if action.statusTip():
                keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
                action.setToolTip(f"{action.statusTip()} ({keys})")
            button = self.widgetForAction(action)
            if labelled and isinstance(button, QToolButton):
                action.setIconText(name)
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.addSeparator()

    def _follow(self) -> None:
        document = self.host.document
        self.host.commands["Stop"].setEnabled(self.host.runs.busy and not document.dragging)
        if document.dragging:
            return
        if (names := document.project.scenario_names) != self._offered:
            self._offered = names
            self.target.clear()
            self.target.addItem("Baseline, and so every scenario", BASELINE)
            for name in names[1:]:
                self.target.addItem(f"Only “{name}”", name)
            for part in self._target_row:
                part.setVisible(len(names) > 1)
        self.target.choose(document.target)
        self._target_label.set_bold(document.target != BASELINE)
        self._target_label.set_tone("muted" if document.target == BASELINE else "warning")
