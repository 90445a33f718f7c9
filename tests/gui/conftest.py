import gc

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from agepred_gui.features.editors import study_view
from agepred_gui.shell.jobs import running_jobs, stop_jobs
from agepred_gui.shell.window import MainWindow
from agepred_gui.widgets.theme import theme
from tests.support.studies import study

PATIENCE = 180_000  # ms; the first run may compile the kernels


@pytest.fixture(autouse=True)
def no_leaked_threads(qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("AGEPRED_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(study_view, "UNNOTICED_MS", PATIENCE)  # however busy the machine is
    gc.disable()  # as in the application: a worker thread must never collect a widget
    yield
    stopped = stop_jobs(PATIENCE / 1000)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if theme().dark:
        theme().set_dark(False)
    gc.collect(0)
    gc.enable()
    assert stopped, f"{running_jobs()} background jobs ignored being cancelled"


@pytest.fixture
def first_study():
    return study("selective-predation", tolerance=1e-4)


@pytest.fixture
def window(no_leaked_threads, qtbot, first_study):
    """The real window, shown, with a small study open. `window.document.open` gives it another."""
    main = MainWindow(first_study)
    main.show()
    yield main
    main.document.mark_saved(main.document.project)
    main.files.unfinished.clear()
    main.close()
    stop_jobs(PATIENCE / 1000)
    main.deleteLater()


@pytest.fixture
def settle(window, qtbot):
    """Waits for all background work, and returns the run of the scenario being edited."""

    def wait():
        qtbot.wait(1)
        qtbot.waitUntil(lambda: not window.runs.busy and not running_jobs(), timeout=PATIENCE)
        qtbot.wait(1)
        return window.runs.current

    return wait
