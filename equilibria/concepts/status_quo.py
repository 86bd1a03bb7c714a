"""Commitments stay at their status-quo values; terms, recourse and Nature still adjust."""

from __future__ import annotations

from gridgames.equilibria.clock import Clock
from gridgames.equilibria.compiled import Compiled
from gridgames.equilibria.concepts.exactly import conclude
from gridgames.equilibria.concepts.result import Result
from gridgames.equilibria.methods.exact import solve_goals
from gridgames.equilibria.options import Options


def solve(game: Compiled, options: Options, clock: Clock) -> Result:
    held = {
        index: value
        for index, value in game.status_quo().items()
        if game.actors[game.variables[index].agent].obeys_planner
    }
    problem = game.bilevel.fix(held)
    return conclude(problem, solve_goals(problem, Options(), clock), game.goals, clock, held)
