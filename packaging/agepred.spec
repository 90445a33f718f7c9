# PyInstaller's recipe. `python3 packaging/bootstrap.py build` runs it.
import os
import py_compile
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

sys.path.insert(0, SPECPATH)
from notices import write_notices

import agepred
from agepred.version import __version__

HERE = Path(SPECPATH)
ICON = os.environ["AGEPRED_ICON"]  # a PNG, which PyInstaller converts for Windows and macOS
OWN = ("agepred", "agepred_gui", "agepred_resources")

# Commands, features and solvers are imported by name, so they are all listed.
modules = [name for package in OWN for name in collect_submodules(package)]
modules += ["uharfbuzz", "pyqtgraph.opengl", "matplotlib.backends.backend_svg", "matplotlib.backends.backend_agg"]
data = [
    *(file for name in (*OWN, "ziamath", "ziafont", "latex2mathml") for file in collect_data_files(name)),
    *copy_metadata("SALib"),
    # Without this table SciPy raises nothing, and its Sobol points are wrong.
    *collect_data_files("scipy.stats", includes=["_sobol_direction_numbers.npz"]),
]

KERNELS = Path(workpath) / "kernels"
subprocess.run([sys.executable, HERE / "compile_kernels.py", KERNELS], check=True)
data.append((str(KERNELS), "agepred/solvers/compiled"))

# agepred is imported from its source files (see below), in a folder that may be read-only. Without
# their bytecode every start would compile them.
SOURCES = Path(agepred.__path__[0])
for source in SOURCES.rglob("*.py"):
    place = source.parent.relative_to(SOURCES.parent) / "__pycache__"
    bytecode = Path(workpath) / "bytecode" / place / f"{source.stem}.{sys.implementation.cache_tag}.pyc"
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH  # installing changes a file's date
    py_compile.compile(source, bytecode, source.name, doraise=True, invalidation_mode=unchecked)
    data.append((str(bytecode), str(place)))

# The self-test repeats the window's walk-throughs.
SUPPORT = Path(workpath) / "self-test"
shutil.copytree(HERE.parent / "tests/support", SUPPORT / "tests/support", dirs_exist_ok=True)
modules.append("tests.support.walk_throughs")

analysis = Analysis(
    [str(HERE / "launcher.py")],
    pathex=[str(HERE), str(SUPPORT)],
    hiddenimports=modules,
    datas=data,
    excludes=[
        *("tkinter", "readline", "curses", "IPython", "pytest", "coverage", "setuptools", "pkg_resources"),
        *("pyqtgraph.examples", "PySide6.QtNetwork", "PySide6.QtQml"),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG"]}},
    # numba finds its cache by a kernel's source file, and the self-test reads the imports.
    module_collection_mode={"agepred": "py", "agepred_gui": "pyz+py"},
)

# On Linux the graphics driver needs the system's own copies of common libraries, so only those
# that differ between distributions, or that a desktop may lack, are taken along.
TAKEN_ALONG = re.compile(
    r"lib(python|ssl|crypto|ffi|bz2|lzma|sqlite|uuid|mpdec|xkbcommon"
    r"|xcb-(cursor|icccm|image|keysyms|render-util|shape|util|xkb))"
)
UNUSED = re.compile(
    r"qgtk3|qvnc|eglfs|qlinuxfb|qvkkhr|plugins/generic/|/translations/|sample_data|(tbb|omp)pool", re.I
)


def kept(file):
    name, source, kind = file
    from_the_system = kind == "BINARY" and sys.platform == "linux" and re.match(r"/(usr/)?lib", source)
    if from_the_system and "-packages/" not in source:
        return bool(TAKEN_ALONG.match(Path(name).name))
    return not UNUSED.search(Path(name).as_posix())


binaries, datas = list(filter(kept, analysis.binaries)), list(filter(kept, analysis.datas))
notices = Path(workpath) / "THIRD-PARTY-NOTICES.txt"
write_notices(notices, [source for _, source, _ in (*binaries, *datas, *analysis.pure)])
datas.append((notices.name, str(notices), "DATA"))
archive = PYZ(analysis.pure)


def program(name, console):
    return EXE(
        archive,
        analysis.scripts,
        [("X utf8", None, "OPTION")],
        exclude_binaries=True,
        name=name,
        console=console,
        icon=None if sys.platform == "linux" else ICON,
    )


# Windows and macOS need one program for the window and another for a terminal.
programs = [program("agepred", console=True)]
if sys.platform != "linux":
    programs.append(program("agepred-window", console=False))
folder = COLLECT(*programs, binaries, datas, name="AgePred")

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="AgePred.app",
        icon=ICON,
        version=__version__,
        bundle_identifier="agepred.AgePred",
        info_plist={
            "CFBundleExecutable": "agepred-window",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "AgePred study",
                    "CFBundleTypeExtensions": ["agepred"],
                    "CFBundleTypeRole": "Editor",
                }
            ],
        },
    )
