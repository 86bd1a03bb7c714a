"""The command line: its output, its files and its exit statuses."""

import dataclasses
import json
import subprocess
import sys

import pytest

import gridgames as gg
from gridgames.equilibria import solve as engine
from gridgames.experiments.cli import main
from support.shared import shared


@pytest.fixture
def run(capfd):
    def command(*argv):
        status = main([str(argument) for argument in argv])
        return (status, *capfd.readouterr())

    return command


def python(*argv):
    return subprocess.run([sys.executable, *map(str, argv)], capture_output=True, text=True)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_help_imports_nothing_heavy_and_names_every_concept():
    done = python("-X", "importtime", "-m", "gridgames", "solve", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "argparse" in imported
    assert not imported & {"mesa", "pyomo", "pandas", "numpy", "matplotlib"}
    assert all(concept in done.stdout for concept in engine.CONCEPTS)


def test_list(run):
    assert run("list")[1].startswith("hardening")
    status, out, _ = run("list", "hardening")
    assert status == 0
    assert "baseline (default)" in out
    assert any(line.split()[:3] == ["compensation", "0", "$/kWh"] for line in out.splitlines())


def test_solve_json_has_the_fixed_keys(run):
    status, out, _ = run("solve", "hardening", "--set", "cost_recovery=0.25", "--json")
    result = strict(out)
    assert (status, result["concept"], result["status"]) == (0, "stackelberg", "optimal")
    utility = result["agents"]["utility"]
    assert utility["decisions"]["hardened_feeders"] == pytest.approx(4.415, abs=0.001)
    assert result["leader_objective"] == pytest.approx(utility["payoff"])
    assert {"welfare", "seconds"} <= set(result)
    assert {"max_regret", "max_violation", "gap"} <= set(result["certificate"])


def test_a_game_file_that_prints_cannot_spoil_the_json(duopoly_file, tmp_path):
    noisy = tmp_path / "noisy.py"
    noisy.write_text(duopoly_file.read_text() + "import os; os.write(1, b'raw noise')")
    done = python("-m", "gridgames", "solve", noisy, "--json")
    assert strict(done.stdout)["leader_objective"] == pytest.approx(1012.5)
    assert "raw noise" in done.stderr
    assert "building the duopoly" in done.stderr


def test_compare_prints_json_by_concept_and_saves_the_same(run, duopoly_file, tmp_path):
    folder = tmp_path / "new" / "results"
    status, out, _ = run("compare", duopoly_file, "--json", "--restarts", 0, "--out", folder)
    assert status == 0
    assert tuple(strict(out)) == engine.CONCEPTS
    assert strict((folder / "comparison.json").read_text()) == strict(out)
    assert {path.name for path in folder.glob("*.png")} == {"comparison.png", "trajectories.png"}


def test_options_reach_the_solver_and_a_run_is_drawn(run, duopoly_file, tmp_path):
    options = ["--concept", "nash", "--max-rounds", 1, "--damping", 0.5, "--out", tmp_path]
    result = strict(run("solve", duopoly_file, "--json", *options)[1])
    assert result["status"] == "iteration_limit"
    assert result["agents"]["leader"]["decisions"]["output"] == pytest.approx(22.5, abs=0.01)
    assert (tmp_path / "trajectories.png").exists()


def test_a_problem_file_is_solved(run):
    status, out, _ = run("solve", shared("bilevel/mibs/moore90.mps"), "--json")
    assert (status, strict(out)["leader_objective"]) == (0, pytest.approx(-22))


def test_kkt_and_export(run, duopoly_file, tmp_path):
    assert run("solve", duopoly_file, "--kkt")[1].strip() == (
        gg.kkt_conditions(gg.load_game(duopoly_file)).strip()
    )
    target = tmp_path / "duopoly.lp"
    assert run("solve", duopoly_file, "--export", target)[0] == 0
    assert "output" in target.read_text()


@pytest.mark.parametrize(("status", "exit_status"), [("failed", 1), ("infeasible", 0)])
def test_only_a_failure_exits_1(run, duopoly, duopoly_file, monkeypatch, status, exit_status):
    outcome = dataclasses.replace(duopoly["planner"], status=gg.Status(status), warnings=("mind",))
    monkeypatch.setattr(engine, "solve", lambda *_, **__: outcome)
    code, _, err = run("solve", duopoly_file, "--json")
    assert code == exit_status
    assert "warning: planner: mind" in err


def assert_refused(result, message):
    status, out, err = result
    assert (status, out) == (2, "")
    assert len(err.splitlines()) == 1
    assert message in err


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("", "required"),
        ("slove hardening", "invalid choice"),
        ("solve", "GAME"),
        ("solve hardning", "did you mean 'hardening'"),
        ("list hardning", "did you mean 'hardening'"),
        ("solve missing.py", "cannot read"),
        ("solve missing.json", "missing.json"),
        ("solve hardening --frobnicate", "unrecognized"),
        ("solve hardening --concept nsah", "did you mean 'nash'"),
        ("solve hardening --method guess", "guess"),
        ("solve hardening --case base", "did you mean 'baseline'"),
        ("solve hardening --set compensation", "KEY=VALUE"),
        ("solve hardening --set compensaton=1", "did you mean 'compensation'"),
        ("solve hardening --set case=baseline", "--case"),
        ("solve hardening --set load_file=missing.csv", "missing.csv"),
        ("solve hardening --time-limit soon", "invalid float"),
        ("solve hardening --time-limit nan", "time_limit"),
        ("solve hardening --kkt --concept nash", "--kkt"),
        ("solve hardening --export missing/folder/game.nl", "missing/folder"),
        ("compare hardening --set cost_recovery=2", "less than or equal to 1"),
        ("compare hardening --damping 1", "damping"),
        ("compare hardening --concept nash", "unrecognized"),
    ],
)
def test_bad_input_is_one_line(run, argv, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_refused(run(*argv.split()), message)


@pytest.mark.parametrize(("row", "message"), [("", "100"), ("100,-1,2\n", "negative")])
def test_a_missing_or_negative_hour_is_one_line(run, tmp_path, row, message):
    rows = [row if hour == 100 else f"{hour},1,2\n" for hour in range(8760)]
    path = tmp_path / "loads.csv"
    path.write_text("hour,residential_kw,commercial_kw\n" + "".join(rows))
    assert_refused(run("solve", "hardening", "--set", f"load_file={path}"), message)


def test_a_bad_folder_is_refused_before_the_game_is_built(run, duopoly_file):
    assert_refused(run("compare", duopoly_file, "--out", duopoly_file / "x"), "is not a folder")


def test_a_mistake_in_an_agent_names_its_line(run, duopoly_file, tmp_path):
    source = duopoly_file.read_text().replace("firm.block.output", "firm.block.outptu")
    path = tmp_path / "typo.py"
    path.write_text(source.replace('print("building the duopoly")', "pass"))
    assert_refused(run("solve", path), "typo.py, line 9: AttributeError")
