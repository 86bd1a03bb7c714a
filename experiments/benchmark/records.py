"""What one solver did on one instance."""

from __future__ import annotations

import gc
import math
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

#: Statuses that settle a problem. Solvers' presolve cannot always tell the last two apart.
PROOFS = ("optimal", "infeasible", "unbounded", "infeasible_or_unbounded")
#: Verdicts. A `FAULT` is the engine's, and fails the benchmark.
RIGHT, WRONG, FAULT = "right", "wrong", "fault"
TIME_LIMIT, FAILED, NOT_APPLICABLE, SKIPPED = "time_limit", "failed", "not_applicable", "skipped"


class NotApplicable(Exception):
    """A baseline cannot take this problem. The message says why."""


@dataclass(frozen=True)
class Run:
    """One solve, or the median of several.

    Attributes:
        cost: the leader's first goal, as a minimization; NaN without a point.
        seconds: CPU seconds. `wall` is the time on the clock, and `phases` splits that.
        gap: of the engine's run: the distance from the bound within which it says `optimal`.
        point: each variable's value, in the order of declaration.
        samples: the CPU seconds of each repeat.
        verdict: what the check made of the answer.
        rounds: how many were played, in a Mesa run.
        variables: how many the game declares.
    """

    status: str
    cost: float = math.nan
    seconds: float = math.nan
    wall: float = math.nan
    phases: dict[str, float] = field(default_factory=dict)
    method: str = ""
    note: str = ""
    gap: float = math.nan
    point: tuple[float, ...] = ()
    peak_mb: float = math.nan
    samples: tuple[float, ...] = ()
    verdict: str = ""
    rounds: int = 0
    variables: int = 0

    def spent(self, *phases: str) -> float:
        """CPU seconds, in the share that these phases have of the time on the clock."""
        return sum(self.phases.get(name, math.nan) for name in phases) * self.seconds / self.wall


def median_of(runs: Sequence[Run]) -> Run:
    """The first run's answer with the median times. Repeats that disagree make it a failure."""
    first = runs[0]
    for run in runs[1:]:
        if run.status == TIME_LIMIT:
            continue
        allowed = (0.0 if math.isnan(run.gap) else 2 * run.gap) + 1e-6 * max(abs(run.cost), 1.0)
        if run.status != first.status or abs(run.cost - first.cost) > allowed:
            answers = f"{first.status} at {first.cost:.9g}, then {run.status} at {run.cost:.9g}"
            return replace(first, status=FAILED, note=f"repeats disagree: {answers}")
    return replace(
        first,
        seconds=statistics.median(run.seconds for run in runs),
        wall=statistics.median(run.wall for run in runs),
        phases={k: statistics.median(run.phases.get(k, 0.0) for run in runs) for k in first.phases},
        samples=tuple(run.seconds for run in runs),
    )


class Timer:
    """CPU and wall seconds since it was made, with earlier garbage out of the way."""

    def __init__(self) -> None:
        gc.collect()
        self._cpu, self._wall = time.process_time(), time.perf_counter()

    @property
    def cpu(self) -> float:
        return time.process_time() - self._cpu

    @property
    def wall(self) -> float:
        return time.perf_counter() - self._wall


@dataclass(frozen=True)
class Settings:
    """`limit` is in seconds for each solve, and `pao` a Python that has PAO."""

    repeats: int = 3
    limit: float = 20.0
    pao: str | None = None
    problems: Path | None = None


@dataclass(frozen=True)
class Entry:
    """One row of a table: runs by label, other figures by name, and the checks that failed."""

    name: str
    runs: dict[str, Run] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    faults: tuple[str, ...] = ()
