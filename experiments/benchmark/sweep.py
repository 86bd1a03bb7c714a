"""A sweep of the hardening game against the same points solved fresh."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Sequence
from functools import partial

from gridgames.equilibria.solve import solve
from gridgames.experiments.benchmark.isolation import measure, patience
from gridgames.experiments.benchmark.markdown import number, table, target
from gridgames.experiments.benchmark.records import FAILED, Entry, Run, Settings, Timer
from gridgames.experiments.sweeps.run import sweep
from gridgames.games.catalog import load_game

_RATES = tuple(k / 10 for k in range(41))
# The points of the sweep whose time counts as start-up. Both sweeps try three points beforehand.
_FEW = 3
#: The columns that are compared, and how far they may differ: in dollars, feeders and kW.
_COMPARED = {
    "leader_objective": 0.5,
    "utility.hardened_feeders": 1e-3,
    "commercial.backup_kw": 1e-3,
}

_ABOUT = """\
Seconds on the clock for each point of a sweep over `compensation` with one worker. A point is the
game built, and solved as `stackelberg` and as `planner`. Start-up is the time of a sweep of three
points. Profit and decisions are checked against the fresh solves."""


def jobs(settings: Settings) -> dict[str, Callable[[], Entry]]:
    return {"hardening": partial(_measure, _RATES, settings)}


def _measure(rates: Sequence[float], settings: Settings) -> Entry:
    fresh = measure(
        partial(_fresh, rates, settings.limit), settings.repeats, 10 * patience(settings.limit)
    )
    faults = [] if fresh.point else [f"the fresh solves ended as {fresh.status}: {fresh.note}"]
    whole, net = [], []
    for _ in range(settings.repeats):
        start_up = _swept(rates[:_FEW], settings.limit)[0]
        seconds, values = _swept(rates, settings.limit)
        whole.append(seconds / len(rates))
        net.append((seconds - start_up) / (len(rates) - _FEW))
        faults += differences(rates, values, fresh.point) if fresh.point else []
    figures = {
        "points": len(rates),
        "sweep": statistics.median(net),
        "sweep_with_start_up": statistics.median(whole),
        "fresh": fresh.wall / len(rates),
    }
    return Entry("hardening", {"fresh": fresh}, figures, tuple(dict.fromkeys(faults)))


def differences(
    rates: Sequence[float], swept: Sequence[float], fresh: Sequence[float]
) -> list[str]:
    """A line for each value that differs or is missing. Values run point by point."""
    cells = [(rate, *column) for rate in rates for column in _COMPARED.items()]
    return [
        f"at compensation {rate:g}, {column} is {ours:.9g} in the sweep and {theirs:.9g} fresh"
        for (rate, column, allowed), ours, theirs in zip(cells, swept, fresh, strict=True)
        if not abs(ours - theirs) <= allowed
    ]


def _swept(rates: Sequence[float], limit: float) -> tuple[float, list[float]]:
    began = time.perf_counter()
    vary = {"compensation": list(rates)}
    rows = sweep("hardening", vary, jobs=1, progress=False, time_limit=limit).table
    seconds = time.perf_counter() - began
    values = rows.reindex(columns=list(_COMPARED))
    values.loc[rows["status"] != "optimal"] = math.nan
    return seconds, values.to_numpy().ravel().tolist()


def _fresh(rates: Sequence[float], limit: float) -> Run:
    timer, values = Timer(), []
    for rate in rates:
        game = load_game("hardening", compensation=rate)
        outcome = solve(game, time_limit=limit)
        solve(game, "planner", time_limit=limit)
        if outcome.status != "optimal":
            return Run(FAILED, note=f"compensation {rate:g} gives {outcome.status}")
        decisions = (outcome.decision(*column.split(".")) for column in list(_COMPARED)[1:])
        values += [outcome.leader_objective, *decisions]
    return Run("optimal", seconds=timer.cpu, wall=timer.wall, point=tuple(values))


def report(entries: Sequence[Entry], settings: Settings) -> str:
    (entry,) = entries
    points, *times = entry.figures.values()
    row = [entry.name, f"{points:g}", *map(number, times), "no" if entry.faults else "yes"]
    header = ["Game", "Points", "Sweep", "With start-up", "Fresh", "Same results"]
    met = times[0] <= 0.5 and not entry.faults
    line = target(f"A point takes {number(times[0])} s, for a target of 0.5", met)
    return "\n\n".join([_ABOUT, table(header, [row]), "Targets:", line])
