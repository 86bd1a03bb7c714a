"""Rounds of `iterated` with kept solver models, against building each anew."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial

from gridgames.equilibria.algebra.scale import tolerance
from gridgames.equilibria.certificate import check
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.compile import compile_game
from gridgames.equilibria.concepts.iterated import IteratedRounds
from gridgames.equilibria.options import Options
from gridgames.equilibria.responses import rebuilding
from gridgames.experiments.benchmark.generated import with_buses
from gridgames.experiments.benchmark.isolation import measure, patience
from gridgames.experiments.benchmark.markdown import number, table, target
from gridgames.experiments.benchmark.records import (
    FAILED,
    TIME_LIMIT,
    Entry,
    Run,
    Settings,
    Timer,
)
from gridgames.games.catalog import load_game
from gridgames.games.game import Game

#: Each game, and the most rounds that it is played for.
_GAMES: dict[str, tuple[Callable[[], Game], int]] = {
    "hardening": (partial(load_game, "hardening", compensation=1.0), Options.max_rounds),
    "feeder-4": (partial(load_game, "feeder"), Options.max_rounds),
    "feeder-26": (partial(with_buses, 26), 3),
}
_ABOUT = """\
CPU milliseconds for each round of `iterated`, after its starting point. Both runs must end on a
certified point of the same value to the leader."""


def jobs(settings: Settings) -> dict[str, Callable[[], Entry]]:
    return {name: partial(_measure, name, settings) for name in _GAMES}


def _measure(name: str, settings: Settings) -> Entry:
    limit = 3 * settings.limit
    kept, rebuilt = (
        measure(partial(_play, name, keeping, limit), settings.repeats, patience(limit))
        for keeping in (True, False)
    )
    return compared(name, kept, rebuilt)


def compared(name: str, kept: Run, rebuilt: Run) -> Entry:
    """The entry for two runs. One that met its time limit gives no figures."""
    runs = {"kept": kept, "rebuilt": rebuilt}
    if faults := tuple(f"{k}: {run.note}" for k, run in runs.items() if run.status == FAILED):
        return Entry(name, runs, faults=faults)
    if TIME_LIMIT in (kept.status, rebuilt.status):
        return Entry(name, runs)
    if not abs(kept.cost - rebuilt.cost) <= 2 * kept.gap:
        faults = (f"kept models end at {kept.cost:.9g}, and rebuilt ones at {rebuilt.cost:.9g}",)
    figures = {label: run.seconds / run.rounds for label, run in runs.items()}
    return Entry(name, runs, figures | {"speed_up": figures["rebuilt"] / figures["kept"]}, faults)


def _play(name: str, keeping: bool, limit: float) -> Run:
    build, most = _GAMES[name]
    with nullcontext() if keeping else rebuilding():
        play = IteratedRounds(compile_game(build()), Options(max_rounds=most), Clock(limit))
        timer = Timer()
        while play.running:
            play.step()
        seconds, wall = timer.cpu, timer.wall
    status, point, cost = play.ending.status.value, play.point, play.problem.leader.cost
    if status == TIME_LIMIT:
        return Run(status)
    if point is None or not check(play.problem, point, Clock(limit)).passed:
        return Run(FAILED, note=f"it ended as {status}, without a certified point")
    gap = tolerance(cost, point)
    return Run(status, cost.value(point), seconds, wall, gap=gap, rounds=play.rounds)


def report(entries: Sequence[Entry], settings: Settings) -> str:
    rows, lines = [], []
    for entry in entries:
        times = (number(1000 * entry.figures.get(label, math.nan)) for label in entry.runs)
        ratio = entry.figures.get("speed_up", math.nan)
        same = "no" if entry.faults else "yes" if entry.figures else "timed out"
        rows.append([entry.name, str(entry.runs["kept"].rounds), *times, number(ratio), same])
        if entry.figures:
            text = f"On {entry.name} a round is {number(ratio)} times faster, for a target of 5"
            lines.append(target(text, ratio >= 5 and not entry.faults))
    header = ["Game", "Rounds", "Kept", "Rebuilt", "Speed-up", "Same answer"]
    return "\n\n".join([_ABOUT, table(header, rows), "Targets:", "\n".join(lines)])
