"""The open project, its undo history and the selected scenario."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from agepred.edits.scenarios import change_scenario, find_scenario, is_management, outdated_names
from agepred.edits.values import Values, set_values, with_one_diet
from agepred.model.declaration import Model
from agepred.project.declaring import model_of
from agepred.project.inputs import InputValue
from agepred.project.schema import BASELINE, Project, Scenario

UNDO_STEPS = 500
State = tuple[Project, str]  # a project, and the selected scenario


class Document(QObject):
    changed = Signal()  # the project, the selected scenario or the target of edits
    opened = Signal()  # another project altogether; `changed` follows
    drag_ended = Signal()
    saved = Signal()

    def __init__(self, project: Project, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.history.setUndoLimit(UNDO_STEPS)
        self.project = project
        self.scenario = BASELINE  # the one selected, which panels show
        self.target = BASELINE  # the one that edits go to: the selected one, or the baseline
        self.dragging = False
        self._on_disk: Project | None = project
        self._drags = 0
        self._flat = project, BASELINE, project.for_scenario(BASELINE)

    @property
    def model(self) -> Model:
        return model_of(self.project)

    @property
    def flat(self) -> Project:
        """The selected scenario, as a project of its own."""
        project, scenario = self.project, self.scenario
        if self._flat[0] is not project or self._flat[1] != scenario:  # every panel asks, each edit
            self._flat = project, scenario, project.for_scenario(scenario)
        return self._flat[2]

    @property
    def overrides(self) -> Scenario | None:
        """What the selected scenario changes; None for the baseline."""
        return find_scenario(self.project, self.scenario)

    @property
    def modified(self) -> bool:
        return self.project != self._on_disk

    def open(self, project: Project, *, modified: bool = False) -> None:
        self.history.clear()
        self.project, self.scenario, self.dragging = project, BASELINE, False
        self.target = BASELINE
        self._on_disk = None if modified else project
        self.opened.emit()
        self.changed.emit()

    def mark_saved(self, written: Project) -> None:
        self._on_disk = written
        self.project = replace(self.project, text=written.text, file=written.file)
        self.saved.emit()

    def mark_unsaved(self) -> None:
        """The file is gone, so closing would lose the study."""
        self._on_disk = None
        self.changed.emit()

    def select_scenario(self, name: str) -> None:
        if name != self.scenario:
            self.show((self.project, name))

    def direct_edits(self, name: str) -> None:
        """Send further edits to the baseline, or to that scenario alone, which is then selected."""
        if name != BASELINE:
            self.scenario = name
        self.target = name
        self.changed.emit()

    def edit(
        self, project: Project, label: str, *, merge: str = "", scenario: str | None = None
    ) -> None:
        """One undo step. Consecutive edits join if they share a `merge` key or a drag."""
        if project == self.project:
            return
        key = f"drag {self._drags}" if self.dragging else merge
        scenario = scenario or self.scenario
        for old, new in outdated_names(self.project, project).items():
            project = change_scenario(project, old, name=new)
            scenario = new if scenario == old else scenario
        before, after = (self.project, self.scenario), (project, scenario)
        self.history.push(_Edit(self, before, after, label, key))

    def begin_drag(self) -> None:
        """Until `end_drag`, edits are one undo step and are solved coarsely."""
        self._drags += 1
        self.dragging = True

    def end_drag(self) -> None:
        if self.dragging:
            self.dragging = False
            self.drag_ended.emit()

    def set_parameter(self, name: str, value: float, *, merge: str = "") -> None:
        project = set_values(self.project, "parameters", {name: value}, self.scenario, self.target)
        self.edit(project, f"Change {name}", merge=merge and f"{merge} {self.scenario}")

    def set_input(self, key: str, value: InputValue | None, *, merge: str = "") -> None:
        """None removes the input, or in a scenario goes back to the baseline's."""
        label = f"Change {self.model.input(key).label.lower()}"
        self.edit(self.with_inputs({key: value}), label, merge=merge and f"{merge} {self.scenario}")

    def with_inputs(self, values: Values) -> Project:
        """The project as it would be, with each value where edits go."""
        values = with_one_diet(self.flat, values)
        return set_values(self.project, "inputs", values, self.scenario, self.target)

    def show(self, state: State) -> None:
        """Move to a state without recording it. Where the file is kept is not undone."""
        project, scenario = state
        self.project = replace(project, text=self.project.text, file=self.project.file)
        scenario = scenario if scenario in project.scenario_names else BASELINE
        if scenario != self.scenario:
            # Biology that differed between management options would spoil their comparison.
            self.target = BASELINE if is_management(project, scenario) else scenario
        self.scenario = scenario
        self.changed.emit()


class _Edit(QUndoCommand):
    def __init__(self, document: Document, before: State, after: State, label: str, key: str):
        super().__init__(label.replace("&", "&&"))
        self.document, self.before, self.after, self.key = document, before, after, key

    def id(self) -> int:
        return 1 if self.key else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other.key != self.key:
            return False
        self.after = other.after
        self.setObsolete(self.after == self.before)
        return True

    def undo(self) -> None:
        self.document.show(self.before)

    def redo(self) -> None:
        self.document.show(self.after)
