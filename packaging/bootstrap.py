"""Set AgePred up on a fresh machine, then start it, check it or build it.

    python3 packaging/bootstrap.py [ARGUMENTS]       agepred, with those arguments
    python3 packaging/bootstrap.py test [ARGUMENTS]  all checks; arguments go to pytest
    python3 packaging/bootstrap.py quick             a few tests, to try another version of Python
    python3 packaging/bootstrap.py site              the manual as a website
    python3 packaging/bootstrap.py build             the installers for this system

Only the standard library is used, in syntax old enough that any Python 3.7 reaches the message
about versions. Progress goes to standard error, so that a command's own output can be piped.
"""

from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST_PYTHON = (3, 11)

# Debian package -> the library, command or file that shows it is there. Looking for the thing
# itself survives the renaming of packages between releases.
WINDOW_PACKAGES = {
    "libegl1": "libEGL.so.1",
    "libgl1": "libGL.so.1",
    "libopengl0": "libOpenGL.so.0",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libdbus-1-3": "libdbus-1.so.3",
    "libfontconfig1": "libfontconfig.so.1",
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
    "libx11-xcb1": "libX11-xcb.so.1",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
    "libxcb-xkb1": "libxcb-xkb.so.1",
    "fonts-dejavu-core": "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
}
SCREEN_PACKAGES = {
    "xvfb": "xvfb-run",
    "xauth": "xauth",
    "libgl1-mesa-dri": "/usr/share/doc/libgl1-mesa-dri",
}
PACKAGES = {
    "run": WINDOW_PACKAGES,
    "test": {**WINDOW_PACKAGES, **SCREEN_PACKAGES, "git": "git"},
    "build": {**WINDOW_PACKAGES, **SCREEN_PACKAGES, "binutils": "objdump"},
}
# Each has an environment of its own, with the optional dependencies of the same name.
SCRIPTS = {
    "test": ["checks.py"],
    "quick": ["checks.py", "--quick"],
    "site": ["website.py"],
    "build": ["installers.py"],
}


def say(message: str) -> None:
    print(f"bootstrap: {message}", file=sys.stderr, flush=True)


def succeeds(*command: str | Path) -> bool:
    return subprocess.call([str(word) for word in command], stdout=sys.stderr) == 0


def is_present(sign: str) -> bool:
    if sign.startswith("/"):
        return Path(sign).exists()
    if ".so" not in sign:
        return shutil.which(sign) is not None
    try:
        ctypes.CDLL(sign)
    except OSError:
        return False
    return True


def opens_window(arguments: list[str]) -> bool:
    """A first argument that is a bare word, and no file, is a command."""
    if {"-h", "--help", "--version"} & set(arguments):
        return False
    return not (arguments and arguments[0].isalpha() and not Path(arguments[0]).is_file())


def missing_packages(wanted: dict[str, str]) -> list[str]:
    missing = [package for package, sign in wanted.items() if not is_present(sign)]
    if importlib.util.find_spec("ensurepip") is None:
        missing.append(f"python3.{sys.version_info.minor}-venv")
    return missing


def way_to_root() -> list[str] | None:
    """What to put before a command to run it as root without asking for a password."""
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and not subprocess.call(
        ["sudo", "-n", "true"], stderr=subprocess.DEVNULL
    ):
        return ["sudo", "-n"]
    return None


def install_packages(missing: list[str]) -> None:
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    root = way_to_root()
    if root is not None:
        say(f"installing {' '.join(missing)}")
        succeeds(*root, "apt-get", "update", "-qq")  # one dead source need not stop the rest
        if succeeds(*root, "env", "DEBIAN_FRONTEND=noninteractive", *install, "-qq"):
            return
    sys.exit(
        "bootstrap: some system packages are missing. Run this, then start again:\n\n"
        f"    sudo sh -c 'apt-get update; {' '.join(install)}'\n"
    )


def prepare_environment(purpose: str) -> Path:
    """The Python of this purpose's own environment, made or refreshed if need be."""
    folder = ROOT / (".venv" if purpose == "run" else f".venv-{purpose}")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "bootstrap.stamp"
    place = f"{sys.version} {ROOT}"  # an environment survives neither a move nor a new Python
    wanted = [place, hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()]
    found = stamp.read_text("utf-8").rsplit("\n", 1) if stamp.exists() and python.exists() else []
    # A build freezes an installed copy, which has to be made anew from today's source.
    if found == wanted and purpose != "build":
        return python
    if found[:1] != [place]:
        say(f"making {folder}; the first time takes a few minutes")
        if not succeeds(sys.executable, "-m", "venv", "--clear", folder):
            sys.exit(f"bootstrap: could not make {folder}. Copy AgePred to a folder of your own.")
    target = {
        "run": ["--editable", str(ROOT)],
        "build": ["--no-compile", f"{ROOT}[build]"],
    }.get(purpose, ["--no-compile", "--editable", f"{ROOT}[{purpose}]"])
    if not succeeds(python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *target):
        sys.exit("bootstrap: pip failed, as shown above. Check the connection and start again.")
    if purpose == "run":  # if this fails, the first run does it
        say("compiling the solver for this computer")
        succeeds(python, "-P", "-m", "agepred", "--precompile")
    stamp.write_text("\n".join(wanted), "utf-8")
    return python


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"bootstrap: AgePred needs Python 3.11 or newer, not {sys.version.split()[0]}.")
    purpose = arguments[0] if arguments and arguments[0] in SCRIPTS else "run"
    if sys.platform == "linux" and shutil.which("apt-get"):
        needs_screen = purpose != "run" or opens_window(arguments)
        missing = missing_packages(PACKAGES.get(purpose, {}) if needs_screen else {})
        if missing:
            install_packages(missing)
    python = str(prepare_environment(purpose))
    if purpose == "run":
        command = [python, "-P", "-m", "agepred", *arguments]
    else:
        script, *flags = SCRIPTS[purpose]
        command = [python, str(ROOT / "packaging" / script), *flags, *arguments[1:]]
    if os.name != "nt":
        os.execv(python, command)  # so that signals reach the application itself
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
