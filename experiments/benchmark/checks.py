"""Whose answer is right."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gridgames.experiments.benchmark.records import FAULT, PROOFS, RIGHT, TIME_LIMIT, WRONG, Run


class Known(NamedTuple):
    """An answer from elsewhere. The cost is the leader's, as a minimization."""

    status: str
    cost: float = math.nan
    tolerance: float = 0.0


def gap_of(ours: Run) -> float:
    """The absolute gap that a baseline gets."""
    return 1e-6 if math.isnan(ours.gap) else ours.gap


def judge_engine(ours: Run, known: Known | None) -> Run:
    """The run with its verdict. A time-out is slow, but no fault unless its point is too good."""
    if ours.status not in (*PROOFS, TIME_LIMIT):
        return replace(ours, verdict=FAULT, note=f"it ended as {ours.status}: {ours.note}")
    if known is not None:
        if ours.status == TIME_LIMIT:
            impossible = known.status == "infeasible" and not math.isnan(ours.cost)
            differs = impossible or ours.cost < known.cost - known.tolerance
        else:
            differs = ours.status != known.status or abs(ours.cost - known.cost) > known.tolerance
        if differs:
            note = f"it says {_answer(ours)}, but the answer is {_answer(known)}"
            return replace(ours, verdict=FAULT, note=note)
    return replace(ours, verdict="" if ours.status == TIME_LIMIT else RIGHT)


def judge_baseline(theirs: Run, ours: Run, certified: Callable[[tuple[float, ...]], float]) -> Run:
    """The baseline's run with its verdict. It is `FAULT` if its point refutes the engine's proof.

    `certified` gives the leader's cost at a true equilibrium made from a point, or infinity.
    """
    gap = gap_of(ours)
    best = ours.cost if not math.isnan(ours.cost) else math.inf
    best = -math.inf if ours.status == "unbounded" else best
    # A baseline is let off the error that its solver's feasibility tolerance may cause.
    allowed = 10 * gap + 1e-6
    if theirs.point and theirs.cost < best - 2 * gap:
        true = certified(theirs.point)
        if ours.status in PROOFS and true < best - 2 * gap:
            note = f"it leads to an equilibrium at {true:.9g}, but the engine says {_answer(ours)}"
            return replace(theirs, verdict=FAULT, note=note)
        best = min(best, true)
    if theirs.status not in PROOFS:
        return theirs
    if theirs.status == "optimal":
        right = abs(theirs.cost - best) <= allowed
    elif ours.status in PROOFS:
        right = ours.status in theirs.status.split("_or_")
    else:  # only a point of ours can refute it
        right = theirs.status != "infeasible" or best == math.inf
    if right:
        return replace(theirs, verdict=RIGHT)
    return replace(theirs, verdict=WRONG, note=f"it says {_answer(theirs)}, not {_answer(ours)}")


def _answer(run: Run | Known) -> str:
    return run.status if math.isnan(run.cost) else f"{run.status} at {run.cost + 0.0:.9g}"
