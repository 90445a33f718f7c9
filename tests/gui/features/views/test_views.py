from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from agepred.model.presets import MODELS
from agepred.presentation.plot_spec import Bars, HeatMap, Points
from agepred.project.events import RemoveShare
from agepred.project.schema import Counts, Scenario
from agepred_gui.features.views import scrubber
from agepred_gui.features.views.overlays import overlays
from agepred_gui.features.views.picker import Picker
from agepred_gui.plotting import opengl
from tests.support.driving import click
from tests.support.plotting import LEFT, drag, legend, lines, marks_of
from tests.support.studies import study

DOCKS = ("populations", "trajectory", "surface", "ages", "deaths", "summary", "comparison")
NAME = "<b>Cull</b>"
CULL = Scenario(NAME, events=(RemoveShare(time=0, species="prey", remove=0.5),))


def stationary(**changes):
    """The density stays 100 exp(-a/2), and the total 200."""
    inputs = {"prey_fertility": 0.5, "prey_mortality": 0.5, "prey_initial": "100*exp(-a/2)"}
    return replace(study("sharpe-lotka", tolerance=1e-4, **inputs), time_unit="year", **changes)


@pytest.mark.parametrize("model", ["saturating", "diffusion", "sharpe-lotka", "linear-two-species"])
def test_every_view_of_each_kind_of_model_draws_with_units(view, window, model):
    project = replace(study(model, duration=3, tolerance=1e-2), scenarios=(CULL,))
    window.document.open(project)
    window.document.select_scenario(NAME)
    aged = MODELS[model].species["prey"].aged
    for key in DOCKS[:5]:
        shown = view(key)
        plot = shown.plots[0] if key == "surface" else shown.plot
        for picker in shown.findChildren(Picker) or [Picker("", [("", "")])]:
            for place in range(picker.count()):
                if picker.itemData(place) != "3-D":
                    picker.setCurrentIndex(place)
                    shown.catch_up()
                    plot.grab()
                    assert bool(plot.marks) == (aged or key not in ("surface", "ages"))
                    assert all(axis.unit for axis in plot.axes[:2]) or plot.notice.text


def test_scenarios_share_colours_and_differ_in_line_style(view):
    plot = view("populations", stationary(scenarios=(CULL,), prey_name="Deer")).plot
    baseline, cull = lines(plot)["Deer, Baseline"], lines(plot)[f"Deer, {NAME}"]
    assert baseline.y == pytest.approx(200, rel=1e-3) and cull.y == pytest.approx(100, rel=1e-3)
    assert (cull.colour, baseline.style, cull.style) == (baseline.colour, 0, 1)
    assert legend(plot) == ["Deer", "Baseline", NAME]
    for key in ("trajectory", "ages", "deaths"):
        assert NAME in legend(view(key).plot)


def test_counts_lie_on_the_calendar(view, window):
    counts = (
        Counts("Moose", "prey", (1990, 1992, 2003), (70, 80, 90)),
        Counts("Tracks", "predators", (1992, 1995), (1, 3), index=True),
    )
    project = replace(study("lotka-volterra"), start_year=1990, time_unit="year", counts=counts)
    window.document.open(project)
    plot = view("populations").plot
    moose, tracks = marks_of(plot, Points)
    assert list(moose.x) == [1990, 1992, 2003] and plot.ranges[0][1] > 2003
    modelled = window.runs.current.result.predators[[8, 20]].sum()
    assert tracks.y == pytest.approx([modelled / 4, 3 * modelled / 4])
    (both,) = (m for m in view("trajectory").plot.marks if m.label.startswith("Counts"))
    assert (list(both.x), list(both.y)) == ([80], [tracks.y[0]])


def test_a_remote_equilibrium_does_not_stretch_the_trajectory(view, window):
    before = view("trajectory").plot.ranges[0]
    overlays(window).show_marks("test", on_phase=[Points([4e6, 80], [0, 11], "Equilibria")])
    plot = view("trajectory").plot
    assert plot.ranges[0] == before and "Equilibria" in legend(plot)


def test_few_predators_get_their_own_axis(view):
    assert view("populations", study("lotka-volterra", prey_initial=900, attack=5)).plot.twin
    assert not view("populations", study("malthus")).plot.twin


def test_axes_stay_still_during_a_drag_and_refit_after_it(view, window):
    project = study("selective-predation", parameters={"n": 60}, prey_initial="n*exp(-0.6*a)")
    views = [view("populations", project), view("trajectory"), view("ages"), view("surface")]
    plots = [getattr(each, "plot", None) or each.plots[0] for each in views]
    before = [plot.ranges[:] for plot in plots]
    window.document.begin_drag()
    for number in (90, 200, 400):
        window.document.set_parameter("n", number)
        view("ages")
        assert [plot.ranges for plot in plots] == before
    assert lines(plots[0])["Prey"].y[0] == pytest.approx(400 / 0.6, rel=0.01)
    window.document.end_drag()
    assert view("populations").plot.ranges[1][1] > 400 / 0.6


def test_a_result_for_earlier_inputs_is_faded_and_never_quoted(view, window):
    assert "stay at about 200" in view("summary", stationary()).text.toPlainText()
    window.document.set_input("prey_mortality", "1-a")
    plot = view("populations").plot
    assert lines(plot)["Prey"].opacity < 1 and "Out of date" in plot.notice.text
    text = view("summary").text.toPlainText()
    assert "negative" in text and "200" not in text
    assert view("comparison").table.item(0, 1).text() == "…"


def test_figures_give_way_as_soon_as_a_drag_changes_them(view, window, qtbot):
    summary = view("summary", replace(study("malthus", prey_initial="n"), parameters={"n": 100}))
    summary.patience = 60_000
    window.document.begin_drag()
    window.document.set_parameter("n", 50)
    view("populations")
    qtbot.waitUntil(lambda: summary.text.toPlainText().startswith("Updating"))
    window.document.end_drag()
    assert "from 50 to 136" in view("summary").text.toPlainText()


def test_a_dock_behind_a_tab_waits_until_it_is_seen(view, window, settle):
    deaths = view("deaths")
    view("ages")
    drawn = deaths.plot.marks
    window.document.set_input("prey_mortality", 0.3)
    settle()
    assert deaths.plot.marks is drawn
    window.docks["deaths"].raise_()
    settle()
    assert deaths.plot.marks is not drawn


def test_the_cursor_is_shared_by_the_plots_and_the_scrubber(view, window):
    project = study("sharpe-lotka", prey_fertility=1, prey_mortality=0, prey_initial="exp(-a)")
    plot = view("populations", replace(project, start_year=2000)).plot
    drag(plot, (2008, 1), (2003, 1))
    assert window.time_cursor.time == pytest.approx(3, abs=0.05)
    assert window.findChild(scrubber.Scrubber).slider.value() == pytest.approx(300, abs=5)
    curve = lines(view("ages").plot)["Baseline"]
    assert curve.y == pytest.approx(np.exp(3 - curve.x), abs=0.4)


def test_play_runs_from_the_start_to_the_end(window, qtbot, monkeypatch):
    monkeypatch.setattr(scrubber, "PLAY_SECONDS", 0.15)
    button = window.findChild(scrubber.Scrubber).button
    times = []
    window.time_cursor.moved.connect(times.append)
    click(button)
    qtbot.waitUntil(lambda: not button.isChecked(), timeout=30_000)
    assert times == sorted(times) and (times[0], times[-1]) == (0, 10)


def test_the_pyramid_and_the_deaths_count_whole_years(view):
    alive = -200 * np.diff(np.exp(-np.arange(4) / 2))
    ages = view("ages", stationary())
    ages.mode.choose("pyramid")
    start, now = marks_of(view("ages").plot, Bars)
    assert now.right[:3] == pytest.approx(alive, rel=0.01)
    assert start.right[:3] == pytest.approx(-alive, rel=0.01)
    (natural,) = marks_of(view("deaths").plot, Bars)
    assert natural.top[:3] == pytest.approx(10 * 0.5 * alive, rel=0.01)


def test_a_map_shows_a_scenarios_change_from_the_baseline(view, window):
    window.document.open(stationary(scenarios=(CULL,)))
    window.document.select_scenario(NAME)
    view("surface").against.choose("change")
    (heat,) = marks_of(view("surface").plots[0], HeatMap)
    ages = (heat.y_edges[1:] + heat.y_edges[:-1]) / 2
    assert heat.values[len(heat.values) // 2] == pytest.approx(-50 * np.exp(-ages / 2), abs=1)


def test_a_strip_shows_both_species_and_age_by_position(view, window):
    surface = view("surface", study("diffusion", duration=2, tolerance=1e-3))
    result = window.runs.current.result
    for plot, total in zip(surface.plots, (result.prey, result.predators), strict=True):
        (heat,) = marks_of(plot, HeatMap)
        assert plot.isVisible()
        assert heat.values[-1] @ np.diff(heat.y_edges) == pytest.approx(total[-1], rel=0.01)
    (heat,) = marks_of(view("ages").plot, HeatMap)
    animals = np.diff(heat.x_edges) @ heat.values @ np.diff(heat.y_edges)
    assert animals == pytest.approx(result.prey[-1], rel=0.01)


def test_the_table_compares_and_copies_with_names_as_text(view):
    scenarios = (CULL, replace(CULL, name="=1+1"))
    comparison = view("comparison", stationary(scenarios=scenarios))
    row = [comparison.table.item(0, column).text() for column in range(3)]
    assert row == ["Prey at the end", "200", "100 (−50%)"]
    comparison.copy()
    heading = QGuiApplication.clipboard().text().splitlines()[0].split("\t")
    assert NAME in heading and "'=1+1" in heading
    assert f"{NAME}. Against the baseline" in view("summary").text.toPlainText()


def test_without_opengl_the_map_stays_and_says_why(view, monkeypatch):
    monkeypatch.setattr(opengl, "make_renderer", lambda: None)
    view("surface").form.choose("3-D")
    view("surface")
    surface = view("surface")
    assert surface.plots[0].isVisible() and marks_of(surface.plots[0], HeatMap)
    assert "OpenGL" in surface.note.text()


def test_the_surface_in_three_dimensions_turns_and_follows_the_run(view, window):
    view("surface").form.choose("3-D")
    view("surface")
    solid = view("surface").surface_3d
    if solid is None:
        pytest.skip("there is no OpenGL")
    pictures = [solid.grab().toImage()]
    QTest.mousePress(solid, LEFT, pos=solid.rect().center())
    QTest.mouseMove(solid, solid.rect().center() / 2)
    QTest.mouseRelease(solid, LEFT)
    pictures.append(solid.grab().toImage())
    QTest.keyClick(solid, Qt.Key.Key_Home)
    assert solid.grab().toImage() == pictures[0] != pictures[1]
    window.document.set_input("prey_mortality", 0.4)
    assert view("surface").surface_3d.grab().toImage() != pictures[0]


def test_an_empty_plot_says_why_and_shows_no_misleading_axes(view, window):
    plot = view("ages", stationary(events=(RemoveShare(time=1, species="prey", remove=1.0),))).plot
    assert plot.notice.text == "None are alive at this time." and plot.ranges[1][0] == 0
    axes = view("ages", study("malthus")).plot.axis_items
    assert not any(axis.isVisible() and axis.effectiveOpacity() for axis in axes)
    runaway = study("malthus", 1e4, prey_fertility=50)
    assert "ended too soon" in view("populations", runaway).plot.notice.text


def test_counts_of_a_species_that_the_model_lacks_are_not_drawn(view):
    counts = Counts(name="wolves", species="predators", time=(0.0, 1.0), values=(3.0, 4.0))
    assert not marks_of(view("populations", stationary(counts=(counts,))).plot, Points)


def test_a_fault_names_the_input_as_the_form_does(view, window):
    bad = Scenario("It's: bad", inputs={"prey_mortality": "1-a"})
    text = view("summary", stationary(scenarios=(bad,))).text.toPlainText()
    assert "It's: bad. Prey natural death rate (prey_mortality): the value is negative" in text


def test_the_comparison_of_two_scenarios_needs_no_scrolling_on_a_small_screen(view, window, qtbot):
    window.resize(1366, 740)
    window.reset_layout()
    project = stationary(prey_name="White-tailed deer", scenarios=(CULL,))
    table = view("comparison", project).table
    assert table.horizontalHeader().length() <= table.viewport().width()


def test_in_a_drag_every_plot_ends_on_the_last_value_of_every_scenario(view, window, qtbot):
    project = study("sharpe-lotka", 2, parameters={"b": 0.5}, prey_fertility="b")
    surface = view("surface", replace(project, scenarios=(CULL,)))
    plot = view("populations").plot
    window.document.begin_drag()
    for value in (0.6, 0.7, 0.8):
        window.document.set_parameter("b", value)
        qtbot.wait(5)

    def caught_up():
        assert not window.runs.busy
        base, cull = (run.result for run in window.runs.shown)
        assert lines(plot)[f"Prey, {NAME}"].y is cull.prey
        assert surface.plots[0].marks[0].values is base.species["prey"].surface.density

    qtbot.waitUntil(caught_up, timeout=60_000)
    window.document.end_drag()


def test_a_narrow_axis_still_has_two_numbers(view):
    axis = view("populations").plot.axis_items[0]
    axis.resize(120, 30)
    axis.describe(axis.axis, False, (2005.0, 2085.0))
    assert len(axis.ticks) >= 2
