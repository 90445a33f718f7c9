from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

import agepred
from agepred.analysis.sweeps import sweep as sweeping
from agepred.presentation.plot_spec import Band, Bars, HeatMap
from agepred.project.schema import Scenario
from agepred_gui.features.analysing.controls import STALE
from agepred_gui.features.views.overlays import overlays
from tests.support.studies import case, community, study


@pytest.fixture
def panel_for(window, settle):
    def show(key, project=None):
        if project:
            window.document.open(project)
        panel = window.show_dock(key)
        settle()
        return panel

    return show


def click(qtbot, button):
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


def marks_of(plot, kind):
    return [mark for mark in plot.marks if isinstance(mark, kind)]


def marked(window):
    overlay = overlays(window).shown.get("equilibria")
    return (
        {m.label: (m.x[-1], m.y[-1]) for m in overlay.on_phase("prey", "predators")}
        if overlay
        else {}
    )


def set_range(field, name, low, high, points):
    field.select(name)
    for box, value in ((field.low, low), (field.high, high), (field.points, points)):
        box.set_value(value)


def test_equilibria_are_marked_and_never_left_stale(window, settle):
    settle()
    assert marked(window)["Stable equilibrium"] == pytest.approx((80, 11.7076802))
    window.document.begin_drag()
    window.document.set_input("predator_mortality", 0.5)
    settle()
    assert not marked(window)
    window.document.end_drag()
    settle()
    assert marked(window)["Stable equilibrium"][0] == pytest.approx(100)
    window.commands["Mark equilibria on the phase plot"].trigger()
    assert not marked(window)


def test_an_equilibrium_becomes_a_scenarios_start(window, panel_for, settle, qtbot):
    project = study("selective-predation", tolerance=1e-4)
    harder = Scenario("Harder", inputs={"predator_mortality": 0.5})
    panel = panel_for("equilibria", replace(project, scenarios=(harder,)))
    window.document.select_scenario("Harder")
    settle()
    assert "Coexistence at 100 prey" in panel.view.findings.toPlainText()
    click(qtbot, panel.start_button)
    assert settle().result.prey == pytest.approx(100, rel=1e-3)
    assert window.document.project.inputs == project.inputs
    window.document.history.undo()
    assert window.document.project.scenarios == (harder,)


def test_a_trend_is_explained_and_can_be_averaged(panel_for, settle):
    panel = panel_for("equilibria", case("egg-eating-lifespan", prey_fertility="1+0.01*t"))
    assert "varies with time" in panel.view.message.text()
    assert not panel.start_button.isVisible()
    panel.average.click()
    settle()
    assert [row[0] for row in panel.table.listing.rows] == ["Extinct", "Coexisting"]


def test_a_faulty_study_shows_its_fault(panel_for):
    panel = panel_for("equilibria", study("verhulst", prey_mortality="0.2*(prey"))
    assert "prey_mortality" in panel.view.message.text()


def test_tipping_points_and_yield(panel_for, settle, qtbot):
    panel = panel_for("tipping", study("arditi-ginzburg", crowding="max(1-resources/400, 0)"))
    set_range(panel.form.range, "prey_harvest", 0, 1.4, 6)
    click(qtbot, panel.controls.run_button)
    settle()
    assert "grow below prey_harvest = 0.6375" in panel.view.findings.toPlainText()
    assert marks_of(panel.view.plots[0], Band)[0].x[-1] == pytest.approx(0.6375)
    panel.view.choose("Yield")
    assert panel.view.plots[0].marks[-1].y == pytest.approx([50.625])


def test_a_map_is_clicked_kept_reopened_and_goes_stale(
    window, panel_for, settle, qtbot, tmp_path, monkeypatch
):
    panel = panel_for("sweep", study("arditi-ginzburg"))
    set_range(panel.form.across, "prey_harvest", 0, 1.5, 4)
    set_range(panel.form.up, "attack", 0.01, 0.05, 2)
    click(qtbot, panel.controls.run_button)
    settle()
    (plot,) = panel.view.plots
    regimes = [[1, 2], [1, 2], [1, 1], [0, 0]]
    assert marks_of(plot, HeatMap)[0].values.tolist() == regimes
    for _ in range(2):
        spot = plot.to_widget(0.55, 0.045).toPoint()
        qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    (made,) = window.document.project.scenarios
    assert (made.inputs, window.document.scenario) == ({"prey_harvest": 0.5}, made.name)
    assert not panel.controls.stale

    agepred.save(window.document.project, tmp_path / "kept.agepred")
    window.document.open(study("verhulst"))
    assert not plot.isVisible()
    monkeypatch.setattr(sweeping, "regime_of", None)  # nothing may be computed again
    window.document.open(agepred.load(tmp_path / "kept.agepred"))
    assert marks_of(plot, HeatMap)[0].values.tolist() == regimes
    assert panel.form.across.span() == (0, 1.5)
    window.document.set_input("handling", 0.3)
    assert panel.controls.status.text() == STALE


def test_a_map_fills_in_and_cancel_keeps_it(panel_for, settle, qtbot):
    panel = panel_for("sweep", case("selective-young-and-old"))
    for field in (panel.form.across, panel.form.up):
        field.points.set_value(200)
    with qtbot.waitSignal(panel.controls.streamed, timeout=120_000):
        click(qtbot, panel.controls.run_button)
    assert np.isfinite(marks_of(panel.view.plots[0], HeatMap)[0].values).any()
    click(qtbot, panel.controls.cancel_button)
    settle()
    assert 0 < panel.controls.outcome.status.sum() < 40_000
    assert "cancelled" in panel.view.findings.toPlainText()


def test_sensitivity(panel_for, settle, qtbot):
    panel = panel_for("sensitivity", study("verhulst"))
    small, whole = panel.elasticities, panel.screening
    small.form.outcome.choose("equilibrium_prey")
    click(qtbot, small.controls.run_button)
    settle()
    raising, lowering = marks_of(small.view.plots[0], Bars)
    assert [*raising.right, *lowering.right] == pytest.approx([1.5, -0.5, -1])
    panel.setCurrentWidget(whole)
    whole.form.outcome.choose("r")
    whole.form.rows["prey_mortality"].high.set_value(1.16)
    click(qtbot, whole.controls.run_button)
    settle()
    assert marks_of(whole.view.plots[0], Bars)[0].right == pytest.approx([0, 0.24, 1])


def test_a_field_study_can_start_at_the_state_that_repeats(panel_for, settle, qtbot):
    panel = panel_for(
        "equilibria",
        community(
            """
        [populations.deer]
        birth_date = "1 June"
        max_age = 12
        survival = 0.8
        fertility = "0.7*(a >= 2)/(1 + deer/500)"
        initial = { total = 20 }
        [[events]]
        time = 0
        date = "15 November"
        every = 1
        species = "deer"
        remove = 0.1
        """,
            samples=11,
        ),
    )
    assert "Repeating events are included" in panel.view.findings.toPlainText()
    level = panel.table.listing.rows[-1][1]
    click(qtbot, panel.start_button)
    assert settle().result.species["deer"].total == pytest.approx(level, rel=1e-5)
