"""A result as a folder of JSON, CSV tables, figures and a report."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gridgames.equilibria.markup import outcome_html
from gridgames.equilibria.outcome import Outcome, index_text
from gridgames.errors import InputError
from gridgames.experiments.compare import Comparison
from gridgames.experiments.display.comparison import comparison_html
from gridgames.experiments.figures import plot_comparison, plot_trajectories
from gridgames.experiments.figures.adoption import plot_adoption
from gridgames.experiments.figures.trials import plot_trials
from gridgames.experiments.figures.years import plot_years
from gridgames.experiments.files import check_folder, csv_bytes, json_text, png_bytes
from gridgames.experiments.findings import comparison_finding, outcome_finding
from gridgames.experiments.storage.archive import ARCHIVE, archive_bytes
from gridgames.experiments.storage.manifest import versions, write_folder
from gridgames.experiments.storage.report import folded, page
from gridgames.experiments.sweeps.result import Sweep
from gridgames.experiments.sweeps.saving import save_sweep
from gridgames.experiments.years.simulation import Simulation, nested

_OUTCOME_TABLES = ("agents", "decisions", "accounts", "trajectory", "members", "adoption")
_COMPARISON_TABLES = ("welfare", "gains", "commitments")


def save_result(result: Outcome | Comparison | Sweep, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a result's tables, figures and `report.html`, and return the files.

    `load_result` reads the folder again.
    """
    if isinstance(result, Sweep):
        return save_sweep(result, check_folder(folder))
    if isinstance(result, Comparison):
        return save_comparison(result, folder)
    if isinstance(result, Outcome):
        return save_outcome(result, folder)
    raise InputError(f"a {type(result).__name__} is not an outcome, a comparison or a sweep")


def save_outcome(
    outcome: Outcome,
    folder: str | os.PathLike[str],
    *,
    exact: Outcome | None = None,
    extra: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """Write one outcome, with `extra` files by name. `exact` is for its trajectory figure."""
    files = {"outcome.json": json_text(outcome.to_dict()).encode(), **_tables([outcome])}
    if not outcome.trajectory.empty and outcome.has_solution:
        files["trajectories.png"] = _picture(plot_trajectories, outcome, exact=exact)
    if outcome.has_solution and not outcome.adoption.empty:
        files["adoption.png"] = png_bytes(plot_adoption(outcome))
    files |= {**_trials(outcome, outcome.unit), **(extra or {})}
    return _write(folder, outcome, files, outcome_finding(outcome), outcome_html(outcome))


def save_comparison(
    comparison: Comparison,
    folder: str | os.PathLike[str],
    *,
    extra: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """Write a comparison, with the tables of all its outcomes and `extra` files by name."""
    outcomes = list(comparison.outcomes.values())
    files = {"comparison.json": json_text(comparison.to_dict()).encode(), **_tables(outcomes)}
    for name in _COMPARISON_TABLES:
        files[f"{name}.csv"] = csv_bytes(getattr(comparison, name).reset_index())
    files["comparison.png"] = _picture(plot_comparison, comparison)
    runs = [run for run in outcomes if not run.trajectory.empty and run.has_solution]
    runs = [run for run in runs if run.concept in ("iterated", "nash")]
    if runs:
        exact = comparison.outcomes.get("stackelberg")
        files["trajectories.png"] = _picture(plot_trajectories, *runs, exact=exact)
    if not (groups := comparison.gains_by_group()).empty:
        files["groups.csv"] = csv_bytes(groups.reset_index())
    for run in runs:
        if run.concept == "nash" and not run.adoption.empty:
            files["adoption.png"] = png_bytes(plot_adoption(run))
    if "stackelberg" in comparison.outcomes:
        files |= _trials(comparison["stackelberg"], comparison.unit)
    files |= extra or {}
    details = (folded(f"{outcome.concept} in full", outcome_html(outcome)) for outcome in outcomes)
    tables = comparison_html(comparison, finding=False) + "".join(details)
    return _write(folder, comparison, files, comparison_finding(comparison), tables)


def _picture(plot: Callable[..., Any], *results: Any, **options: Any) -> bytes:
    figure = Figure()
    plot(*results, figure=figure, **options)
    return png_bytes(figure)


def _write(
    folder: str | os.PathLike[str],
    result: Outcome | Comparison,
    files: Mapping[str, bytes],
    finding: str,
    tables: str,
) -> list[Path]:
    outcomes = {"": result} if isinstance(result, Outcome) else result.outcomes
    # Only stackelberg is given every option.
    first = outcomes.get("stackelberg") or next(iter(outcomes.values()), None)
    about: dict[str, Any] = {"kind": type(result).__name__.lower(), "game": result.game}
    about |= {key: getattr(first, key, {}) for key in ("parameters", "options", "input_hashes")}
    about |= {"seed": about["options"].get("seed"), "versions": versions()}
    pictures = {name[:-4]: content for name, content in files.items() if name.endswith(".png")}
    more = {ARCHIVE: archive_bytes(result), "report.html": page(finding, pictures, tables, about)}
    return write_folder(check_folder(folder), {**files, **more}, about)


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
    return write_folder(check_folder(folder), files, {"kind": "simulation", "versions": versions()})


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
