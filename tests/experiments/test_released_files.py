"""Every kind of file that a release stored opens whole."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridgames as gg
from gridgames.experiments.cli import main
from support.stored_games import duopoly

STORED = Path(__file__).parents[1] / "released/0.1"
pytestmark = pytest.mark.usefixtures("inline")


def assert_holds(now, before, place=""):
    """Keys may have been added to JSON, but none dropped or changed."""
    if isinstance(before, dict):
        for key, value in before.items():
            assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(before, list):
        for ours, theirs in zip(now, before, strict=True):
            assert_holds(ours, theirs, place)
    else:
        assert now == (pytest.approx(before, rel=1e-12) if type(before) is float else before), place


@pytest.mark.parametrize("kind", ["outcome", "comparison", "sweep", "simulation", "importance"])
def test_a_result_opens_and_writes_the_same_files_again(kind, tmp_path):
    result = gg.load_result(STORED / kind)
    assert type(result).__name__.lower() == kind
    assert "<table>" in result._repr_html_()
    gg.save_result(result, tmp_path)
    assert repr(gg.load_result(tmp_path)) == repr(result)
    for path in (STORED / kind).glob("*.csv"):
        before = pd.read_csv(path)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name)[before.columns], before)
    if kind != "sweep":
        assert_holds(*(read(folder / f"{kind}.json") for folder in (tmp_path, STORED / kind)))
    if kind != "importance":
        now, before = (read(folder / "manifest.json") for folder in (tmp_path, STORED / kind))
        assert set(now["files"]) >= set(before.pop("files"))
        assert set(now["versions"]) >= set(before.pop("versions"))
        assert_holds(now, before)


def read(path):
    return json.loads(path.read_bytes())


def test_a_simulation_without_an_archive_knows_its_parts():
    result = gg.load_result(STORED / "simulation")
    assert result.hazards == ("storm",)
    assert [name for _, name in result.labels] == ["hardened_feeders", "backup_kw", "backup_kw"]
    assert result.against.paths["utility", "hardened_feeders"].tolist() == [20] * 6
    assert "with cost_recovery=0.75, on the same storms" in repr(result)


def stopped(name, tmp_path, monkeypatch):
    """A copy of a stopped sweep, under the package versions that began it; and its whole lines."""
    folder = Path(shutil.copytree(STORED / name, tmp_path / name))
    versions = read(folder / "sweep.json")["versions"]
    monkeypatch.setattr("gridgames.experiments.sweeps.run.versions", lambda: versions)
    monkeypatch.setattr("gridgames.experiments.sweeps.saving.save_sweep", lambda *_: None)
    assert gg.load_result(folder).unfinished == 1
    return folder, (folder / "journal.jsonl").read_bytes().rpartition(b"\n")[0]


def test_a_stopped_sweep_resumes(tmp_path, monkeypatch):
    folder, solved = stopped("stopped_sweep", tmp_path, monkeypatch)
    result = gg.sweep(duopoly, {"demand": [70, 100]}, out=folder, jobs=1, progress=False)
    assert list(result.table["leader.output"]) == pytest.approx([30, 45], abs=0.01)
    assert list(result.table.columns) == list(gg.load_result(STORED / "sweep").table.columns)
    journal = (folder / "journal.jsonl").read_bytes()
    assert journal.startswith(solved) and journal.count(b"\n") == 4


def test_a_stopped_sweep_of_a_built_in_game_resumes(tmp_path, monkeypatch):
    folder, solved = stopped("stopped_hardening", tmp_path, monkeypatch)
    vary = {"cost_recovery": [0.25, 0.5]}
    result = gg.sweep("hardening", vary, out=folder, jobs=1, progress=False)
    assert list(result.table["status"]) == ["optimal"] * 2
    assert (folder / "journal.jsonl").read_bytes().startswith(solved)


def test_under_other_versions_it_is_refused_and_nothing_is_lost(tmp_path, monkeypatch):
    folder, solved = stopped("stopped_sweep", tmp_path, monkeypatch)
    monkeypatch.setattr("gridgames.experiments.sweeps.run.versions", lambda: {"python": "4"})
    with pytest.raises(gg.InputError, match="python was"):
        gg.sweep(duopoly, {"demand": [70, 100]}, out=folder, jobs=1, progress=False)
    assert (folder / "journal.jsonl").read_bytes().startswith(solved)
    assert list(gg.load_result(folder).table["demand"]) == [70]


@pytest.mark.parametrize("name", ["hardening", "feeder", "community", "components", "allocation"])
def test_a_scenario_opens_with_every_line_set(name, tmp_path):
    written = STORED / f"scenarios/{name}.toml"
    text = written.read_text(encoding="utf-8")
    head, rest = text.split("[parameters]")
    lines = re.sub(r"(?m)^# (\w+ = )", r"\1", rest)
    (tmp_path / "set.toml").write_text(f"{head}[parameters]{lines}", encoding="utf-8")
    assert gg.load_game(tmp_path / "set.toml").parameters == gg.load_game(written).parameters


def test_a_community_case_opens_through_its_scenario(capfd):
    assert main(["solve", str(STORED / "scenarios/own_case.toml"), "--json"]) == 0
    result = json.loads(capfd.readouterr().out)
    assert (result["concept"], result["status"]) == ("status_quo", "optimal")
    assert (result["welfare"], result["load_shed_mwh"]) == pytest.approx((-340.44, 290), abs=0.01)


def test_stored_importance_is_a_games_input():
    game = gg.load_game("components", component_file=STORED / "importance/components.csv")
    stored = gg.load_result(STORED / "importance/importance.json").table["importance"]
    assert dict(game.system.drops) == pytest.approx(stored.to_dict())
