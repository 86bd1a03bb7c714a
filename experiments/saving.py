"""An outcome, a comparison or a simulation as a folder of JSON, CSV tables and figures."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gridgames.equilibria.outcome import FORMAT_VERSION, Outcome, index_text
from gridgames.experiments.compare import Comparison
from gridgames.experiments.figures import plot_comparison, plot_trajectories
from gridgames.experiments.files import (
    check_folder,
    csv_bytes,
    json_text,
    png_bytes,
    write_atomically,
)
from gridgames.experiments.population_figures import plot_adoption, plot_years
from gridgames.experiments.trials_figure import plot_trials
from gridgames.experiments.years import Simulation, nested

MANIFEST = "manifest.json"
_OUTCOME_TABLES = ("agents", "decisions", "accounts", "trajectory", "members", "adoption")
_COMPARISON_TABLES = ("welfare", "gains", "commitments")
_OUR_FILES = {
    "outcome.json",
    "comparison.json",
    "comparison.png",
    "trajectories.png",
    "map.png",
    "trials.csv",
    "trials.png",
} | {f"{name}.csv" for name in (*_OUTCOME_TABLES, *_COMPARISON_TABLES)}
_OUR_FILES |= {"adoption.png", "groups.csv", "simulation.json", "years.png", "difference.csv"}
_OUR_FILES |= {"paths.csv", "bands.csv", "summary.csv"}


def save_outcome(
    outcome: Outcome,
    folder: str | os.PathLike[str],
    *,
    exact: Outcome | None = None,
    unit: str = "",
    feeder_map: Figure | None = None,
) -> list[Path]:
    """Write one outcome and return the files. `exact` and `unit` are for its trajectory figure."""
    files = {"outcome.json": json_text(outcome.to_dict()).encode(), **_tables([outcome])}
    if not outcome.trajectory.empty and outcome.has_solution:
        files["trajectories.png"] = png_bytes(plot_trajectories(outcome, exact=exact, unit=unit))
    if feeder_map is not None:
        files["map.png"] = png_bytes(feeder_map)
    if outcome.has_solution and not outcome.adoption.empty:
        files["adoption.png"] = png_bytes(plot_adoption(outcome))
    return _write(check_folder(folder), files | _trials(outcome, unit))


def save_comparison(
    comparison: Comparison, folder: str | os.PathLike[str], *, feeder_map: Figure | None = None
) -> list[Path]:
    """Write a comparison, with the tables of all its outcomes, and return the files."""
    outcomes = list(comparison.outcomes.values())
    files = {"comparison.json": json_text(comparison.to_dict()).encode(), **_tables(outcomes)}
    for name in _COMPARISON_TABLES:
        files[f"{name}.csv"] = csv_bytes(getattr(comparison, name).reset_index())
    files["comparison.png"] = png_bytes(plot_comparison(comparison))
    runs = [run for run in outcomes if not run.trajectory.empty and run.has_solution]
    runs = [run for run in runs if run.concept in ("iterated", "nash")]
    if runs:
        exact = comparison.outcomes.get("stackelberg")
        figure = plot_trajectories(*runs, exact=exact, unit=comparison.unit)
        files["trajectories.png"] = png_bytes(figure)
    if feeder_map is not None:
        files["map.png"] = png_bytes(feeder_map)
    if not (groups := comparison.gains_by_group()).empty:
        files["groups.csv"] = csv_bytes(groups.reset_index())
    for run in runs:
        if run.concept == "nash" and not run.adoption.empty:
            files["adoption.png"] = png_bytes(plot_adoption(run))
    if "stackelberg" in comparison.outcomes:
        files |= _trials(comparison["stackelberg"], comparison.unit)
    return _write(check_folder(folder), files)


def _trials(outcome: Outcome, unit: str) -> dict[str, bytes]:
    """The moves that a searched first mover tried, drawn too if they have one or two parts."""
    if outcome.trials.empty:
        return {}
    files = {"trials.csv": csv_bytes(outcome.trials.reset_index(allow_duplicates=True))}
    if outcome.trials.index.nlevels <= 2:
        files["trials.png"] = png_bytes(plot_trials(outcome, unit=unit))
    return files


def simulation_dict(simulation: Simulation, against: Simulation | None = None) -> dict[str, Any]:
    """`Simulation.to_dict`, with another policy's and with that one's `difference` from it."""
    if against is None:
        return simulation.to_dict()
    difference = nested(against.difference(simulation))
    return simulation.to_dict() | {"against": against.to_dict(), "difference": difference}


def save_simulation(
    simulation: Simulation, folder: str | os.PathLike[str], *, against: Simulation | None = None
) -> list[Path]:
    """Write a simulation, and another policy's on the same storms, and return the files."""
    runs = {"base": simulation} | ({} if against is None else {"against": against})
    files = {"simulation.json": json_text(simulation_dict(simulation, against)).encode()}
    for name, table in (("paths", _flat), ("bands", Simulation.bands), ("summary", _summary)):
        parts = {policy: table(run) for policy, run in runs.items()}
        files[f"{name}.csv"] = csv_bytes(pd.concat(parts, names=["policy"]).reset_index())
    if against is not None:
        files["difference.csv"] = csv_bytes(against.difference(simulation).reset_index())
    if simulation.paths["", "welfare"].notna().any():
        files["years.png"] = png_bytes(plot_years(simulation, against))
    return _write(check_folder(folder), files)


def _flat(simulation: Simulation) -> pd.DataFrame:
    names = [".".join(filter(None, key)) for key in simulation.paths.columns]
    return simulation.statuses.to_frame().join(simulation.paths.set_axis(names, axis="columns"))


def _summary(simulation: Simulation) -> pd.DataFrame:
    return simulation.summary


def _tables(outcomes: list[Outcome]) -> dict[str, bytes]:
    """Each kind of table that has any rows, stacked under a `concept` column."""
    files = {}
    for name in _OUTCOME_TABLES:
        parts = {o.concept: _tidy(o, name) for o in outcomes if not getattr(o, name).empty}
        if parts:
            table = pd.concat(parts, names=["concept"]).reset_index(level="concept")
            files[f"{name}.csv"] = csv_bytes(table)
    return files


def _tidy(outcome: Outcome, name: str) -> pd.DataFrame:
    if name == "agents":
        return outcome.agents.rename_axis("agent").reset_index()
    if name == "decisions":
        index = ["" if key is None else index_text(key) for key in outcome.decisions["index"]]
        return outcome.decisions.assign(index=index)
    if name == "adoption":
        return (
            outcome.adoption.reset_index(drop=True)
            .stack()
            .rename_axis(["round", "group"])
            .reset_index(name="share")
        )
    if name == "trajectory":
        rows = [
            (number, agent, quantity, value)
            for number, row in outcome.trajectory.iterrows()
            for (agent, quantity), value in row.items()
        ]
        return pd.DataFrame(rows, columns=["round", "agent", "name", "value"])
    return getattr(outcome, name)


def _write(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write the manifest last, so a folder that has one holds one whole result."""
    for name in [MANIFEST, *(_earlier_files(folder) - set(files))]:
        with suppress(OSError):
            (folder / name).unlink()
    manifest = json_text({"format_version": FORMAT_VERSION, "files": list(files)})
    everything = {**files, MANIFEST: manifest.encode()}
    for name, content in everything.items():
        write_atomically(folder / name, content)
    return [folder / name for name in everything]


def _earlier_files(folder: Path) -> set[str]:
    """What an earlier run wrote here, and would now pass for a part of this result."""
    try:
        return _OUR_FILES & set(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
