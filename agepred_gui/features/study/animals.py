"""The Animals page: each population's survival, young and numbers, and the sums made of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from agepred.edits.community import parts, populations, splitting
from agepred.project.community import joined_groups
from agepred.project.schema import Project
from agepred_gui.features.editors.compiled_study import CompiledStudy
from agepred_gui.features.editors.implications import growth_when_rare
from agepred_gui.features.importing.feature import import_file
from agepred_gui.features.study.page import StudyPage
from agepred_gui.features.study.part_forms import PartForm, rates_in_use
from agepred_gui.shell.host import Host
from agepred_gui.widgets.choice import Choice
from agepred_gui.widgets.icons import icon_button

_KINDS: dict[populations.Kind, str] = {
    "ages": "Animals by &age",
    "stages": "Animals by &stage",
    "number": "Animals as one &number",
}
_ILLUSTRATIVE = "Their numbers and rates are illustrative, for you to replace."


class AnimalsPage(StudyPage):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.choice = Choice()
        self.choice.setAccessibleName("Population")
        self.choice.activated.connect(self._choose)
        self._place = 0  # by place, so that the choice survives renaming and undo
        self.top.addWidget(self.choice, 1)
        menu = QMenu(self)
        for kind, text in _KINDS.items():
            add = partial(populations.add_population, label="Animals", kind=kind)
            menu.addAction(text, partial(self._add, add, "Add animals", _ILLUSTRATIVE))
        menu.addAction("Animals from a &file…", lambda: import_file(host))
        menu.addSeparator()
        menu.addAction("A s&um, such as adults or biomass", self._add_measure)
        series = partial(populations.add_series, label="Weather")
        menu.addAction("A series, such as &weather", partial(self._add, series, "Add a series"))
        self.add_button("Add", "Another population, a sum or a series").setMenu(menu)
        self.add_button(
            "Split into sexes", "Females and males, each with its own rates", self._split
        )
        self.add_button("Add a patch", "The same animals elsewhere, with moves", self._add_patch)
        self.remove = icon_button("delete", "Remove these")
        self.remove.clicked.connect(self._remove)
        self.top.addWidget(self.remove)
        self.document.opened.connect(lambda: self._choose(0))
        self.catch_up()

    @property
    def _names(self) -> list[str]:
        project = self.document.project
        return [*project.populations, *project.measures, *project.series]

    @property
    def name(self) -> str:
        return self._names[min(self._place, len(self._names) - 1)]

    def select(self, name: str) -> None:
        self._choose(self._names.index(name))
        self.catch_up()

    def _choose(self, place: int) -> None:
        self._place, self._prepared = place, None
        self.schedule()

    def preparation(self, study: CompiledStudy) -> Callable[[], object]:
        if study.project.is_community and self.name in study.project.populations:
            return partial(growth_when_rare, study, self.name)
        return super().preparation(study)

    def outline(self) -> object:
        project, name = self.document.project, self.name
        entry = project.populations.get(name)
        own = entry and (replace(entry, birth_date=None), rates_in_use(project, name))
        labels = [(each, project.species_label(each)) for each in self._names]
        sums = [measure.populations for measure in project.measures.values()]
        return name, own, labels, sums, project.moves, populations.biomass_of(project, name)

    def build(self) -> QWidget:
        project, name = self.document.project, self.name
        self.choice.clear()
        for each in self._names:
            kind = (
                ""
                if each in project.populations
                else " (sum)"
                if each in project.measures
                else " (series)"
            )
            self.choice.addItem(project.species_label(each) + kind, each)
        self.choice.choose(name)
        group = next((g for g in joined_groups(project.populations, ()) if name in g), [])
        self.buttons["Split into sexes"].setEnabled(len(group) == 1)
        self.buttons["Add a patch"].setEnabled(bool(group))
        return PartForm(self, name)

    def _add(
        self, add: Callable[[Project], tuple[Project, str]], label: str, remark: str = ""
    ) -> None:
        with self.refusing():
            project, name = add(self.document.project)
            self.edit(project, label)
            self.select(name)
            if remark:
                self.host.notices.post_about_edit(remark)

    def _add_measure(self) -> None:
        known = self.document.project.populations
        of = (self.name if self.name in known else next(iter(known)),)
        self._add(partial(populations.add_measure, label="Sum", of=of), "Add a sum")

    def _split(self) -> None:
        remark = "The sexes start alike, so no total has changed. Females now have all the young."
        self._add(partial(splitting.split_sexes, name=self.name), "Split into sexes", remark)

    def _add_patch(self) -> None:
        remark = (
            "The new patch is a copy, with as many animals. The moves between the patches are "
            "illustrative: set them under Who eats whom."
        )
        self._add(partial(splitting.add_patch, name=self.name), "Add a patch", remark)

    def _remove(self) -> None:
        before, name = self.document.project, self.name
        with self.refusing():
            self.edit(parts.remove(before, name), f"Remove {before.listed([name])}")
            self.host.notices.post_about_edit(
                f"{before.species_label(name)}: removed, with any links, events and counts of "
                "theirs alone. Undo brings everything back."
            )
