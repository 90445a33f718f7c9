"""A panel that shows what follows from the compiled study."""

from collections.abc import Callable

from agepred_gui.features.editors.compiled_study import CompiledStudy, compiled_study
from agepred_gui.features.views.view import DockView
from agepred_gui.shell.host import Host
from agepred_gui.shell.jobs import Job

UNNOTICED_MS = 80  # most studies compile far sooner, and their panels never fade


class StudyView(DockView):
    """A large study takes seconds to compile. That is done in a thread, with the panel faded."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._job: Job | None = None
        self._prepared: CompiledStudy | None = None

    def preparation(self, study: CompiledStudy) -> Callable[[], object]:
        """The slow work that `redraw` would do, and that the study remembers."""
        return lambda: study.compiled

    def set_aside(self) -> None:
        """The redrawing must wait: remove any field that now stands for something else."""

    def ready(self) -> bool:
        study = compiled_study(self.document.flat)
        if study is self._prepared or self.under_mouse:
            return True
        if not (self._job and self._job.running):
            work = self.preparation(study)
            self._job = job = Job(lambda job: work()).start()
            job.await_briefly(UNNOTICED_MS)
            if not job.running:
                self._prepared = study
                return True
            job.finished.connect(lambda: self._resume(study))
        self.set_aside()
        self.fade()
        return False

    def _resume(self, study: CompiledStudy) -> None:
        self._prepared = study
        if self._job and not self._job.cancelled:  # as all are when the window closes
            self.schedule()
