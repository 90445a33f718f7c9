"""What is done between two moves of a drag, by a clock that the test keeps."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest

from agepred.project.schema import Scenario
from agepred_gui.shell import frames
from tests.support.studies import study


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(frames, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    return clock


def test_only_what_fits_follows_the_lead_and_the_rest_fades_until_the_mouse_rests(window, clock):
    queue, log = frames.Frames(window.document, window), []

    def work(name, seconds):
        log.append(name)
        clock.now += seconds

    def turns():
        for _ in range(6):
            queue._take_turn()

    for _ in range(15):
        began = clock.now
        window.document.changed.emit()
        queue.lead(partial(work, "lead", 0.006))
        for name, seconds in (("slow", 0.009), ("quick", 0.002)):
            queue.ask(name, partial(work, name, seconds), partial(log.append, f"{name} fades"))
        turns()
        assert clock.now < began + frames.FRAME
        clock.now = began + frames.FRAME
    assert log[:4] == ["lead", "slow", "lead", "quick"]  # its time is not known until it has run
    assert [log.count(each) for each in ("lead", "quick", "slow", "slow fades")] == [15, 14, 1, 1]
    clock.now += 0.1
    turns()
    assert log[-1] == "slow" and "quick fades" not in log


def test_what_falls_behind_in_a_drag_is_faded_and_then_catches_up(window, settle, clock, qtbot):
    project = study("sharpe-lotka", 2, parameters={"b": 0.5}, prey_fertility="b")
    document, runs = window.document, window.runs
    document.open(replace(project, scenarios=(Scenario("B"),)))
    trajectory = window.show_dock("trajectory")
    settle()
    document.begin_drag()
    runs.frames._took["B"].append(1.0)
    runs.frames._took[trajectory].append(1.0)
    for value in (0.6, 0.7, 0.8, 0.9):
        clock.now += 0.06
        document.set_parameter("b", value)
        qtbot.waitUntil(lambda value=value: runs.current.project.parameters["b"] == value)
    qtbot.waitUntil(trajectory._veil.isVisible)
    assert [run.stale for run in runs.shown] == [False, True] and runs.busy
    clock.now += 0.1
    qtbot.waitUntil(lambda: not (runs.busy or trajectory._veil.isVisible()))
    assert [(run.stale, run.project.parameters["b"]) for run in runs.shown] == [(False, 0.9)] * 2


def test_a_map_fades_while_the_mouse_moves_and_is_redrawn_when_it_rests(window, settle, qtbot):
    document = window.document
    document.open(study("sharpe-lotka", 2, parameters={"b": 0.5}, prey_fertility="b"))
    view = window.show_dock("surface")
    before = settle().result.species["prey"].surface.density
    window.runs._moving.setInterval(600_000)
    document.begin_drag()
    document.set_parameter("b", 0.9)
    qtbot.waitUntil(view._veil.isVisible, timeout=60_000)
    assert view.plots[0].marks[0].values is before
    window.runs._moving.start(0)
    qtbot.waitUntil(lambda: not view._veil.isVisible(), timeout=60_000)
    assert view.plots[0].marks[0].values.max() > 1.5 * before.max()  # more are born


def test_a_preview_has_surfaces_only_while_they_are_on_show(window, settle):
    document = window.document
    document.open(study("sharpe-lotka", 2, parameters={"b": 0.5}, prey_fertility="b"))
    window.show_dock("surface")
    settle()
    document.begin_drag()
    document.set_parameter("b", 0.6)
    assert settle().result.species["prey"].surface  # once the mouse has rested
    for key in ("surface", "ages", "deaths"):
        window.docks[key].hide()
    document.set_parameter("b", 0.7)
    assert settle().result.species["prey"].surface is None
    document.end_drag()
    assert settle().result.species["prey"].surface
