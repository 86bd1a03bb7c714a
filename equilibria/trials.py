"""One move of a first mover, answered by the exactly solved game beneath it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from gridgames.equilibria.algebra.program import Row
from gridgames.equilibria.algebra.scale import tolerance
from gridgames.equilibria.bilevel import Bilevel, Player, Point, subset
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.concepts.moves import Stuck, settle
from gridgames.equilibria.hierarchy import Hierarchy
from gridgames.equilibria.leaders import equilibrium
from gridgames.equilibria.methods.exact import solve_goals
from gridgames.equilibria.options import Options
from gridgames.equilibria.status import Status
from gridgames.errors import UnsupportedError

#: The share of `tolerance` within which the first mover's outcomes count as equal. Near a smooth
#: peak a loss grows with the square of the distance, so the share has to be small.
INDIFFERENT = 1e-2


@dataclass(frozen=True)
class Trial:
    """A move and what came of it. Without a `point`, `message` says why.

    Attributes:
        costs: the first mover's, less their constants.
        excess: by how much its constraints are broken, each against its largest coefficient.
        broken: the names of those constraints.
        proved: the answer, or the lack of one, is proved, and so is the breaking of its ties.
        unsolved: the game beneath was neither solved nor shown to have no solution.
    """

    move: Point
    point: Point | None = None
    costs: tuple[float, ...] = ()
    excess: float = math.inf
    broken: tuple[str, ...] = ()
    proved: bool = False
    unsolved: bool = False
    message: str = ""


class Referee:
    """Plays out the first mover's moves. `rest` has every variable at its status quo."""

    def __init__(self, game: Hierarchy, rest: Point, options: Options, clock: Clock) -> None:
        assert game.first is not None
        self.game, self.first, self.options, self.clock = game, game.first, options, clock
        self.rest = subset(rest, game.columns)
        #: What nobody responds to. The first mover chooses it last, exactly.
        self.private = self.first.own - game.announced
        self.costs = tuple(cost - cost.constant for cost in self.first.costs)

    @cached_property
    def linear(self) -> bool:
        """Whether each agent's problem is linear once the first mover has moved."""
        later = frozenset(self.game.columns) - self.game.announced
        bodies = [cost for player in self.game.upper for cost in player.costs]
        bodies += [follower.controlled for follower in self.game.followers]
        bodies += [row.body for row in self.game.flat.relaxation().rows]
        return all(body.degree(later) <= 1 for body in bodies)

    def play(self, move: Point) -> Trial:
        """The outcome of a move, with ties as the exact method happens to leave them."""
        whole = subset(self.rest, self.private) | move
        found = equilibrium(self.game.after(whole), self.rest, self.options, self.clock)
        if found.point is None or found.status not in (Status.OPTIMAL, Status.CONVERGED):
            none = found.status in (Status.INFEASIBLE, Status.UNBOUNDED)
            proved = none and len(self.game.leaders) < 2
            message = f"{found.status}{found.message and ': '}{found.message}"
            return Trial(move, proved=proved, unsolved=not proved, message=message)
        alone = Bilevel(self.game.columns, self.first, (), self.game.size)
        try:
            return self._judge(move, settle(alone, whole | found.point, self.private, self.clock))
        except Stuck as stuck:
            return Trial(move, unsolved=True, message=stuck.message)

    def favour(self, trial: Trial, clock: Clock) -> Trial:
        """The trial with the ties beneath the first mover going its way; itself if none matter."""
        if trial.point is None or len(self.game.leaders) > 1:
            return trial
        problem, point = self.game.flat.fix(trial.move), trial.point
        middle = [leader.fix(subset(point, self.first.own)) for leader in self.game.leaders]
        caps = tuple(row for leader in middle for row in _no_worse(leader, point))
        costs = tuple(c for c in problem.leader.costs if c.variables) or problem.leader.costs[:1]
        try:
            tied = problem.with_leader(rows=problem.leader.rows + caps, costs=costs)
            solutions = solve_goals(tied, Options(), clock)
        except UnsupportedError:
            return trial
        if (found := solutions[0].point) is None:
            hopeless = solutions[0].status == Status.INFEASIBLE and bool(trial.excess)
            return replace(trial, proved=hopeless)
        proved = all(solution.status == Status.OPTIMAL for solution in solutions)
        favoured = self._judge(trial.move, point | found)
        # Within a solver's tolerance a point drifts a little way along a curved objective.
        drifted = not self.linear and all(
            abs(value - point[i])
            <= (0.5 if problem.columns[i].integer else 2e-3 * (1 + abs(value)))
            for i, value in found.items()
        )
        if drifted or (favoured.excess, favoured.costs) >= (trial.excess, trial.costs):
            return replace(trial, proved=proved)
        return replace(favoured, proved=proved)

    def _judge(self, move: Point, point: Point) -> Trial:
        costs = tuple(cost.value(point) for cost in self.costs)
        if not all(map(math.isfinite, costs)):
            return Trial(move, unsolved=True, message=f"{self.first.name}'s goal is undefined")
        excesses = {}
        for row in self.first.rows:
            off = row.violation(point)
            noise = tolerance(row.body, point) if 0 < off < math.inf else 0.0
            if off > INDIFFERENT * noise:
                excesses[row.name] = off / (row.body.largest or 1.0)
        return Trial(move, point, costs, sum(excesses.values()), tuple(excesses))


def _no_worse(leader: Player, point: Point) -> list[Row]:
    """Rows that keep each of the leader's costs at its value in `point`."""
    return [
        Row(f"optimum of {leader.name}", cost - cost.value(point) - 1e-3 * tolerance(cost, point))
        for cost in leader.costs
        if cost.variables
    ]
