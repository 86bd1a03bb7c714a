"""The leader anticipates the followers' equilibrium."""

from __future__ import annotations

from dataclasses import replace

from gridgames.equilibria.clock import Clock
from gridgames.equilibria.compiled import Compiled
from gridgames.equilibria.concepts.exactly import conclude
from gridgames.equilibria.concepts.result import Result
from gridgames.equilibria.methods.exact import solve_goals
from gridgames.equilibria.options import Options
from gridgames.equilibria.pessimistic import solve_pessimistic


def solve(game: Compiled, options: Options, clock: Clock) -> Result:
    problem = game.bilevel
    method = solve_pessimistic if options.pessimistic else solve_goals
    result = conclude(problem, method(problem, options, clock), game.goals, clock)
    if game.leader is None:
        return replace(result, warnings=("nobody leads: this is one Nash equilibrium of the game",))
    return result
