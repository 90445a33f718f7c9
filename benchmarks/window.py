"""The window's speed: slider to redraw, stalls, start-up and memory.

Each figure comes from the real window in a process of its own, with scratch settings. Without a
display it is drawn offscreen; `xvfb-run` includes the cost of handing pixels to a server.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
EDITS = 200
FRAME = 1 / 60  # seconds from one movement of the mouse to the next


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="every slider, more moves, more starts")
    parser.add_argument("--drags", nargs="*", metavar="EXAMPLE", help="measure the sliders only")
    parser.add_argument("--probe", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.probe:
        print(json.dumps(PROBES[args.probe[0]](*args.probe[1:])), flush=True)
        os._exit(0)
    with tempfile.TemporaryDirectory() as home:
        drags = (
            (200, 100) if args.full else (60, 3)
        )  # moves of each slider; sliders of each example
        if args.drags is not None:  # the kernels may come from NUMBA_CACHE_DIR
            report_drags(probe(home, "drag", *drags, *args.drags))
            return
        os.environ.pop("NUMBA_CACHE_DIR", None)
        first = probe(home, "start", time.time())
        report_drags(probe(home, "drag", *drags))
        starts = [probe(home, "start", time.time()) for _ in range(9 if args.full else 3)]
        stalls = probe(home, "stall")
        memory = probe(home, "memory")
    print("Start, from launching Python (targets: first ever 3 s and 10 s; later 2 s)")
    print(f"  first ever    window {first['window']:.2f} s, curve {first['curve']:.2f} s")
    window, curve = (statistics.median(s[key] for s in starts) for key in ("window", "curve"))
    print(f"  later         window {window:.2f} s, curve {curve:.2f} s (medians)")
    print("Longest stall of the window, ms (target: 100)")
    stalls = {
        "compiling the kernels": first["stall"],
        "loading the kernels": max(start["stall"] for start in starts),
    } | stalls
    for name, stall in stalls.items():
        print(f"  {name:28}{stall:8.0f}")
    print(f"Growth over {EDITS} edits and reruns, after as many to warm up (target: none)")
    for name, (before, after) in memory.items():
        print(f"  {name:28}{before:10.6g} -> {after:.6g} ({after / before - 1:+.1%})")


def report_drags(drags):
    print("Slider to the edited scenario painted, ms (target: 16 at the 95th percentile)")
    print(
        "Processor time is over the same span, and the window's own leaves out the solver's thread."
    )
    columns = ("moves", "median", "95th", "worst", "processor", "95th", "own", "95th")
    print(f"  {'':28}" + "".join(f"{title:>10}" for title in columns))
    drags["all"] = [move for moves in drags.values() for move in moves]
    for name, moves in drags.items():
        figures = []
        for times in zip(*moves, strict=True):
            figures += [statistics.median(times), statistics.quantiles(times, n=20)[-1]]
        figures.insert(2, max(wall for wall, *_ in moves))
        print(f"  {name:28}{len(moves):10}" + "".join(f"{figure:10.1f}" for figure in figures))


def probe(home, *arguments):
    environment = os.environ | {"AGEPRED_HOME": home}
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        environment.setdefault("QT_QPA_PLATFORM", "offscreen")
    command = [sys.executable, "-m", "benchmarks.window", "--probe", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


class Bench:
    """The application as `agepred` starts it, at 1366x768, watched from its event loop."""

    def __init__(self):
        from agepred_gui import application

        self.application = application.start_qt()
        from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal

        from agepred_gui.shell.study_files import load_example

        self.window = application.open_window(load_example(application.WELCOME))
        sys.excepthook = sys.__excepthook__
        self.window.resize(1366, 740)
        self.window.reset_layout()
        view, runs = self.window.show_dock("populations"), self.window.runs
        plot, redraw, bench = view.plot, view.redraw, self

        class Watcher(QObject):
            flushed = Signal()  # the plots have been painted, and handed to the screen
            painted = None  # the marks last painted
            run = None  # of the scenario being edited, when it was last painted
            drawn = None  # the same, when it was last drawn
            outdated = None  # the marks on show when the last result arrived

            def eventFilter(self, watched, event):
                if event.type() == QEvent.Type.Paint:
                    self.painted, self.run = plot.marks, self.drawn
                    last = Qt.EventPriority.LowEventPriority.value  # behind the other plots' paints
                    bench.application.postEvent(self, QEvent(QEvent.Type.User), last)
                return False

            def event(self, event):
                if event.type() == QEvent.Type.User:
                    self.flushed.emit()
                return super().event(event)

            def redraw(self):
                redraw()
                self.drawn = runs.current

            def note_result(self):
                self.outdated = self.painted = plot.marks

        self.watcher = Watcher()
        view.redraw = self.watcher.redraw
        plot.viewport().installEventFilter(self.watcher)
        self.window.runs.settled.connect(self.watcher.note_result)
        self._pulse = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
        self._pulse.start()
        self.stall = 0.0

    def wait(self, done):
        """Runs the event loop. A stall is a long turn of it: the pulse keeps idle turns short."""
        from PySide6.QtCore import QEvent, QEventLoop

        while not done():
            started = time.perf_counter()
            self.application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            self.application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            self.stall = max(self.stall, 1000 * (time.perf_counter() - started))

    def pause(self, seconds):
        end = time.perf_counter() + seconds
        self.wait(lambda: time.perf_counter() > end)

    def wait_until_drawn(self):
        """Until every shown scenario is solved, and the plots have been painted since."""
        runs, watcher = self.window.runs, self.watcher
        self.wait(lambda: not runs.busy and watcher.painted is not watcher.outdated)
        if errors := [str(run.error) for run in self.window.runs.shown if run.error]:
            sys.exit(errors[0])

    def open(self, project):
        self.window.document.open(project)
        self.wait_until_drawn()
        self.pause(0.2)


def measure_start(launched):
    bench = Bench()
    bench.wait(lambda: bench.watcher.painted is not None)
    window, bench.stall = time.time() - float(launched), 0.0
    bench.wait_until_drawn()
    curve = time.time() - float(launched)
    bench.pause(0.3)
    return {"window": window, "curve": curve, "stall": bench.stall}


def measure_drags(count, most_sliders, *chosen):
    """Each example without space, with its sliders taken evenly from first to last."""
    from agepred.edits.formulas import names_used
    from agepred.project.declaring import model_of
    from agepred_gui.features.editors.target import Target
    from agepred_gui.shell.study_files import load_example
    from agepred_resources import examples

    bench, times = Bench(), {}
    document = bench.window.document
    for example in chosen or [example.name for example in examples()]:
        if model_of(project := load_example(example)).length:
            continue
        bench.open(project)
        if not project.parameters:
            key = next(key for key, value in project.inputs.items() if not isinstance(value, tuple))
            Target(document, key).add_slider()
        project, times[example] = document.project, []
        used = {s: names_used(project.for_scenario(s)) for s in project.scenario_names}
        names = [name for name in project.parameters if any(name in own for own in used.values())]
        places = np.linspace(0, len(names) - 1, min(len(names), int(most_sliders)))
        for name in (names[round(place)] for place in places):
            document.select_scenario(next(s for s in used if name in used[s]))
            slider = bench.window.show_dock("parameters").rows[name].slider
            bench.wait(lambda: not bench.window.runs.busy)
            bench.pause(0.3)
            times[example] += drag(bench, slider, name, int(count))
            document.history.undo()
    return times


def drag(bench, slider, name, count):
    """The mouse moves by the clock, ready or not, and rests now and then. So a move that finds
    the window busy is charged for the wait, and one that is overtaken waits for a later curve.
    """
    from PySide6.QtCore import QPoint, Qt, QTimer
    from PySide6.QtTest import QTest

    from agepred_gui.widgets.slider import STEPS

    start = slider.point_at(slider.value() / STEPS).toPoint()
    direction = -1 if start.x() > slider.point_at(0).x() + 25 else 1  # a share must stay below 1
    # The rests are of many lengths, so that moves come upon whatever the window does in a rest.
    gaps = [FRAME + (step % 15 == 14) * (0.05 + step * 0.037 % 0.2) for step in range(count)]
    due = list(time.perf_counter() + np.cumsum(gaps))
    waiting, times, document = [], [], bench.window.document
    alarm = QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)

    def move():
        late = [moment for moment in due if moment <= time.perf_counter()]
        del due[: len(late)]
        if late:
            clocks, step = (time.process_time(), time.thread_time()), count - len(due)
            QTest.mouseMove(slider, start + QPoint(direction * (21 - abs(step % 40 - 20)), 0))
            waiting.extend((document.flat.parameters[name], moment, *clocks) for moment in late)
        if due:
            alarm.start(math.ceil(1000 * max(0, due[0] - time.perf_counter())))

    def note_paint():
        run, now = bench.watcher.run, (time.perf_counter(), time.process_time(), time.thread_time())
        values = [value for value, *_ in waiting]
        if run and not run.stale and (value := run.project.parameters[name]) in values:
            for _ in range(values.index(value)):  # overtaken
                times.append((1000 * np.subtract(now, waiting.pop(0)[1:])).tolist())
            while waiting and waiting[0][0] == value:
                times.append((1000 * np.subtract(now, waiting.pop(0)[1:])).tolist())

    alarm.timeout.connect(move)
    bench.watcher.flushed.connect(note_paint)
    QTest.mousePress(slider, Qt.MouseButton.LeftButton, pos=start)
    move()
    limit = due[-1] + 20
    bench.wait(lambda: not (due or waiting) or time.perf_counter() > limit)
    if waiting:
        sys.exit(f"{name} = {waiting[0][0]} was never drawn. {bench.window.status.label.text()}")
    bench.watcher.flushed.disconnect(note_paint)
    QTest.mouseRelease(slider, Qt.MouseButton.LeftButton)
    return times


def measure_stalls():
    from dataclasses import replace

    from agepred_gui.shell.study_files import load_example

    bench, stalls = Bench(), {}
    bench.wait_until_drawn()
    for label, name, changes in (
        ("a long run", "selective-diet-damped", {"duration": 3000, "samples": 20001}),
        ("a spatial run", "strip-invasion", {}),
        ("fixed-point iteration", "selective-diet-damped", {"method": "fixed-point"}),
    ):
        project = load_example(name)
        bench.open(project)
        bench.stall = 0.0
        run = replace(project.run, **{"tolerance": 1e-6} | changes)
        bench.window.document.edit(replace(project, run=run), "Benchmark")
        limit = time.perf_counter() + 5
        bench.wait(lambda limit=limit: not bench.window.runs.busy or time.perf_counter() > limit)
        bench.pause(0.3)
        stalls[label] = bench.stall
    bench.open(load_example("selective-diet-damped"))
    for key in ("tipping", "sweep", "risk"):
        controls = bench.window.show_dock(key).controls
        bench.pause(0.3)
        bench.stall, limit = 0.0, time.perf_counter() + 4
        controls.start()
        bench.wait(lambda c=controls, limit=limit: not c.running or time.perf_counter() > limit)
        controls.cancel()
        bench.wait(lambda c=controls: not c.running)
        bench.pause(0.3)
        stalls[f"a study: {key}"] = bench.stall
        bench.window.docks[key].hide()
    return stalls | measure_editing(bench)


def measure_editing(bench):
    """Each action is started from the event loop, so that its own time counts as a stall."""
    from PySide6.QtCore import QTimer

    from agepred.project.inputs import Matrix
    from agepred_gui.features.importing.feature import import_file
    from agepred_gui.shell.jobs import running_jobs
    from agepred_gui.shell.study_files import load_example

    window, document, stalls = bench.window, bench.window.document, {}

    def during(label, action, *arguments):
        bench.stall = 0.0
        QTimer.singleShot(0, lambda: action(*arguments))
        bench.pause(0.3)
        bench.wait(lambda: not running_jobs())
        bench.pause(0.1)
        stalls[label] = max(bench.stall, stalls.get(label, 0.0))

    def choose(picker, key):
        picker.choose(key)
        picker.activated.emit(picker.currentIndex())

    during("opening a study", document.open, load_example("moose-and-wolves"))
    form = window.show_dock("surface").form
    during("first switch to 3-D", choose, form, "3-D")
    form.choose("map")
    during("first import preview", import_file, window, ROOT / "docs/samples/deer-life-table.csv")
    bench.application.activeModalWidget().reject()
    editor = window.show_dock("editor")
    editor.edit("attack")
    for key in ("pattern", "product", "shape", "drawn", "matrix", "formula"):
        during("changing an input's form", choose, editor.bar.form, key)
    ages = tuple(k / 10 for k in range(200))
    matrix = Matrix(ages, ages, tuple(tuple(1e-4 * (a + y) for y in ages) for a in ages))
    during(
        "a 200 by 200 matrix", lambda: (document.set_input("attack", matrix), window.runs.stop())
    )
    return stalls


def measure_memory():
    """The undo history and the formula cache are meant to grow to a limit, so both are emptied."""
    import gc

    import psutil

    from agepred.formulas.parser import parse

    bench, readings = Bench(), []
    document = bench.window.document
    bench.wait_until_drawn()
    for batch in range(2):
        for step in range(batch * EDITS, (batch + 1) * EDITS):
            if step % 2:
                document.set_parameter("old", 0.1 + step / 2000)
            else:
                document.set_input("prey_fertility", f"{1.2 + step / 4000}*a*exp(-a/2)")
            bench.wait_until_drawn()
        document.history.clear()
        bench.pause(0.3)
        parse.cache_clear()
        gc.unfreeze()
        gc.collect()
        readings.append(
            {
                "resident memory, MB": psutil.Process().memory_info().rss / 1e6,
                "Python objects": len(gc.get_objects()),
                "widgets": len(bench.application.allWidgets()),
            }
        )
        gc.freeze()
    return {key: [reading[key] for reading in readings] for key in readings[0]}


PROBES = {
    "start": measure_start,
    "drag": measure_drags,
    "stall": measure_stalls,
    "memory": measure_memory,
}

if __name__ == "__main__":
    main()
