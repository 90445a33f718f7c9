"""Autosave. Each window keeps a snapshot of its unsaved work, locked while it lives."""

import json
import secrets
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from agepred.errors import InputError, RunError
from agepred.files import user_folder, write_atomically
from agepred.project.checking import check_project
from agepred.project.plain import from_plain, to_plain
from agepred.project.schema import Project
from agepred_gui.shell.document import Document
from agepred_gui.shell.jobs import Job

AUTOSAVE_MS = 1000


def _lock_for(snapshot: Path) -> QLockFile:
    lock = QLockFile(str(snapshot.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale when its process is gone, however long that takes
    return lock


@dataclass(frozen=True)
class Orphan:
    """A snapshot whose window is gone. Holding its lock keeps other windows from offering it."""

    path: Path
    lock: QLockFile

    def read(self) -> Project:
        try:
            stored = json.loads(self.path.read_bytes())
            project = from_plain(Project, stored["project"])
            check_project(project)
            return replace(project, text=str(stored["text"]), file=str(stored["file"]))
        except (OSError, ValueError, LookupError, TypeError, RecursionError, InputError) as error:
            kept = self.path.with_suffix(".damaged")
            with suppress(OSError):
                self.path.replace(kept)
            raise RunError(
                "Unsaved work from an earlier start could not be read. Your project files are "
                f"unchanged, and what is left of it is in {kept}."
            ) from error

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()
        self.lock.unlock()


class Autosave(QObject):
    failed = Signal(object)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.path = user_folder("data") / "recovery" / f"{secrets.token_hex(6)}.json"
        self._lock = _lock_for(self.path)
        self._writing = threading.Lock()
        self._turn = 0
        self._complained = False
        self._timer = QTimer(self, singleShot=True, interval=AUTOSAVE_MS)
        self._timer.timeout.connect(self._write_in_background)
        document.changed.connect(self._schedule)
        document.saved.connect(self._follow_save)

    def orphans(self) -> list[Orphan]:
        """The newest first."""
        try:
            paths = sorted(self.path.parent.glob("*.json"), key=lambda path: -path.stat().st_mtime)
        except OSError:
            return []
        found = (Orphan(path, _lock_for(path)) for path in paths if path != self.path)
        return [orphan for orphan in found if orphan.lock.tryLock(0)]

    def write_now(self) -> bool:
        self._timer.stop()
        self._turn += 1
        try:
            self._write(self._document.project if self._document.modified else None, self._turn)
        except RunError as error:
            self._complain(error)
            return False
        return True

    def clear(self) -> None:
        self._timer.stop()
        self._turn += 1
        self._write(None, self._turn)

    def _follow_save(self) -> None:
        self.clear()
        if self._document.modified:  # while the file was being written
            self._schedule()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _write_in_background(self) -> None:
        if self._document.dragging:  # it would cost several frames
            self._timer.start()
            return
        if not self._document.modified:
            self.clear()
            return
        self._turn += 1
        write = partial(self._write, self._document.project, self._turn)
        job = Job(lambda job: write())
        job.failed.connect(self._complain)
        job.start()

    def _write(self, project: Project | None, turn: int) -> None:
        with self._writing:
            if turn != self._turn:  # overtaken
                return
            if project is None:
                with suppress(OSError):
                    self.path.unlink()
                self._lock.unlock()
                return
            with suppress(OSError):  # the write will say what is wrong
                self.path.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            # JSON, because writing TOML that keeps its comments is too slow to do every second.
            stored = {"file": project.file, "text": project.text, "project": to_plain(project)}
            write_atomically(self.path, json.dumps(stored).encode())
            self._complained = False

    def _complain(self, error: RunError) -> None:
        if not self._complained:
            self._complained = True
            self.failed.emit(error)
