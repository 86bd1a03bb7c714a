"""What the concepts that are a single exact solve have in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from gridgames.equilibria.bilevel import Bilevel, Solution
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.concepts.result import Result
from gridgames.equilibria.diagnosis import explain
from gridgames.equilibria.status import Status


def conclude(
    problem: Bilevel,
    solutions: list[Solution],
    goals: tuple[tuple[str, float], ...],
    clock: Clock,
    held: Mapping[int, float] | None = None,
) -> Result:
    """The result of `solve_goals`, with the `held` variables put back and a failure explained."""
    first, *later = solutions
    if first.point is not None:
        first = replace(first, point={**(held or {}), **first.point})
    elif first.status == Status.INFEASIBLE:
        first = replace(first, message=explain(problem, clock.within(10.0).grace(0.5)))
    elif first.status == Status.UNBOUNDED:
        first = replace(first, message=f"{problem.leader.name} can gain without limit")
    return Result(first, problem, goals, tuple(later))
