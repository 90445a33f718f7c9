import json
import signal

import pytest

import agepred
from agepred.analysis.sweeps import sweep as sweeping
from agepred.cli import main
from agepred.project import stored as saved
from tests.support.studies import CASE_NAMES, CASES

SELECTIVE = str(CASES / "selective-young-and-old.agepred")
CONSTANT = str(CASES / "saturating-constant.agepred")


@pytest.fixture
def facts(capsys):
    def run(*arguments, code=0):
        assert main([*arguments, "--json"]) == code
        return json.loads(capsys.readouterr().out)

    return run


def test_analyse_keeps_to_its_interface(facts):
    found = facts("analyse", SELECTIVE)
    assert [found["R0"], found["r"]] == pytest.approx([2.4489796, 0.3954451], abs=1e-7)
    extinct, both = found["equilibria"]
    assert (extinct["prey"], extinct["predators"], extinct["verdict"]) == (0, 0, "unstable")
    numbers = [both["prey"], both["predators"], *both["leading_eigenvalue"]]
    assert numbers == pytest.approx([80, 11.7076802, -0.0066044, 0.3848719], abs=1e-7)
    assert both["verdict"] == "stable"
    assert facts("analyse", SELECTIVE, "--ages")["reproductive_value"][0] == pytest.approx(1)


@pytest.mark.parametrize("name", CASE_NAMES)
def test_analyse_prints_every_sample(name, capsys):
    assert main(["analyse", str(CASES / f"{name}.agepred")]) == 0
    assert "Extinction is unstable" in capsys.readouterr().out


def test_tipping(facts):
    found = facts("tipping", CONSTANT, "--vary=prey_harvest=0:1.4", "--points=4", "--no-cycles")
    assert [point["kind"] for point in found["tipping_points"]] == ["hopf", "invasion", "invasion"]
    assert found["best_yield"]["animals"] == pytest.approx(50.625)


def test_a_sweep_survives_ctrl_c_and_is_finished_later(facts, tmp_path, monkeypatch):
    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return read(*arguments)

    read, kept = sweeping.regime_of, str(tmp_path / "kept.agepred")
    flags = ["--vary=prey_harvest=0.8:1.4", "--points=3", "--workers=1", f"--save={kept}"]
    with monkeypatch.context() as patch:
        patch.setattr(sweeping, "regime_of", interrupted)
        assert facts("sweep", CONSTANT, *flags, code=130)["values"].count(None) >= 2
    assert facts("sweep", kept, *flags, "--resume")["values"] == [
        "steady",
        "prey alone",
        "both die",
    ]
    stored = saved.fetch(agepred.load(kept), sweeping.KIND, sweeping.Sweep)
    assert (stored.outcome.complete, stored.stale) == (True, False)


def test_sensitivity(facts):
    flags = ["sensitivity", CONSTANT, "--outcome=R0", "--vary=prey_fertility,prey_mortality"]
    ranked = facts(*flags, "--ages=0")["ranked"]
    assert [entry["elasticity"] for entry in ranked] == pytest.approx([1, -1])
    assert facts(*flags, "--method=morris", "--samples=4")["runs"] == 12


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyse", SELECTIVE, "--scenario=none"], "no scenario"),
        (["tipping", SELECTIVE], "--vary"),
        (["tipping", SELECTIVE, "--vary=yung=0:1"], "Did you mean 'young'"),
        (["sweep", SELECTIVE, "--vary=young", "--vary=young"], "twice"),
        (["sweep", SELECTIVE, "--vary=young", "--points=many"], "50x20"),
        (["sweep", SELECTIVE, "--vary=young,old,base"], "one or two"),
        (["sensitivity", SELECTIVE, "--vary=young=0:1"], "--method"),
        (["sensitivity", SELECTIVE, "--method=sobol", "--ages=3"], "--ages"),
    ],
)
def test_bad_input_is_one_line(arguments, words, capsys):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
