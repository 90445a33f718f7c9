"""The bootstrap's decisions, with the commands it would run recorded instead."""

import importlib.util
import sys
from pathlib import Path

import pytest

from agepred.cli import COMMANDS

SCRIPT = Path(__file__).parents[2] / "packaging" / "bootstrap.py"


@pytest.fixture
def bootstrap(tmp_path):
    spec = importlib.util.spec_from_file_location("bootstrap", SCRIPT)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.ran, module.failing = tmp_path, [], None
    (tmp_path / "pyproject.toml").write_text("one")

    def record(*command):
        words = [str(word) for word in command]
        module.ran.append(words)
        if "venv" in words:
            for python in ("bin/python", "Scripts/python.exe"):
                (command[-1] / python).parent.mkdir(parents=True, exist_ok=True)
                (command[-1] / python).touch()
        return module.failing not in words

    module.succeeds = record
    return module


def modules_run(bootstrap, purpose):
    bootstrap.ran.clear()
    bootstrap.prepare_environment(purpose)
    return [command[command.index("-m") + 1] for command in bootstrap.ran]


def test_an_environment_is_made_once_and_follows_the_dependencies(bootstrap, monkeypatch):
    assert modules_run(bootstrap, "run") == ["venv", "pip", "agepred"]
    assert modules_run(bootstrap, "run") == []
    assert modules_run(bootstrap, "test") == ["venv", "pip"]
    (bootstrap.ROOT / "pyproject.toml").write_text("two")
    assert modules_run(bootstrap, "run") == ["pip", "agepred"]
    monkeypatch.setattr(sys, "version", "3.99.0")
    assert modules_run(bootstrap, "run") == ["venv", "pip", "agepred"]


def test_a_build_always_installs_the_present_source(bootstrap):
    bootstrap.prepare_environment("build")
    assert modules_run(bootstrap, "build") == ["pip"]


def test_a_failed_install_is_tried_again(bootstrap):
    bootstrap.failing = "pip"
    with pytest.raises(SystemExit, match="pip failed"):
        bootstrap.prepare_environment("run")
    bootstrap.failing = None
    assert "pip" in modules_run(bootstrap, "run")


def test_only_absent_packages_are_missing(bootstrap):
    wanted = {"here": sys.executable, "a": "libabsent.so.9", "b": "absent-command", "c": "/absent"}
    assert bootstrap.missing_packages(wanted) == ["a", "b", "c"]


def test_packages_are_installed_where_that_is_allowed(bootstrap):
    bootstrap.way_to_root = lambda: ["sudo", "-n"]
    bootstrap.install_packages(["libegl1"])
    update, install = bootstrap.ran
    assert update[:4] == ["sudo", "-n", "apt-get", "update"]
    assert {"sudo", "install", "libegl1"} <= set(install)


@pytest.mark.parametrize("root", [None, []])
def test_otherwise_the_one_command_is_printed(bootstrap, root):
    bootstrap.way_to_root, bootstrap.failing = lambda: root, "install"
    with pytest.raises(SystemExit, match=r"sudo .*apt-get install .* libegl1 libgl1'"):
        bootstrap.install_packages(["libegl1", "libgl1"])


def test_commands_need_no_libraries_for_the_window(bootstrap):
    for arguments in (["--version"], *([name, "a.agepred"] for name in COMMANDS)):
        assert not bootstrap.opens_window(arguments)
    for arguments in ([], ["a.agepred"], ["--screenshot", "a.png"]):
        assert bootstrap.opens_window(arguments)


def test_an_old_python_is_told_so(bootstrap):
    bootstrap.OLDEST_PYTHON = (99, 0)
    with pytest.raises(SystemExit, match="or newer"):
        bootstrap.main([])
    assert not bootstrap.ran
