"""The list of scenarios, with what each one changes."""

from functools import partial

from PySide6.QtCore import QPoint, QPointF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QIcon, QKeyEvent, QPainter, QPixmap
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QMenu,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from agepred.edits import scenarios
from agepred.edits.values import move_to_baseline
from agepred.errors import InputError
from agepred.project.describing import Difference, differences
from agepred.project.schema import BASELINE, Scenario
from agepred_gui.shell.host import Host
from agepred_gui.widgets.icons import action_button, set_icon
from agepred_gui.widgets.text import menu_text, shortened, tooltip
from agepred_gui.widgets.theme import scenario_pen, theme
from agepred_gui.widgets.wrapping_tree import WrappingTree

_LINE = QSize(30, 12)
_NAME = Qt.ItemDataRole.UserRole


class ScenariosPanel(QWidget):
    """The selected scenario is the one that every other panel shows."""

    def __init__(self, host: Host) -> None:
        super().__init__()
        self.host, self.document = host, host.document
        self._shown: object = None
        self.tree = WrappingTree()
        self.tree.setAccessibleName("Scenarios")
        self.tree.setHeaderHidden(True)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setIconSize(_LINE)
        self.tree.setIndentation(_LINE.width() + 26)  # a change lines up under its scenario's name
        self.tree.setFrameShape(QFrame.Shape.NoFrame)
        self.tree.setMinimumHeight(50)
        self.tree.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tree.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self._add_actions()
        buttons = QHBoxLayout()
        buttons.setContentsMargins(4, 2, 4, 2)
        for action in (self.duplicate_action, self.promote_action, self.delete_action):
            buttons.addWidget(action_button(action))
        buttons.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.tree)
        layout.addLayout(buttons)
        self.tree.currentItemChanged.connect(self._select)
        self.tree.itemChanged.connect(self._item_edited)
        self.tree.customContextMenuRequested.connect(self._show_menu)
        self.document.changed.connect(self.refresh)
        self.document.drag_ended.connect(self.refresh)
        theme().changed.connect(self.refresh)
        self.refresh()

    def _add_actions(self) -> None:
        add = partial(self.host.add_action, "Scenario")
        self.new_action = add(
            "&New scenario",
            partial(self._copy, BASELINE, "New scenario"),
            shortcut="Ctrl+Shift+D",
            tip="Start from the baseline, change anything, and see both side by side",
        )
        self.duplicate_action = add(
            "&Duplicate scenario", self.duplicate, shortcut="Ctrl+D", tip="Copy this scenario"
        )
        self.rename_action = add("Re&name scenario", self.rename, tip="Rename this scenario (F2)")
        self.hide_action = add("&Hide scenario", self.toggle_hidden, tip="Leave it off the plots")
        self.hide_action.setCheckable(True)
        self.delete_action = add("De&lete scenario", self.delete, tip="Delete this scenario")
        self.promote_action = add(
            "&Move to baseline",
            self.promote,
            tip="Make the values that this scenario changes hold in every scenario",
        )
        set_icon(self.new_action, "scenario")
        for action, text, icon in (
            (self.duplicate_action, "Duplicate", "copy"),
            (self.promote_action, "Move to baseline", "undo"),
            (self.delete_action, "Delete", "delete"),
        ):
            action.setIconText(text)
            set_icon(action, icon)

    def item(self, name: str) -> QTreeWidgetItem:
        item = self.tree.topLevelItem(self.document.project.scenario_names.index(name))
        assert item
        return item

    def refresh(self) -> None:
        if self.document.dragging:
            return
        project, current = self.document.project, self.document.overrides
        changes = [differences(project, scenario) for scenario in project.scenarios]
        labels = [(scenario.name, scenario.hidden) for scenario in project.scenarios]
        state = (labels, changes, self.document.scenario, theme().dark)
        if state == self._shown:
            return
        self._shown = state
        for action in (self.rename_action, self.hide_action, self.delete_action):
            action.setEnabled(current is not None)
        self.promote_action.setEnabled(bool(self._changed_values()))
        self.hide_action.setChecked(bool(current and current.hidden))
        self.tree.blockSignals(True)
        # Rows are reused, so that a click in progress keeps its row.
        while self.tree.topLevelItemCount() > len(labels) + 1:
            self.tree.takeTopLevelItem(self.tree.topLevelItemCount() - 1)
        for index, scenario in enumerate((None, *project.scenarios)):
            item = self.tree.topLevelItem(index) or QTreeWidgetItem(self.tree)
            self._fill(item, index, scenario, changes[index - 1] if index else [])
        selected = self.item(self.document.scenario)
        at = self.tree.currentItem()
        if at is None or at.parent() is not selected:
            self.tree.setCurrentItem(selected)
        self.tree.blockSignals(False)

    def _fill(
        self, item: QTreeWidgetItem, index: int, scenario: Scenario | None, found: list[Difference]
    ) -> None:
        name = scenario.name if scenario else BASELINE
        item.setText(0, name if scenario else "Baseline")
        item.setData(0, _NAME, name)
        item.setIcon(0, _line_sample(index))
        font = self.font()
        font.setBold(name == self.document.scenario)
        item.setFont(0, font)
        hidden = bool(scenario and scenario.hidden)
        item.setCheckState(0, Qt.CheckState.Unchecked if hidden else Qt.CheckState.Checked)
        if scenario is None:
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsUserCheckable)
            item.setToolTip(0, tooltip("Every scenario is the baseline plus its own changes."))
            return
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable | Qt.ItemFlag.ItemIsUserCheckable)
        lines = [difference.text for difference in found] or ["Same as the baseline so far"]
        item.setToolTip(0, tooltip("\n".join([f"{name}:", *lines[:30]])))
        while item.childCount() > len(lines):
            item.takeChild(item.childCount() - 1)
        for place, line in enumerate(lines):
            child = item.child(place) or QTreeWidgetItem(item)
            child.setText(0, line)
            child.setData(0, _NAME, name)
            child.setToolTip(0, tooltip(line))
            child.setForeground(0, QColor(theme().colours.muted))
        item.setExpanded(True)

    def _select(self, item: QTreeWidgetItem | None) -> None:
        if item:
            self.document.select_scenario(item.data(0, _NAME))

    def _item_edited(self, item: QTreeWidgetItem) -> None:
        old, new = item.data(0, _NAME), " ".join(item.text(0).split())
        hidden = item.checkState(0) == Qt.CheckState.Unchecked
        if item.text(0) == old:
            self._set_hidden(old, hidden)
            return
        try:
            project = scenarios.rename_scenario(self.document.project, old, new)
            self.document.edit(project, "Rename scenario", scenario=new)
        except InputError as error:
            self.host.notices.post_about_edit(str(error), "warning")
        self._shown = None
        self.refresh()

    def _set_hidden(self, name: str, hidden: bool) -> None:
        project = scenarios.change_scenario(self.document.project, name, hidden=hidden)
        # The scenario being edited is always drawn, so hiding it moves on to the baseline.
        leave = hidden and name == self.document.scenario
        label = "Hide scenario" if hidden else "Show scenario"
        self.document.edit(project, label, scenario=BASELINE if leave else None)

    def toggle_hidden(self) -> None:
        if scenario := self.document.overrides:
            self._set_hidden(scenario.name, not scenario.hidden)

    def duplicate(self) -> None:
        source = self.document.scenario
        self._copy(source, "New scenario" if source == BASELINE else f"{source} (copy)")

    def _copy(self, source: str, wanted: str) -> None:
        try:
            project, name = scenarios.duplicate_scenario(self.document.project, source, wanted)
        except InputError as error:
            self.host.notices.post_about_edit(str(error), "warning")
            return
        self.document.edit(project, "New scenario", scenario=name)
        self.document.direct_edits(name)
        QTimer.singleShot(0, self, self.rename)  # once a closing menu has given the focus back

    def rename(self) -> None:
        if self.document.overrides:
            self.host.show_dock("scenarios")
            self.tree.editItem(self.item(self.document.scenario))

    def delete(self) -> None:
        project = scenarios.delete_scenario(self.document.project, self.document.scenario)
        self.document.edit(project, "Delete scenario", scenario=BASELINE)

    def _difference(self, item: QTreeWidgetItem | None) -> Difference | None:
        scenario = self.document.overrides
        if item is None or (parent := item.parent()) is None or scenario is None:
            return None
        found = differences(self.document.project, scenario)
        return found[parent.indexOfChild(item)] if found else None

    def _revert(self, difference: Difference) -> None:
        name = self.document.scenario
        project = scenarios.revert_difference(self.document.project, name, difference)
        self.document.edit(project, "Back to the baseline")

    def _changed_values(self) -> list[Difference]:
        scenario = self.document.overrides
        found = differences(self.document.project, scenario) if scenario else []
        return [each for each in found if each.field in ("parameters", "inputs")]

    def promote(self) -> None:
        """The selected change, or else every changed value. Events stay unless selected."""
        selected = self._difference(self.tree.currentItem())
        self._promote([selected] if selected else self._changed_values())

    def _promote(self, found: list[Difference]) -> None:
        project = self.document.project
        for difference in found:
            project = move_to_baseline(project, self.document.scenario, difference)
        self.document.edit(project, "Move to the baseline")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        item = self.tree.currentItem()
        if event.key() not in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) or item is None:
            super().keyPressEvent(event)
        elif difference := self._difference(item):
            self._revert(difference)
        elif item.parent() is None:
            self.delete()

    def _show_menu(self, point: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if difference := self._difference(self.tree.itemAt(point)):
            text = menu_text(f"Take back: {shortened(difference.text, 60)}")
            menu.addAction(text, partial(self._revert, difference))
            menu.addAction("Move this change to the baseline", partial(self._promote, [difference]))
            menu.addSeparator()
        menu.addActions([self.new_action, self.duplicate_action, self.rename_action])
        menu.addActions([self.promote_action, self.hide_action, self.delete_action])
        menu.popup(self.tree.viewport().mapToGlobal(point))


def _line_sample(index: int) -> QIcon:
    pixmap = QPixmap(_LINE * 2)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setPen(scenario_pen(theme().colours.text, index, width=4))
        painter.drawLine(QPointF(0, _LINE.height()), QPointF(2 * _LINE.width(), _LINE.height()))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
