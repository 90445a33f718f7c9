"""The main window."""

import sys
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QShowEvent
from PySide6.QtWidgets import QApplication, QMenu, QTabWidget, QWidget

from agepred.project.schema import Project
from agepred_gui.features.analysis import feature as analysis
from agepred_gui.features.editors import feature as editors
from agepred_gui.features.exporting import feature as exporting
from agepred_gui.features.fitting import feature as fitting
from agepred_gui.features.help import feature as manual
from agepred_gui.features.importing import feature as importing
from agepred_gui.features.panels import feature as panels
from agepred_gui.features.panels.model_selector import ModelSelector
from agepred_gui.features.papers import feature as papers
from agepred_gui.features.planning import feature as planning
from agepred_gui.features.risk import feature as risk
from agepred_gui.features.start.page import StartPage
from agepred_gui.features.study import feature as study
from agepred_gui.features.views import feature as views
from agepred_gui.shell import menus
from agepred_gui.shell.diagnostics import show_log
from agepred_gui.shell.header import Header
from agepred_gui.shell.host import Host
from agepred_gui.shell.jobs import stop_jobs
from agepred_gui.shell.layouts import Layouts
from agepred_gui.shell.preferences import Appearance, repair, store_state, stored_state
from agepred_gui.shell.status import RunStatus
from agepred_gui.shell.study_files import SUFFIX, study_name

FEATURES = (
    *(views, editors, panels, study, importing),
    *(papers, analysis, fitting, risk, planning, exporting, manual),
)
LARGEST_AT_FIRST = QSize(1920, 1080)


class MainWindow(Host):
    def __init__(
        self, project: Project, settings: QSettings | None = None, size: QSize | None = None
    ) -> None:
        super().__init__(project, settings)
        complaint = repair(self.settings)
        self.appearance = Appearance(self.settings, self)
        self.setAcceptDrops(True)
        self.setDockOptions(self.DockOption.AllowNestedDocks | self.DockOption.AllowTabbedDocks)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self._laid_out = False
        self._retitling = QTimer(self, singleShot=True)  # once, however many docks have moved
        self._retitling.timeout.connect(self._retitle_docks)
        self.layouts = Layouts(self)
        self.status = RunStatus(self)
        self.statusBar().addWidget(self.status, stretch=1)
        self.statusBar().setSizeGripEnabled(False)
        self._add_commands()
        self.model_selector = ModelSelector(self)
        self.toolbar = menus.Toolbar(self, self.model_selector)
        self.header = Header(self, self.commands["Notes"])
        self.addToolBar(self.toolbar)
        self.addToolBarBreak()
        self.addToolBar(self.header)
        self.rearranged.connect(self._show_bars)
        self._restore_layout(size)
        self.document.changed.connect(self.layouts.follow_study)
        self.document.changed.connect(self._entitle)
        self.document.saved.connect(self._entitle)
        self.document.drag_ended.connect(self._entitle)
        self.document.opened.connect(self._lead_with_something_to_edit)
        self._entitle()
        if complaint:
            self.notices.post("settings", complaint, "warning")

    def _add_commands(self) -> None:
        self.add_action(
            "File", "Start &page", self.show_start, tip="Your data, examples, the tutorial"
        )
        menus.add_file_commands(self)
        menus.add_undo_commands(self)
        menus.add_run_commands(self)
        for feature in FEATURES:
            feature.install(self)
            for name in ("File", "Analyse", "Help"):
                self.menus[name].addSeparator()  # Qt shows a run of them as one
        self.add_action("File", "&Quit", self.close, shortcut="Ctrl+Q")
        self.add_action("Help", "Show &log", lambda: show_log(self), tip="For reporting a fault")
        view = self.menus["View"]
        view.addSeparator()
        self._panels = view.addMenu("&Panels")
        for dock in self.docks.values():
            self._panels.addAction(dock.toggleViewAction())
            for signal in (dock.dockLocationChanged, dock.topLevelChanged, dock.visibilityChanged):
                signal.connect(self._retitle_docks_soon)
        # On macOS Qt's Ctrl is the Command key, with which Tab switches applications.
        control = "Meta" if sys.platform == "darwin" else "Ctrl"
        for text, key, step in (("Ne&xt", "Tab", 1), ("Pre&vious", "Shift+Tab", -1)):
            visit = partial(self._visit, step)
            self.add_action("View", f"{text} panel", visit, shortcut=f"{control}+{key}")
        notes = self.add_action("View", "&Notes", self._remember_notes, tip="The study's notes")
        notes.setCheckable(True)
        notes.setChecked(str(self.settings.value("notes")).lower() != "false")
        view.addMenu("&Appearance").addActions(self.appearance.actions())
        self.add_action("View", "&Reset layout", self.reset_layout, tip="Put every panel back")

    def _visit(self, step: int) -> None:
        """Dock tabs take no focus, so this is the keyboard's way to a panel behind another."""
        docks = [dock for dock in self.docks.values() if not dock.isHidden()]
        focus = QApplication.focusWidget() or self.focusWidget()
        at = next((n for n, dock in enumerate(docks) if focus and dock.isAncestorOf(focus)), -1)
        if docks:
            content = self.show_dock(docks[(at + step) % len(docks)].objectName())
            content.activateWindow()
            parts = (part for part in content.findChildren(QWidget) if _takes_keys(part))
            next(parts, content).setFocus(Qt.FocusReason.TabFocusReason)

    def _remember_notes(self) -> None:
        self.settings.setValue("notes", self.commands["Notes"].isChecked())

    def _entitle(self) -> None:
        if self.document.dragging and self.isWindowModified():
            return
        project = self.document.project
        parts = [study_name(project), *([project.title[:80]] if project.file else []), "AgePred"]
        parts = parts[-1:] if self.at_start else parts
        first, *rest = (" ".join(part.replace("[*]", "").split()) for part in parts if part)
        self.setWindowTitle(" — ".join([f"{first}[*]", *rest]))
        self.setWindowModified(self.document.modified)

    def _restore_layout(self, size: QSize | None) -> None:
        if size or not self.restoreGeometry(stored_state(self.settings, "geometry")):
            available = self.screen().availableSize() - QSize(0, 32)  # less the title bar
            self.resize(size or available.boundedTo(LARGEST_AT_FIRST))
        self.layouts.follow_study()

    def _show_bars(self) -> None:
        for bar in (self.toolbar, self.statusBar()):
            bar.setVisible(not self.at_start)
        self.header.fit()
        self._entitle()

    @property
    def at_start(self) -> bool:
        return self.layouts.kind == "start"

    def show_start(self) -> None:
        self.layouts.show_start(StartPage(self))

    def leave_start(self) -> None:
        self.layouts.follow_study()

    def reset_layout(self) -> None:
        self.leave_start()
        self.layouts.reset()

    def _lead_with_something_to_edit(self) -> None:
        self.leave_start()
        project = self.document.project
        first = "parameters" if project.parameters else "inputs"
        self.docks["animals" if project.is_community else first].raise_()
        if project.is_community:
            self.docks["summary"].raise_()

    def _retitle_docks_soon(self) -> None:
        self._retitling.start(0)

    def _retitle_docks(self) -> None:
        if QGuiApplication.mouseButtons():  # a change of title bar would end the drag
            self._retitling.start(100)
            return
        for dock in self.docks.values():
            beside = [other for other in self.tabifiedDockWidgets(dock) if not other.isHidden()]
            dock.retitle(tabbed=bool(beside) and not dock.isFloating())

    def createPopupMenu(self) -> QMenu:
        menu = QMenu(self)
        menu.addActions([*self._panels.actions(), self.commands["Reset layout"]])
        return menu

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._laid_out:
            self._laid_out = True
            self._retitle_docks()
            self.runs.restart()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(_dropped_file(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        if path := _dropped_file(event.mimeData()):
            event.acceptProposedAction()
            # Later, or the file manager would hang for as long as a dialog is open.
            QTimer.singleShot(0, self, lambda: self.open_any(path))

    def open_any(self, path: str) -> None:
        """A study is opened; anything else is taken for data."""
        if Path(path).suffix.lower() == SUFFIX:
            self.files.open(path)
        else:
            importing.import_file(self, path)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.confirm_discard():
            event.ignore()
            return
        store_state(self.settings, "geometry", self.saveGeometry())
        self.layouts.store()
        self.settings.sync()
        self.runs.stop()
        stop_jobs(0)
        self.files.close()
        super().closeEvent(event)


def _takes_keys(widget: QWidget) -> bool:
    by_tab = widget.focusPolicy() & Qt.FocusPolicy.TabFocus
    return bool(by_tab) and widget.isVisible() and widget.isEnabled()


def _dropped_file(data: QMimeData) -> str:
    return next((url.toLocalFile() for url in data.urls() if url.isLocalFile()), "")
