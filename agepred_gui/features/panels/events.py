"""The events of the scenario being edited; with the baseline, those of every scenario."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QColor, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QTreeWidgetItem, QVBoxLayout, QWidget

from agepred.edits import events
from agepred.edits.events import Address
from agepred.project.describing import describe_event
from agepred.project.schema import BASELINE
from agepred_gui.features.panels.event_dialog import EventDialog
from agepred_gui.features.panels.timeline import Row, Timeline, round_step
from agepred_gui.shell.host import Host
from agepred_gui.widgets.icons import action_button, set_icon
from agepred_gui.widgets.text import ElidedLabel, tooltip
from agepred_gui.widgets.theme import theme


def add_event(host: Host, time: float | None = None) -> None:
    if time is None:
        project = host.document.project
        time = events.first_year_ahead(project) or round_step(project.run.duration / 10)
    dialog = EventDialog(host, host.document, time=time)
    dialog.accepted.connect(partial(host.show_dock, "events"))
    dialog.open()


class EventsPanel(QWidget):
    def __init__(self, host: Host, add: QAction) -> None:
        super().__init__()
        self.host, self.document = host, host.document
        self._shown: object = None
        self.timeline = Timeline(self.document)
        self.edit_action = QAction("Edit…", self)
        self.delete_action = QAction("Delete", self)
        self.delete_action.setShortcuts([QKeySequence("Del"), QKeySequence("Backspace")])
        self.delete_action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        set_icon(self.edit_action, "edit")
        set_icon(self.delete_action, "delete")
        self.timeline.addActions([self.edit_action, self.delete_action])
        self.timeline.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.hint = ElidedLabel(tone="muted")
        self.hint.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        buttons = QHBoxLayout()
        buttons.setContentsMargins(4, 2, 8, 2)
        rule = QAction("Add harvest rule", self)
        rule.triggered.connect(lambda: host.commands["Add harvest rule"].trigger())
        set_icon(rule, "add")
        for action in (add, rule, self.edit_action, self.delete_action):
            buttons.addWidget(action_button(action))
        buttons.addWidget(self.hint, stretch=1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.timeline)
        layout.addLayout(buttons)
        self.edit_action.triggered.connect(self.edit)
        self.delete_action.triggered.connect(self.delete)
        self.timeline.itemActivated.connect(self.edit)
        self.timeline.itemChanged.connect(self._toggle)
        self.timeline.currentItemChanged.connect(self._enable)
        self.timeline.add_requested.connect(self._add_at)
        self.document.changed.connect(self.refresh)
        theme().changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        project, scenario, tree = self.document.project, self.document.overrides, self.timeline
        rows = [
            Row(Address(BASELINE, at), event, bool(scenario and event.name in scenario.skip_events))
            for at, event in enumerate(project.events)
        ]
        # Management usually lies in the scenarios, so the baseline lists all of theirs.
        for each in [scenario] if scenario else project.scenarios:
            rows += [Row(Address(each.name, at), e, False) for at, e in enumerate(each.events)]
        texts = [self._text(row) for row in rows]
        state = (rows, texts, project.run, project.start_year, project.time_unit, theme().dark)
        if state == self._shown:
            return
        self._shown = state
        tree.blockSignals(True)
        while tree.topLevelItemCount() > len(rows):
            tree.takeTopLevelItem(tree.topLevelItemCount() - 1)
        tree.rows = rows
        for place, (row, text) in enumerate(zip(rows, texts, strict=True)):
            self._fill(tree.topLevelItem(place) or QTreeWidgetItem(tree), row, text)
        tree.blockSignals(False)
        tree.viewport().update()
        tree.header().viewport().update()
        self.hint.setText("Drag a mark to move it" if rows else "")
        self._enable()

    def _inherited(self, row: Row) -> bool:
        return row.address.scenario == BASELINE != self.document.scenario

    def _text(self, row: Row) -> str:
        text = describe_event(self.document.project, row.event)
        if not text.startswith(row.event.name):
            text = f"{row.event.name}: {text}"
        if self._inherited(row):
            return f"Baseline · {text}"
        home = row.address.scenario
        return text if home == self.document.scenario else f"Only in “{home}” · {text}"

    def _fill(self, item: QTreeWidgetItem, row: Row, text: str) -> None:
        item.setText(0, text)
        item.setSizeHint(0, QSize(0, 3 * self.fontMetrics().height() + 6))
        item.setForeground(
            0, QColor(theme().colours.muted if row.skipped else theme().colours.text)
        )
        if self._inherited(row):
            item.setCheckState(0, Qt.CheckState.Unchecked if row.skipped else Qt.CheckState.Checked)
            text += "\nUntick to leave it out of this scenario. Editing it changes every scenario."
        else:
            item.setData(0, Qt.ItemDataRole.CheckStateRole, None)
        for column in (0, 1):
            item.setToolTip(column, tooltip(text))

    def _selected(self) -> Row | None:
        index = self.timeline.currentIndex()
        return self.timeline.rows[index.row()] if index.isValid() else None

    def _enable(self) -> None:
        for action in (self.edit_action, self.delete_action):
            action.setEnabled(self._selected() is not None)

    def _add_at(self, time: float) -> None:
        add_event(self.host, time)

    def edit(self) -> None:
        if row := self._selected():
            EventDialog(self.host, self.document, row.address).open()

    def delete(self) -> None:
        if row := self._selected():
            self.document.edit(
                events.delete_event(self.document.project, row.address), "Delete event"
            )

    def _toggle(self, item: QTreeWidgetItem) -> None:
        place = self.timeline.rows[self.timeline.indexOfTopLevelItem(item)].address.place
        skip = item.checkState(0) == Qt.CheckState.Unchecked
        project = events.skip_event(self.document.project, self.document.scenario, place, skip)
        self.document.edit(project, "Leave out event" if skip else "Put back event")
