"""Open a study, solve it, watch it stream, stop it, save it."""

import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLabel

import agepred
from agepred.presentation.plot_spec import Line
from agepred.project.schema import Scenario
from agepred.solvers.result import Outcome, Progress
from agepred_gui.shell.diagnostics import survive_faults
from agepred_gui.shell.jobs import running_jobs
from agepred_gui.shell.runs import solve_scenario
from tests.support.driving import (
    NO_KEYS,
    PATIENCE,
    Key,
    answer,
    click,
    click_tool,
    dismiss_error,
    pick,
    shortcut,
    type_into,
)
from tests.support.studies import study


@pytest.fixture
def gate(window):
    """While it is shut, the real solver waits after its first partial result."""
    gate = threading.Event()

    def held(project, scenario, tolerance, observer, surfaces):
        def observe(news):
            observer(news)
            while news.result and not gate.wait(0.01):
                observer(Progress(news.fraction))

        return solve_scenario(project, scenario, tolerance, observe, surfaces)

    window.runs.solver = held
    gate.set()
    return gate


def wait_for_partial(window, qtbot):
    qtbot.waitUntil(lambda: not window.runs.current.stale, timeout=PATIENCE)
    result = window.runs.current.result
    assert result.outcome is Outcome.PARTIAL and not window.runs.current.final
    qtbot.waitUntil(lambda: is_drawn(window, result), timeout=PATIENCE)


def is_drawn(window, result, opacity=1.0):
    marks = window.show_dock("populations").plot.marks
    lines = (mark for mark in marks if isinstance(mark, Line) and mark.opacity == opacity)
    return any(np.array_equal(line.y, result.prey) for line in lines)


def type_formula(window, key, text):
    type_into(window.show_dock("inputs").rows[key].field, text, enter=True)


def test_the_main_job(window, settle, gate, qtbot, tmp_path):
    pick(window.model_selector, "Predators eat eggs")
    earlier = settle()
    assert earlier.project.model == "egg-eating"
    assert earlier.project.inputs["prey_fertility"] == "1.2*a*exp(-a/2)"  # carried over

    gate.clear()
    type_formula(window, "prey_fertility", "2.5*a*exp(-a)")
    assert window.runs.current.stale
    wait_for_partial(window, qtbot)
    assert window.status.label.text() == "Solving…"
    gate.set()
    final = settle().result
    assert np.array_equal(final.prey, agepred.solve(window.document.project).prey)
    assert not np.allclose(final.prey, earlier.result.prey)
    qtbot.waitUntil(lambda: is_drawn(window, final), timeout=PATIENCE)
    assert "estimated error below" in window.status.label.text()

    gate.clear()
    type_formula(window, "prey_mortality", "0.1+0.01*a")
    wait_for_partial(window, qtbot)
    click_tool(window, "Stop")
    assert not settle().final and window.status.label.text().startswith("Stopped")
    gate.set()
    click_tool(window, "Run")
    edited = settle()
    assert edited.final

    path = tmp_path / "eggs.agepred"
    answer(window, path)
    shortcut(window, Key.Key_S)
    shortcut(window, Key.Key_N)
    assert window.document.project != edited.project
    answer(window, path)
    shortcut(window, Key.Key_O)
    assert np.array_equal(settle().result.prey, edited.result.prey)
    assert window.windowTitle().startswith("eggs.agepred")

    gate.clear()
    click_tool(window, "Run")
    wait_for_partial(window, qtbot)
    assert window.close()
    qtbot.waitUntil(lambda: not running_jobs(), timeout=PATIENCE)


def test_an_edit_cancels_the_run_before_it(window, settle, gate, qtbot):
    settle()
    gate.clear()
    finals = []
    window.runs.updated.connect(lambda: finals.extend(r for r in window.runs.shown if r.final))
    for rate in (0.3, 0.4):
        window.document.set_input("prey_mortality", rate)
        wait_for_partial(window, qtbot)
    gate.set()
    settle()
    assert {run.project.inputs["prey_mortality"] for run in finals} == {0.4}


def test_a_bad_input_leaves_the_old_result_faded_and_says_why(window, settle, qtbot):
    good = settle().result
    window.document.set_input("prey_mortality", "0.2-a")
    run = settle()
    assert run.stale and not run.final and run.result is good
    assert "Not solved. Prey natural death rate (prey_mortality)" in window.status.label.text()
    assert not is_drawn(window, good)
    window.document.history.undo()
    assert settle().final


def test_an_edit_solves_only_the_scenarios_it_changes(window, settle):
    document = window.document
    document.open(replace(document.project, scenarios=(Scenario("B"),)))
    baseline = settle().result
    document.select_scenario("B")
    document.set_input("prey_mortality", 0.3)
    document.edit(replace(document.project, title="New"), "Title")
    assert settle().final and window.runs.shown[0].result is baseline


def test_runaway_growth_is_a_warning_with_the_result_so_far(window, settle):
    window.document.open(study("malthus", duration=100, prey_fertility=20))
    result = settle().result
    assert result.outcome is Outcome.STOPPED and window.status.label.text() == result.warnings[-1]
    click(window.status.warnings)
    assert result.warnings[-1] in dismiss_error(window)


def test_an_exception_in_a_worker_is_explained_and_logged(window, settle, caplog):
    settle()
    window.runs.solver = lambda *_: 1 / 0
    window.document.set_input("prey_mortality", 0.3)
    assert not settle().final
    assert "ZeroDivisionError" in window.status.label.text() and "Traceback" in caplog.text
    window.runs.solver = solve_scenario
    shortcut(window, Key.Key_F5, NO_KEYS)
    assert settle().final and window.document.project.inputs["prey_mortality"] == 0.3


def test_a_fault_in_the_window_is_shown_and_the_work_autosaved(window, monkeypatch, qtbot):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    survive_faults(window)
    window.document.set_input("prey_mortality", 0.3)
    QTimer.singleShot(0, lambda: 1 / 0)
    qtbot.waitUntil(lambda: "fault" in window.notices.shown, timeout=PATIENCE)
    assert '"prey_mortality": 0.3' in window.files.autosave.path.read_text()


def test_markup_in_names_stays_text(window, settle):
    name = "<b>x</b> & [*]"
    project = replace(window.document.project, title=name, notes=name, scenarios=(Scenario(name),))
    window.document.open(project)
    window.document.select_scenario(name)
    settle()
    labels = [label for label in window.findChildren(QLabel) if "<b>x" in label.text()]
    assert {label.textFormat().name for label in labels} == {"PlainText"}


def test_no_two_commands_share_a_shortcut(window):
    actions = [action for menu in window.menus.values() for action in menu.actions()]
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert len(keys) > 10 and sorted(keys) == sorted(set(keys))


def test_the_window_fits_a_small_laptop(window, settle):
    for key, dock in window.docks.items():
        if not dock.isFloating():
            window.show_dock(key)
    settle()
    least = window.minimumSizeHint()
    assert least.width() <= 1280 and least.height() <= 660


def test_a_slow_preview_fades_the_old_line_and_gives_way_to_the_next(window, settle, qtbot):
    settle()

    def stuck_at_first(project, scenario, tolerance, observer, surfaces):
        while project.inputs["prey_mortality"] == 0.3:
            observer(Progress(0.0))
            threading.Event().wait(0.01)
        return solve_scenario(project, scenario, tolerance, observer, surfaces)

    window.runs.solver = stuck_at_first
    window.document.begin_drag()
    window.document.set_input("prey_mortality", 0.3)
    assert not window.runs.current.stale
    qtbot.waitUntil(lambda: window.runs.current.stale, timeout=PATIENCE)
    window.document.set_input("prey_mortality", 0.4)
    run = settle()
    assert run.preview and not run.stale and run.project.inputs["prey_mortality"] == 0.4


def test_the_keyboard_reaches_every_panel(window):
    docked = {key for key, dock in window.docks.items() if not dock.isHidden()}
    visited = set()
    for _ in docked:
        shortcut(window, Key.Key_Tab)
        visited |= {key for key in docked if window.docks[key].isAncestorOf(window.focusWidget())}
    assert visited == docked
