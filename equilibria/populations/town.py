"""A leader above populations too large to expand: their state, their moves and their check."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from gridgames.agents.declarations import Kind
from gridgames.agents.population import Population
from gridgames.equilibria.algebra.poly import Poly
from gridgames.equilibria.algebra.products import cancel_quotients
from gridgames.equilibria.algebra.program import FEASIBLE, Program
from gridgames.equilibria.algebra.scale import EQUAL
from gridgames.equilibria.bilevel import Bilevel, Player, Point, Solution
from gridgames.equilibria.certificate import Check, Regret, violations
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.concepts.moves import Stuck, prefers
from gridgames.equilibria.methods.exact import solve_goals
from gridgames.equilibria.options import Options
from gridgames.equilibria.populations.batch import Answers, best_responses, one_response
from gridgames.equilibria.populations.cohort import Cohort, Values, evaluate, magnitude, take
from gridgames.equilibria.populations.template import State, Template
from gridgames.equilibria.status import Status
from gridgames.errors import UnsupportedError

_GRID = 11
#: The members of each population whom the certificate solves again with the ordinary solvers.
_AUDITED = 20


class Move(NamedTuple):
    """The leader's decisions, and whether they are proved best or only searched for."""

    point: Point
    proved: bool


class Town:
    """A follower without a population is a cohort of one. With `planner`, all seek welfare."""

    def __init__(self, template: Template, clock: Clock, planner: bool = False) -> None:
        self.template, self.clock, game = template, clock, template.game
        problem = game.bilevel
        self.leader, self.players = problem.leader, {f.name: f for f in problem.followers}
        if planner:
            self.leader = self._obeying(self.leader, -game.welfare)
            for name, player in self.players.items():
                cost = game.welfare.involving(player.own) * (-1 / game.actors[name].count)
                self.players[name] = self._obeying(player, cost)
        self.cohorts = {
            name: template.cohorts.get(name) or self._one(name) for name in self.players
        }
        self.commitments = game.of_kind(Kind.COMMITMENT)
        self._lower = problem.lower.union(template.totals)
        if reason := self._refusal(problem, planner):
            raise UnsupportedError(f"{template.members:,} members cannot be batched: {reason}")

    def _obeying(self, player: Player, cost: Poly) -> Player:
        actor = self.template.game.actors.get(player.name)
        rows = tuple(r for r in player.rows if actor and r.name not in actor.financial)
        return replace(player, rows=rows, costs=(cost,))

    def _one(self, name: str) -> Cohort:
        game = self.template.game
        columns = {index: game.columns[index] for index in sorted(self.players[name].own)}
        lower = {index: np.array([column.lower]) for index, column in columns.items()}
        upper = {index: np.array([column.upper]) for index, column in columns.items()}
        rest = {index: np.array([game.variables[index].status_quo]) for index in columns}
        people = Population(1, count=game.actors[name].count)
        return Cohort(name, people, columns, {}, lower, upper, rest)

    def _refusal(self, problem: Bilevel, planner: bool) -> str | None:
        template = self.template
        if problem.priced or not self.leader.own <= self.commitments or self.leader.costs[1:]:
            return "the leader must have one goal and commitments alone, and followers no Price"
        if planner and (
            template.game.welfare.variables.intersection(template.totals)
            or not all(actor.obeys_planner for actor in template.game.actors.values())
        ):
            return "the planner's problem does not separate by member"
        for name, player in self.players.items():
            known = self.leader.own.union(self.cohorts[name].data, template.weights())
            if not player.sees <= known:
                return f"the best response of {name!r} depends on other followers"
        return None

    def resting(self) -> State:
        """Everything at its status quo, feasible or not."""
        game = self.template.game
        point = {index: game.variables[index].status_quo for index in self.leader.own}
        members = {name: dict(cohort.status_quo) for name, cohort in self.cohorts.items()}
        return State(point | self.template.weights(), members, self.cohorts)

    def committed(self, state: State) -> dict[str, Values]:
        """Each cohort's commitments."""
        return {
            name: {index: each for index, each in values.items() if index in self.commitments}
            for name, values in state.members.items()
        }

    def answers(self, name: str, point: Point, held: Values) -> Answers:
        return best_responses(self.cohorts[name], self.players[name], point, held, self.clock)

    def feasible(self, name: str, answers: Answers) -> dict[int, Any]:
        """The decisions, provided that every member has a move."""
        if np.isinf(answers.cost).any():
            member = self.cohorts[name].member_name(int(answers.cost.argmax()))
            raise Stuck(member, Solution(Status.INFEASIBLE))
        return answers.values

    def respond(self, point: Point, held: Mapping[str, Values]) -> State:
        """Everyone's best response to `point`, at the commitments that are `held`."""
        members = {
            name: self.feasible(name, self.answers(name, point, held.get(name, {})))
            for name in self.cohorts
        }
        return State(point, members, self.cohorts)

    def lead(self, point: Point, held: Mapping[str, Values]) -> Move:
        """The leader's best move, knowing that followers choose whatever is not `held`."""
        polys = [self.leader.cost, *(row.body for row in self.leader.rows)]
        moving = self._lower.difference(*held.values())
        if not any(poly.variables & moving for poly in polys):
            return Move(self._solved(State(point, held, self.cohorts)), True)
        for _ in range(20):
            before = point
            for index in sorted(self.leader.own):
                point = self._searched(point, index, held)
            if point is before or len(self.leader.own) == 1:
                break
        return Move(point, not self.leader.own)

    def _alone(self, state: State, fixed: Point) -> Bilevel:
        """The leader's problem with the members at `state`."""

        def mean(poly: Poly) -> Poly:
            return cancel_quotients(self.template.mean(poly.fix(fixed), state))

        rows = tuple(row._replace(body=mean(row.body)) for row in self.leader.rows)
        leader = replace(self.leader, rows=rows, costs=(mean(self.leader.cost),))
        game = self.template.game
        return Bilevel({i: game.columns[i] for i in leader.own}, leader, (), len(game.variables))

    def _solved(self, state: State) -> Point:
        alone, point = self._alone(state, self.template.weights()), state.point
        found = solve_goals(alone, Options(), self.clock)[0]
        if found.point is None or found.status != Status.OPTIMAL:
            raise Stuck(self.leader.name, found)
        moved = point | found.point
        better = violations(alone, point)[1] or prefers(alone.leader.costs, moved, point)
        return moved if better else point

    def _searched(self, point: Point, index: int, held: Mapping[str, Values]) -> Point:
        """The best value of one decision on a grid, refined by Brent's method."""
        column, tried = self.template.game.columns[index], {}
        if math.isinf(column.upper - column.lower):
            raise UnsupportedError(f"above a large population, {column.name} needs both bounds")

        def cost(value: float) -> float:
            if (value := column.nearest(value)) not in tried:
                self.clock.report(f"trying {column.name} = {value:.6g}")
                tried[value] = self._cost(point | {index: value}, held)
            return tried[value]

        grid = np.linspace(column.lower, column.upper, _GRID)
        at = int(np.argmin([cost(value) for value in grid]))
        bracket = grid[max(at - 1, 0)], grid[min(at + 1, _GRID - 1)]
        precision = {"xatol": 1e-5 * (column.upper - column.lower)}
        with np.errstate(invalid="ignore"):
            minimize_scalar(cost, bounds=bracket, method="bounded", options=precision)
        best = min(tried, key=tried.__getitem__)
        if math.isinf(tried[best]):
            message = f"the search found no feasible value of {column.name}"
            raise Stuck(self.leader.name, Solution(Status.FAILED, message=message))
        stays = cost(point[index]) <= tried[best] + 1e-13 * abs(tried[best])
        return point if stays else point | {index: best}

    def _cost(self, point: Point, held: Mapping[str, Values]) -> float:
        try:
            state = self.respond(point, held)
        except Stuck as stuck:
            if stuck.status != Status.INFEASIBLE:
                raise
            return math.inf
        if self.leader.rows and self._broken(state)[1]:
            return math.inf
        value = self.template.value(self.leader.cost, state)
        return math.inf if math.isnan(value) else value

    def _broken(self, state: State) -> tuple[float, tuple[str, ...]]:
        rows = tuple(r._replace(body=self.template.mean(r.body, state)) for r in self.leader.rows)
        alone = Bilevel({}, replace(self.leader, rows=rows), (), 0)
        return violations(alone, state.point)

    def check(self, state: State, held: Mapping[str, Values], clock: Clock) -> Check:
        """All constraints and regrets. Some members' optima are also found without batching."""
        worst, names = self._broken(state)
        violated, regrets = list(names), []
        for name, cohort in self.cohorts.items():
            player, values = self.players[name], {**cohort.data, **state.members[name]}
            rows = [row.fix(state.point) for row in player.rows]
            for row in rows:
                off = evaluate(row.body, values)
                off = abs(off) if row.equality else np.maximum(off, 0.0)
                worst = max(worst, float(np.max(off)))
                size = np.maximum(magnitude(row.body, values), row.body.largest)
                if not np.all(off <= FEASIBLE * size):
                    violated.append(row.name)
            cost, kept = player.controlled.fix(state.point), held.get(name, {})
            try:
                least = best_responses(cohort, player, state.point, kept, clock).cost
            except Stuck:
                least = np.full(len(cohort), np.nan)
            now, program = evaluate(cost, values), Program({}, rows, cost, max(player.own) + 1)
            for member in np.unique(np.linspace(0, len(cohort) - 1, _AUDITED).astype(int)).tolist():
                found = one_response(cohort, program, member, take(kept, member), clock)
                least[member] = found.value if found.status == Status.OPTIMAL else math.nan
            gains = np.maximum(now - least, 0.0)
            allowed = EQUAL * (magnitude(cost, values) + abs(least)) + 1e-9
            failing = ~(gains <= allowed)
            member = int(np.argmax(np.where(failing, gains, -1.0) if failing.any() else gains))
            regrets.append(Regret(name, float(gains[member]), float(allowed[member])))
        return Check(tuple(regrets), worst, tuple(violated))
