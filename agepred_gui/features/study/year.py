"""The year page: when young are born, when hunts happen, and when the animals are counted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from agepred.edits import events
from agepred.edits.community.counts import set_census
from agepred.edits.community.populations import is_yearly, set_births
from agepred.edits.events import Address
from agepred.edits.formulas import factors
from agepred.presentation.palette import population_colour
from agepred.presentation.plot_spec import Colour
from agepred.project.community import joined_groups
from agepred.project.dates import Date, day_and_month, share_of_year
from agepred.project.describing import describe_action
from agepred.project.events import OnSpecies, RemoveShare
from agepred.project.inputs import Season
from agepred.project.schema import BASELINE, Project
from agepred_gui.features.panels.event_dialog import EventDialog
from agepred_gui.features.study.page import StudyPage
from agepred_gui.features.study.year_strip import Line, YearStrip
from agepred_gui.shell.host import Host
from agepred_gui.widgets.choice import Choice
from agepred_gui.widgets.date_field import DateField
from agepred_gui.widgets.icons import icon_button
from agepred_gui.widgets.population_choice import group_label
from agepred_gui.widgets.text import ElidedLabel, PlainLabel, tooltip

_BIRTHS = {1: "on one day", 2: "in a season", 0: "all year"}  # by the number of dates
_FIRST_SEASON = 21 / 365  # three weeks, a usual calving season
Dates = tuple[Date, ...]


@dataclass(frozen=True)
class _Item:
    name: str
    colour: Colour
    dates: Dates
    change: Callable[[Project, Dates], Project]
    births: str = ""  # whose, if it is births
    address: Address | None = None

    @property
    def label(self) -> str:
        """With any scenario that it belongs to, for which the calendar has no room."""
        home = self.address.scenario if self.address else BASELINE
        return self.name if home in (BASELINE, self.name) else f"{self.name}, in “{home}”"


def _births(flat: Project, group: list[str]) -> _Item:
    stated = [date for name in group if (date := flat.populations[name].birth_date) is not None]
    given = [flat.inputs.get(f"populations.{name}.breeding_season", 1.0) for name in group]
    seasons = [part for value in given for part in factors(value) if isinstance(part, Season)]
    dates: Dates = tuple(stated[:1])
    if not dates and any(flat.populations[name].stages for name in group):
        dates = (0.0,)
    elif not dates and seasons:
        dates = seasons[0].season
    label = f"{group_label(flat, tuple(group))} are born"
    if not dates and any(value != 1 for value in given):
        label += ", by a formula"

    def change(project: Project, dates: Dates) -> Project:
        when = Season((dates[0], dates[1])) if len(dates) == 2 else dates[0] if dates else None
        return set_births(project, group[0], when)

    return _Item(label, population_colour(flat, group[0]), dates, change, births=group[0])


def _event(project: Project, address: Address) -> _Item:
    event = events.event_at(project, address)

    def change(project: Project, dates: Dates) -> Project:
        moved = events.on_date(events.event_at(project, address), dates[0])
        return events.replace_event(project, address, moved)

    colour = (
        population_colour(project, event.populations[0]) if isinstance(event, OnSpecies) else "ink"
    )
    whole = event.date is not None and float(event.time).is_integer()
    date = event.date if whole and event.date is not None else round(event.start % 1, 12)
    label = event.name or describe_action(project, event)
    return _Item(label, colour, (date,), change, address=address)


class YearPage(StudyPage):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.add_button(
            "Add a yearly hunt…", "A share taken on the same day each year", self._add_hunt
        )
        self.top.addStretch()
        self.catch_up()

    def _items(self) -> list[_Item]:
        project, flat = self.document.project, self.document.flat
        items = [
            _births(flat, group) for group in joined_groups(project.populations, project.moves)
        ]
        for scenario in project.scenario_names:
            for place, event in enumerate(events.events_of(project, scenario)):
                if event.date is not None or event.every == 1:
                    items.append(_event(project, Address(scenario, place)))
        census = (project.census_date or 0.0,)
        return [*items, _Item("Census", "ink", census, lambda p, d: set_census(p, d[0]))]

    def outline(self) -> object:
        items = [(item.label, len(item.dates), item.births, item.address) for item in self._items()]
        project, species = self.document.project, self.document.model.species.values()
        return items, is_yearly(project), project.feeding, [bool(own.birth_date) for own in species]

    def build(self) -> QWidget:
        self.strip = YearStrip(yearly=is_yearly(self.document.project))
        self.strip.grabbed.connect(self.document.begin_drag)
        self.strip.released.connect(self.document.end_drag)
        self.strip.moved.connect(self._drag)
        self.followers.append(self._show_strip)
        body, rows = QWidget(), QGridLayout()
        rows.setColumnStretch(0, 1)
        rows.setVerticalSpacing(4)
        for place, item in enumerate(self._items()):
            self._add_row(rows, place, item)
        column = QVBoxLayout(body)
        column.setContentsMargins(8, 0, 8, 2)
        column.addWidget(self.strip)
        column.addLayout(rows)
        hint = "Numbers are plotted on the day of the census, and counts on that day move with it."
        hint += " The run starts on 1 January."
        project, species = self.document.project, self.document.model.species
        eaters = dict.fromkeys(name for link in project.feeding for name in link.eaters)
        if dated := [name for name in eaters if species[name].birth_date]:
            hint += (
                f" In the first year, {project.listed(dated)} have young only from what they "
                "have eaten since then."
            )
        if is_yearly(project):
            column.addWidget(PlainLabel(hint, tone="muted", wrap=True))
        column.addStretch()
        return body

    def _add_row(self, rows: QGridLayout, place: int, item: _Item) -> None:
        project = self.document.project
        rows.addWidget(label := ElidedLabel(item.label), place, 0)
        label.setToolTip(tooltip(item.label))
        if item.births:
            rows.addWidget(kind := Choice(_BIRTHS), place, 1)
            kind.setAccessibleName(f"{item.label}: when")
            kind.setMinimumContentsLength(10)
            kind.setEnabled(not project.populations[item.births].stages)
            kind.activated.connect(lambda: self._change_kind(place, kind.currentData()))
            self.followers.append(partial(kind.choose, len(item.dates)))
        for end in range(len(item.dates)):
            field = DateField(item.label + ": up to" * end, yearly=is_yearly(project))
            field.committed.connect(partial(self._set_date, place, end))
            self.followers.append(partial(self._show_date, field, place, end))
            rows.addWidget(field, place, 2 + end)
        if item.address:
            button = icon_button("edit", f"Edit “{item.label}”")
            button.clicked.connect(
                lambda: EventDialog(self.host, self.document, item.address).open()
            )
            rows.addWidget(button, place, 3)

    def _show_date(self, field: DateField, place: int, end: int) -> None:
        field.show_date(self._items()[place].dates[end])

    def _show_strip(self) -> None:
        self.strip.show_lines(
            [Line(i.name, i.colour, tuple(map(share_of_year, i.dates))) for i in self._items()]
        )

    def _as_date(self, share: float) -> Date:
        return day_and_month(share) if is_yearly(self.document.project) else round(share, 3)

    def _drag(self, place: int, end: int, share: float) -> None:
        self._set_date(place, end, self._as_date(share))
        self._show_strip()

    def _set_date(self, place: int, end: int, date: Date) -> None:
        dates = self._items()[place].dates
        self._set_dates(place, (*dates[:end], date, *dates[end + 1 :]))

    def _change_kind(self, place: int, count: int) -> None:
        dates = self._items()[place].dates
        if count != len(dates):
            start = share_of_year(dates[0] if dates else "1 June")
            both = self._as_date(start), self._as_date((start + _FIRST_SEASON) % 1)
            self._set_dates(place, both[:count])

    def _set_dates(self, place: int, dates: Dates) -> None:
        with self.refusing():
            self.edit(self._items()[place].change(self.document.project, dates), "Change a date")

    def _add_hunt(self) -> None:
        project = self.document.project
        name, entry = next(iter(project.populations.items()))
        hunt = RemoveShare(
            time=events.first_year_ahead(project),
            date=self._as_date(share_of_year("15 November")),
            every=1.0,
            species=name,
            ages=(1.0, float("inf")) if entry.aged else None,
            remove=0.1,
        )
        EventDialog(self.host, self.document, proposal=hunt).open()
