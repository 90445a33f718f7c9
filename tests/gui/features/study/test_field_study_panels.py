"""What the panels around a field study's pages say about it."""

import threading
from dataclasses import replace

from PySide6.QtWidgets import QWidget

import agepred
from agepred.presentation.plot_spec import Axis, Rule
from agepred_gui.features.editors import compiled_study, study_view
from agepred_gui.features.study.year_strip import YearStrip
from tests.support.driving import named
from tests.support.plotting import marks_of


def test_the_baseline_lists_the_events_of_every_scenario_and_they_can_be_deleted(window):
    window.document.open(agepred.example("red-deer"))
    panel = window.show_dock("events")
    row = panel.timeline.topLevelItem(0)
    assert row.text(0).startswith("Only in “Hunt stags” · Stag hunt")
    panel.timeline.setCurrentItem(row)
    panel.delete()
    assert window.document.project.scenarios[0].events == ()


def test_a_long_description_of_a_scenario_takes_more_lines(window, qtbot):
    window.document.open(agepred.example("red-deer"))
    panel = window.show_dock("scenarios")
    panel.tree.setFixedWidth(12 * panel.fontMetrics().height())  # whatever the font and the screen
    qtbot.wait(5)
    line, metrics = panel.item("Hunt stags").child(0), panel.tree.fontMetrics()
    box = panel.tree.visualItemRect(line)
    lines = 1 + metrics.horizontalAdvance(line.text(0)) // box.width()
    assert lines > 1 and box.height() >= lines * metrics.height()


def test_no_death_rate_of_0_stands_beside_a_stated_survival(window, settle):
    window.document.open(agepred.example("deer-harvest"))
    form, key = window.show_dock("inputs"), "populations.does.mortality"
    field = form.rows[key].field
    assert (field.text(), field.placeholderText()) == ("", "Set by survival")
    window.document.set_input(key, 0.1)
    settle()
    assert field.text() == "0.1" and "beyond" in form.rows[key].unit.text()


def test_today_is_marked_at_the_last_count_if_the_run_goes_on(window, settle):
    def today(project):
        window.document.open(project)
        settle()
        rules = marks_of(window.show_dock("populations").plot, Rule)
        return [rule.x for rule in rules if rule.label.startswith("Today")]

    elk = agepred.example("elk-survey")
    last = max(elk.counts[0].time)
    assert today(replace(elk, run=replace(elk.run, duration=last - elk.start_year + 5))) == [last]
    assert today(replace(elk, run=replace(elk.run, duration=last - elk.start_year))) == []


def test_long_names_of_bars_are_written_whole(window, qtbot):
    plot, name = (
        window.show_dock("populations").plot,
        "small juveniles to large juveniles (turtles)",
    )
    qtbot.wait(5)
    plot.set_axes(Axis(), Axis(names=(name, "eggs"), span=(-0.6, 1.4)))
    plot.draw([])
    assert [text.split() for _, text in plot.axis_items[1].ticks] == [name.split(), ["eggs"]]


def test_a_page_waits_faded_while_a_slow_study_compiles(window, settle, monkeypatch, qtbot):
    window.document.open(agepred.example("deer-harvest"))
    page, may_end, threads = window.show_dock("animals"), threading.Event(), set()
    settle()

    def slowly(project, compile_system=compiled_study.compile_system):
        threads.add(threading.current_thread())
        may_end.wait(60)
        return compile_system(project)

    monkeypatch.setattr(compiled_study, "compile_system", slowly)
    monkeypatch.setattr(study_view, "UNNOTICED_MS", 0)
    for capacity in (2000.0, 2500.0):
        window.document.set_input("populations.does.capacity", capacity)
        qtbot.wait(5)
    assert page._veil.isVisible()
    may_end.set()
    qtbot.waitUntil(lambda: not page._veil.isVisible(), timeout=60_000)
    assert named(page, "Carrying capacity").text() == "2500"
    assert threading.main_thread() not in threads


def test_the_years_calendar_leaves_the_scenario_to_the_list_below_it(window):
    window.document.open(agepred.example("moose-caribou-and-wolves"))
    page = window.show_dock("year")
    assert "Wolf cull" in [line.label for line in page.findChild(YearStrip).lines]
    fields = [field.accessibleName() for field in page.findChildren(QWidget)]
    assert "Wolf cull, in “Cull wolves for ten years”" in fields
