"""Use a frozen build as a stranger's computer would: python packaging/smoke_test.py FOLDER

A copy runs from a read-only folder whose name has spaces and accents, with no Python on the
PATH and an empty home. What it writes is kept in build/smoke/ to be looked at.
"""

import csv
import json
import os
import shutil
import stat
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from PIL import Image
from python_calamine import CalamineWorkbook

from agepred import load
from agepred.export.workbook import write_xlsx
from agepred.presentation.result_table import ResultTable
from agepred_resources import example

ROOT = Path(__file__).resolve().parents[1]
CASE = ROOT / "tests" / "cases" / "selective-cull"
STUDIES = {"study": "moose-and-wolves", "community": "moose-caribou-and-wolves"}
NOBODY = 65534  # root could write to a read-only folder
AS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
KEPT_SETTINGS = ("DISPLAY", "SYSTEMROOT", "WINDIR", "TEMP", "TMP", "USERPROFILE", "LOCALAPPDATA")
PATIENCE = 1800  # seconds
NOT_SHIPPED = "it compiled kernels that the bundle should have brought"


class Stranger:
    def __init__(self, build: Path, scratch: Path) -> None:
        self.folder = scratch / "Programmes installés" / build.name
        self.work = scratch / "Mes études"
        shutil.copytree(build, self.folder, symlinks=True)
        self.programs = self.folder / "Contents/MacOS" if build.suffix == ".app" else self.folder
        (self.work / "second").mkdir(parents=True)
        self.settings = {key: os.environ[key] for key in KEPT_SETTINGS if key in os.environ}
        self.settings |= dict.fromkeys(("HOME", "AGEPRED_HOME"), str(self.work / "home"))
        self.settings |= {"PATH": str(self.work / "second"), "AGEPRED_TRACEBACK": "1"}
        self.settings["LANG"] = "C.UTF-8"
        if key := os.environ.get("XAUTHORITY"):
            self.settings["XAUTHORITY"] = str(shutil.copy(key, self.work / ".Xauthority"))
        scratch.chmod(0o755)
        for path in (self.work, *self.work.rglob("*")) if AS_ROOT else ():
            shutil.chown(path, NOBODY)
        for path in (self.folder, *self.folder.rglob("*")):
            path.chmod(stat.S_IMODE(path.stat().st_mode) & ~0o222)
        self.most_workers = 0

    def run(self, *arguments: str, within: str = ".", program: str = "agepred") -> str:
        start, self.most_workers = time.monotonic(), 0
        user: dict[str, Any] = {"user": NOBODY, "group": NOBODY} if AS_ROOT else {}
        command = [str(self.programs / program), *arguments]
        with tempfile.TemporaryFile() as output:
            child = psutil.Popen(
                command, cwd=self.work / within, env=self.settings, stdout=output, **user
            )
            while child.poll() is None:
                self.most_workers = max(self.most_workers, workers_of(child))
                if time.monotonic() > start + PATIENCE:
                    child.kill()
                time.sleep(0.1)
            output.seek(0)
            said = output.read().decode("utf-8", "replace")
        print(f"{time.monotonic() - start:5.1f} s  agepred {' '.join(arguments)!a}", flush=True)
        assert child.returncode == 0, f"it exited with {child.returncode}: {said[-500:]}"
        return said

    def kernels(self) -> dict[Path, int]:
        return {file: file.stat().st_mtime_ns for file in self.work.rglob("*.nb[ic]")}


def workers_of(program: psutil.Process) -> int:
    """Its pool's processes, without the one that tracks their resources."""
    try:
        return sum("--multiprocessing-fork" in child.cmdline() for child in program.children())
    except psutil.Error:  # one has just ended
        return 0


def column(path: Path, name: str) -> list[float]:
    with path.open(encoding="utf-8", newline="") as stream:
        return [float(row[name]) for row in csv.DictReader(stream)]


def released_with_analyses() -> list[Path]:
    return [study for study in ROOT.glob("tests/released/*/*.agepred") if load(study).analyses]


def solves_without_compiling(app: Stranger) -> None:
    shutil.copyfile(CASE.with_suffix(".agepred"), app.work / "élan.agepred")
    app.run("run", "élan.agepred", "--out", "first")
    found = column(app.work / "first/totals.csv", "prey")
    exact = column(CASE.with_suffix(".csv"), "prey")
    assert max(abs(a - b) for a, b in zip(found, exact, strict=True)) < 1e-5 * max(exact)
    app.run("run", "../élan.agepred", within="second")
    assert not app.kernels(), NOT_SHIPPED
    app.settings["NUMBA_ENABLE_AVX"] = "0"  # as on an old processor
    app.run("run", "élan.agepred", "--out", "old")
    del app.settings["NUMBA_ENABLE_AVX"]
    found = column(app.work / "old/totals.csv", "prey")
    assert max(abs(a - b) for a, b in zip(found, exact, strict=True)) < 1e-5 * max(exact)
    assert not app.kernels(), NOT_SHIPPED


def shows_its_window(app: Stranger) -> None:
    program = "agepred" if sys.platform == "linux" else "agepred-window"
    app.run("study.agepred", "--screenshot", "screenshot.png", program=program)
    assert len(Image.open(app.work / "screenshot.png").getcolors(1 << 24) or ()) > 500
    for study in released_with_analyses():
        shutil.copyfile(study, copy := app.work / f"stored-{study.parent.name}-{study.name}")
        copy.chmod(0o666)
    app.run("--self-test", ".")
    if (app.work / "3-D.png").exists():
        assert len(Image.open(app.work / "3-D.png").getcolors(1 << 24) or ()) > 500
    else:
        assert sys.platform != "linux", "nothing was drawn in 3-D"
        print("3-D was not tested: this machine has no OpenGL.")


def reads_a_workbook(app: Stranger) -> None:
    columns: dict[str, list[float]] = {
        "age": [0, 1, 2, 3],
        "lx": [1, 0.5, 0.25, 0],
        "mx": [0, 1, 4, 0],
    }
    write_xlsx(app.work / "vie.xlsx", [ResultTable.from_columns("Table", columns)])
    assert abs(json.loads(app.run("table", "vie.xlsx", "--json"))["R0"] - 1.5) < 1e-9


def works_on_all_cores(app: Stranger) -> None:
    ranges = ("--vary", "prey_mortality=0.1:0.3", "--vary", "predator_mortality=0.2:0.6")
    flags = ("--outcome", "mean_prey", "--points", "30", "--json", "--save", "swept.agepred")
    assert not json.loads(app.run("sweep", "élan.agepred", *ranges, *flags))["failures"]
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    assert app.most_workers >= cores or cores == 1, f"{app.most_workers} of {cores} cores worked"
    app.run("risk", "élan.agepred", "--years", "prey_fertility=0.2", "--replicates", "100")


def writes_results(app: Stranger) -> None:
    for command, study, name, start in (
        ("report", "swept.agepred", "report.html", b"<!DOCTYPE html>"),
        ("report", "community.agepred", "report.pdf", b"%PDF"),
        ("export", "study.agepred", "results.xlsx", b"PK"),
        ("export", "study.agepred", "results.nc", b"CDF"),
    ):
        app.run(command, study, "--out", name)
        assert (app.work / name).read_bytes().startswith(start)


def reopens_stored_analyses(app: Stranger) -> None:
    """Those that each release saved, and the one that this build has just made."""
    for study in [*released_with_analyses(), app.work / "swept.agepred"]:
        shutil.copyfile(study, app.work / "stored.agepred")
        app.run("export", "stored.agepred", "--out", "stored.xlsx")
        sheets = CalamineWorkbook.from_path(app.work / "stored.xlsx").sheet_names
        kinds = [record.kind for record in load(study).analyses]
        lost = [kind for kind in kinds if not any(s.lower().startswith(kind) for s in sheets)]
        assert not lost, f"{study.name}: {lost} could not be read back"


def main(build: Path) -> None:
    os.umask(0o022)
    kept = ROOT / "build" / "smoke"
    shutil.rmtree(kept, ignore_errors=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        app = Stranger(build, Path(scratch))
        for name, source in STUDIES.items():
            shutil.copyfile(example(source).path, app.work / f"{name}.agepred")
        try:
            solves_without_compiling(app)
            reads_a_workbook(app)
            shows_its_window(app)
            works_on_all_cores(app)
            writes_results(app)
            reopens_stored_analyses(app)
            assert not app.kernels(), f"{NOT_SHIPPED}: {[file.name for file in app.kernels()]}"
        finally:
            shutil.copytree(app.work, kept)
    print(f"The frozen build works. What it wrote is in {kept}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
