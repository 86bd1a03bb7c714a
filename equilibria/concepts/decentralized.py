"""Nobody anticipates anyone: one side plans alone, and the other answers once."""

from __future__ import annotations

from dataclasses import replace

from gridgames.agents.declarations import Kind
from gridgames.equilibria.algebra.poly import Poly
from gridgames.equilibria.algebra.program import Row, fix_rows
from gridgames.equilibria.bilevel import Bilevel, Player, Solution, subset
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.compiled import Compiled
from gridgames.equilibria.concepts import moves
from gridgames.equilibria.concepts.exactly import conclude
from gridgames.equilibria.concepts.result import Result
from gridgames.equilibria.methods.exact import solve_goals
from gridgames.equilibria.options import Options
from gridgames.equilibria.responses import optimal_set
from gridgames.equilibria.solvers.dispatch import solve_program
from gridgames.equilibria.status import Status


def solve(game: Compiled, options: Options, clock: Clock) -> Result:
    problem = game.bilevel
    try:
        if any(game.actors[follower.name].belief is not None for follower in problem.followers):
            return _followers_first(game, clock)
        return _leader_first(game, clock)
    except moves.Stuck as stuck:
        return Result(Solution(stuck.status, message=stuck.message), problem)


def _leader_first(game: Compiled, clock: Clock) -> Result:
    """The leader plans as though followers stay at the status quo; they then respond."""
    problem, point = game.bilevel, moves.resting_point(game)
    theirs = game.of_kind(Kind.COMMITMENT) - problem.leader.own
    if problem.leader.own:
        point, _ = moves.lead(game, point, theirs, clock)
    status, message = Status.OPTIMAL if problem.independent else Status.CONVERGED, ""
    try:
        point = moves.equilibrate(problem, point, clock)
    except moves.Stuck as stuck:
        if stuck.status != Status.INFEASIBLE:
            raise
        status, message = Status.VIOLATED, stuck.message
    point = moves.settle(problem, point, problem.recourse, clock)
    return Result(Solution(status, point, message=message, method="best responses"), problem)


def _followers_first(game: Compiled, clock: Clock) -> Result:
    """Followers commit on their beliefs. The leader picks among their ties, and answers."""
    whole = game.bilevel
    commitments = game.of_kind(Kind.COMMITMENT)
    columns, size = dict(whole.columns), whole.size
    rows, own, held = list(whole.leader.rows), set(whole.leader.own), {}
    for follower in whole.followers:
        # Alone, it expects the status quo of others, and whatever terms suit it.
        belief = game.actors[follower.name].belief
        alone = replace(follower, costs=(follower.cost if belief is None else belief,), prices={})
        alone = replace(alone, own=alone.own | (alone.sees & game.of_kind(Kind.TERMS)))
        program = whole.own_problem(alone, moves.resting_point(game))
        found = solve_program(program, clock)
        if found.status != Status.OPTIMAL:
            raise moves.Stuck(f"{follower.name}, planning alone,", found)
        shared, ties, _ = optimal_set(program, found)
        mine = follower.own & commitments
        held |= subset(shared, mine.intersection(shared))
        if mine.issubset(shared):
            continue
        # The dispatch that it imagined is a copy; only its commitments carry over.
        images = {}
        for index in sorted(alone.own.difference(mine, shared)):
            images[index], columns[size] = Poly.variable(size), columns[index]
            own.add(size)
            size += 1
        for row in fix_rows(ties, shared):
            rows.append(Row(f"belief({row.name})", row.body.substitute(images), row.equality))
        own |= mine
    leader = Player(whole.leader.name, frozenset(own), tuple(rows), whole.leader.costs)
    followers = tuple(replace(f, own=f.own - commitments) for f in whole.followers)
    problem = Bilevel(columns, leader, followers, size, whole.recourse).fix(held)
    return conclude(problem, solve_goals(problem, Options(), clock), game.goals, clock, held)
