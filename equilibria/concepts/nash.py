"""Each agent in turn answers the others' commitments, until nobody gains by moving."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gridgames.equilibria.bilevel import Player, Point, subset
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.compiled import Compiled
from gridgames.equilibria.concepts import moves
from gridgames.equilibria.concepts.result import Result
from gridgames.equilibria.concepts.rounds import Rounds
from gridgames.equilibria.methods.exact import solve_goals
from gridgames.equilibria.options import Options
from gridgames.equilibria.status import Status


class NashRounds(Rounds):
    """Starts from the status quo; in each round the leader moves first."""

    method = "best responses"

    def start(self) -> None:
        held = self.game.status_quo()
        self.commitments = frozenset(held)
        self.leader_gain: float | None = None
        found = solve_goals(self.problem.fix(held), Options(), self.clock)[0]
        self.point = moves.resting_point(self.game) | (found.point or {})
        self.history = [self._state()]

    def play(self) -> None:
        assert self.point is not None
        before = point = self.point
        problem, clock = self.problem, self.clock
        try:
            if problem.leader.own:
                point, gain = self.lead(point)
            for follower in problem.followers:
                point = self._damped(follower, point, moves.follow(problem, follower, point, clock))
            point = self.settle(point)
        except moves.Stuck as stuck:
            self.point = point
            infeasible = stuck.status == Status.INFEASIBLE
            self.finish(Status.VIOLATED if infeasible else stuck.status, stuck.message)
            return
        self.point = point
        state = self._state()
        distances = [_distance(state, earlier) for earlier in reversed(self.history)]
        self.history.append(state)
        if point is before or distances[0] <= 1e-11:
            self.leader_gain = gain if problem.leader.own else None
            self.finish(Status.CONVERGED)
        elif (closest := min(distances)) <= 1e-7 * distances[0]:
            length = distances.index(closest) + 1
            self.finish(Status.CYCLE, f"play repeats every {length} rounds; damping may settle it")

    def lead(self, point: Point) -> tuple[Point, float]:
        """The point after the leader's move, and what its best move gains it."""
        theirs = self.commitments - self.problem.leader.own
        moved, gain = moves.lead(self.game, point, theirs, self.clock)
        return self._damped(self.problem.leader, point, moved), gain

    def settle(self, point: Point) -> Point:
        """The point after the leader's recourse."""
        return moves.settle(self.problem, point, self.problem.recourse, self.clock)

    def _state(self) -> np.ndarray:
        assert self.point is not None
        return np.array([self.point[index] for index in self.problem.columns])

    def _damped(self, player: Player, old: Point, new: Point) -> Point:
        """Move the player's continuous commitments part of the way, and choose the rest anew."""
        keep = self.options.damping
        if not keep or new is old:
            return new
        mine = player.own & self.commitments
        smooth = [index for index in mine if not self.problem.columns[index].integer]
        between = new | {index: keep * old[index] + (1 - keep) * new[index] for index in smooth}
        try:
            return self._complete(player, between, mine)
        except moves.Stuck as stuck:
            if stuck.status != Status.INFEASIBLE:
                raise
            return new

    def _complete(self, player: Player, point: Point, held: Collection[int]) -> Point:
        if player is self.problem.leader:
            return moves.lead(self.game, point, self.commitments, self.clock)[0]
        return moves.follow(self.problem, player.fix(subset(point, held)), point, self.clock)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    sizes = np.maximum(np.maximum(abs(first), abs(second)), 1e-3)
    return float((abs(first - second) / sizes).max(initial=0.0))


def solve(game: Compiled, options: Options, clock: Clock) -> Result:
    run = NashRounds(game, options, clock)
    result = run.result()
    gain = run.leader_gain
    return replace(result, leader_regret=None if gain == float("inf") else gain)
