"""Solve any program to proved global optimality, with the back end that suits its class."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridgames.equilibria.algebra.intervals import interval
from gridgames.equilibria.algebra.poly import Poly
from gridgames.equilibria.algebra.program import FEASIBLE, Program
from gridgames.equilibria.algebra.scale import tolerance, unit
from gridgames.equilibria.algebra.switches import with_small_ms
from gridgames.equilibria.bilevel import Point, Solution
from gridgames.equilibria.clock import Clock
from gridgames.equilibria.solvers import (
    boxes,
    branching,
    far_ends,
    highs,
    listing,
    newton,
    rays,
    scip,
    trees,
)
from gridgames.equilibria.status import Status

_TINY = 30  # columns
_DEPTHS = (1e5, 1e8, 1e11, 1e14)


def solve_program(
    program: Program, clock: Clock, start: Mapping[int, float] | None = None, plain: bool = False
) -> Solution:
    """The global minimum. `start` is a feasible point, if one is known.

    A returned point is `polish`ed and meets the rows. `optimal` is the solver's word, so a caller
    that reports it must still compare `value` with `bound`. With `plain`, a small program gets
    HiGHS's or SCIP's whole search, as a large one does.
    """
    if any(column.lower > column.upper for column in program.columns.values()):
        return Solution(Status.INFEASIBLE, bound=math.inf)
    if any(row.violation(()) for row in program.rows if not row.body.variables):
        return Solution(Status.INFEASIBLE, bound=math.inf)
    polys = [program.objective, *(row.body for row in program.rows)]
    if not all(math.isfinite(c) for poly in polys for c in poly.terms.values()):
        return Solution(Status.FAILED, message="an expression is undefined at these decisions")
    if not program.columns:
        cost = program.objective.constant
        return Solution(Status.OPTIMAL, {}, cost, cost, duals=(0.0,) * len(program.rows))
    if clock.stopped:
        return Solution(clock.stopped)

    if listed := listing.solve(program):
        return listed
    program, found = with_small_ms(program), None
    if boxes.fits(program):
        if boxes.is_long(program.objective) and (found := boxes.solve(program, clock)):
            return found
        if boxes.is_steep(program.objective):
            found = boxes.solve(program, clock, most=boxes.FEW_BOXES)
            found = None if found and found.status == Status.LOCAL else found
    if not plain and trees.suits(program):
        quick = trees.solve(program, clock)
        if quick.status == Status.OPTIMAL and (clean := _cleaned(program, quick, clock)):
            return clean
        if quick.point and _meets(program, quick.point, FEASIBLE):
            start = start or quick.point
            if clock.stopped:
                found = replace(quick, status=clock.stopped)
    if found is None and highs.accepts(program):
        found = _by_highs(program, clock, start)
    if found is None and not plain and (tiny := _by_brief_attempt(program, clock, start)):
        return tiny
    if found is None:
        found = _by_scip(program, clock, start)
    if found.status == Status.FAILED and program.pairs:
        found = branching.branch(program, clock, solve_program)
    if found.point is None or (found.duals is not None and program.objective.degree() <= 1):
        return found
    point = polish(program, found.point, clock.grace(1.0))
    if point is None:
        status = Status.FAILED if found.status == Status.OPTIMAL else found.status
        return Solution(status, bound=found.bound, message="the solver's point breaks a constraint")
    cost = program.objective.value(point)
    if found.bound - cost > 1e3 * tolerance(program.objective, point) and far_ends.at_risk(program):
        return Solution(Status.FAILED, point, cost, message="a point beats the solver's bound")
    short = cost - found.bound > tolerance(program.objective, point)
    if short and found.status == Status.OPTIMAL and program.pairs and _is_convex_piecewise(program):
        # SCIP's bound rests on its looser feasibility tolerance, and this optimum feels it.
        closer = branching.branch(program, clock.within(10.0), solve_program)
        if closer.status == Status.OPTIMAL:
            return closer
    return replace(found, point=point, value=cost, bound=min(found.bound, cost))


def _cleaned(program: Program, found: Solution, clock: Clock) -> Solution | None:
    """The tree's optimum on its exact piece; None if it owed its value to a tolerance.

    Under a big-M of 1e9, a binary that is within rounding error of 0 still opens its row.
    """
    assert found.point is not None
    if _is_exact(program, found.point):
        return found
    point = polish(program, found.point, clock.grace(1.0))
    if point is None:
        return None
    cost = program.objective.value(point)
    if cost - found.bound > 1e-2 * tolerance(program.objective, point):
        return None
    return replace(found, point=point, value=cost, bound=min(found.bound, cost))


def _is_exact(program: Program, point: Any) -> bool:
    """Whether polishing would change nothing."""
    overlap = any(point[first] and point[second] for first, second in program.pairs)
    return not overlap and _meets(program, point, 1e-12)


def _meets(program: Program, point: Point, allowed: float) -> bool:
    return all(row.strain(point, program.columns) <= allowed for row in program.rows)


def _is_convex_piecewise(program: Program) -> bool:
    return highs.accepts(program.copy(columns=program.linear_part().columns, pairs=[]))


def _by_highs(program: Program, clock: Clock, start: Mapping[int, float] | None) -> Solution | None:
    """HiGHS's answer, or None where it gave none that can be trusted."""
    found = highs.solve(program, clock, start)
    linear = program.objective.degree() <= 1
    if found.status == Status.UNBOUNDED and linear and program.objective.variables:
        feasible = solve_program(program.copy(objective=Poly()), clock)
        if feasible.point is None:
            return Solution(feasible.status, bound=-math.inf, message=feasible.message)
        return found if rays.has_ray(program, feasible.point, clock) else None
    if found.status in (Status.FAILED, Status.UNBOUNDED):
        return None
    if not linear and found.point is not None and not _is_stationary(program, found):
        return None
    return found


def _is_stationary(program: Program, found: Solution) -> bool:
    """Check HiGHS's multipliers, since its regularization can hide an unbounded direction."""
    if found.point is None or found.duals is None:
        return False
    pulls: dict[int, list[float]] = {index: [] for index in program.columns}
    for index, slope in program.objective.gradient().items():
        pulls[index] += [slope.value(found.point)]
    for row, dual in zip(program.rows, found.duals, strict=True):
        for index, slope in row.body.gradient().items():
            pulls[index] += [dual * slope.constant]
    for index, column in program.columns.items():
        net, value = sum(pulls[index]), found.point[index]
        room = value - column.lower if net > 0 else column.upper - value
        noise = 1e-6 * sum(map(abs, pulls[index])) + 1e-4 * unit(program.objective)
        if abs(net) > noise and room > 1e-7 * max(1.0, abs(value)):
            return False
    return True


def _by_brief_attempt(
    program: Program, clock: Clock, start: Mapping[int, float] | None
) -> Solution | None:
    """The optimum of a tiny continuous program, if it comes out clean at once."""
    columns = program.columns.values()
    if len(columns) > _TINY or any(column.integer for column in columns):
        return None
    if far_ends.at_risk(program):  # there, only its heuristics keep SCIP from erring
        return None
    floor, above = None, -math.inf
    if interval(program.objective, program.columns)[0] == -math.inf:
        floor, above = _floor(program.objective, _DEPTHS[0])
    found = scip.attempt(program, clock, start, floor)
    if found.status != Status.OPTIMAL or found.point is None or not found.bound > above:
        return None
    point = polish(program, found.point, clock.grace(1.0))
    if point is None or any(row.relative_violation(point) > 1e-9 for row in program.rows):
        return None
    cost = program.objective.value(point)
    if not abs(cost - found.bound) <= tolerance(program.objective, point):
        return None
    return replace(found, point=point, value=cost, bound=min(found.bound, cost))


def _by_scip(program: Program, clock: Clock, start: Mapping[int, float] | None) -> Solution:
    """SCIP misjudges programs whose relaxation is unbounded, so these get a floor.

    The floor is no guess: it minimizes max(cost, floor), so an optimum above the floor is the
    true one. At the floor, either a ray proves the program unbounded or the floor is lowered.
    """
    if _has_bounded_relaxation(program, clock):
        found = scip.solve(program, clock, start)
        if found.status == Status.UNBOUNDED:  # SCIP's "infeasible or unbounded"
            return Solution(Status.INFEASIBLE, bound=math.inf)
        return found
    reached = math.inf
    for depth in _DEPTHS:
        floor, above = _floor(program.objective, depth)
        found = scip.solve(program, clock, start, floor)
        if found.status == Status.UNBOUNDED:
            return Solution(Status.INFEASIBLE, bound=math.inf)
        if found.bound > reached:  # though a point at the last floor was found
            break
        if found.bound > above:
            if found.point is None or not far_ends.is_doubtful(program, found.point, clock):
                return found
            if found.status == Status.OPTIMAL:
                break
        if found.point is None or found.status != Status.OPTIMAL:
            return replace(found, bound=-math.inf)
        if rays.has_ray(_piece(program, found.point, integers=False)[0], found.point, clock):
            return Solution(Status.UNBOUNDED)
        reached = above
    message = "the objective seems to improve without limit, but no ray proves it; add bounds"
    return Solution(Status.FAILED, message=message)


def _floor(objective: Poly, depth: float) -> tuple[float, float]:
    """A floor, and the level above which a bound is clear of it."""
    floor = objective.constant - depth * unit(objective)
    return floor, floor + 1e-3 * depth * unit(objective)


def _has_bounded_relaxation(program: Program, clock: Clock) -> bool:
    if interval(program.objective, program.columns)[0] > -math.inf:
        return True
    relaxed = program.linear_part()
    return program.objective.degree() <= 1 and (
        highs.solve(relaxed, clock).status in (Status.OPTIMAL, Status.INFEASIBLE)
    )


def _piece(
    program: Program, point: Mapping[int, float], integers: bool = True
) -> tuple[Program, Point]:
    """The smooth piece on which `point` lies, and the values that were fixed to get there."""
    held = {min(pair, key=point.__getitem__): 0.0 for pair in program.pairs}
    if integers:
        held |= {i: c.nearest(point[i]) for i, c in program.columns.items() if c.integer}
    return program.copy(pairs=[]).fix(held), held


def polish(program: Program, near: Mapping[int, float], clock: Clock) -> Point | None:
    """The best point on the piece of `near`, with integers and complementarity met exactly.

    Where that fails, `near` itself if it is feasible, and otherwise None.
    """
    piece, held = _piece(program, near)
    rough = {index: near[index] for index in piece.columns}
    exact: Point | None = None
    if not piece.columns:
        exact = {}
    elif piece.objective.degree() <= 1 and highs.accepts(piece):
        exact = highs.solve(piece, clock).point
    else:
        exact = newton.refine(piece, rough)
    cost = program.objective.value(near)
    candidates = [] if exact is None else [exact | held]
    # `near` can gain by using up its feasibility tolerance. A large loss means Newton went astray,
    # which on a convex piece it hardly can.
    allowed = (1e3 if highs.accepts(piece) else 10) * tolerance(program.objective, near)
    worse = exact is not None and not program.objective.value(exact | held) <= cost + allowed
    if exact is not None and any(row.equality and row.body.degree() > 2 for row in piece.rows):
        # A row as flat as y³ = 0 lets `near` stray far within the tolerance, and gain much.
        worse &= any(abs(exact[i] - value) > 0.05 * (1 + abs(value)) for i, value in rough.items())
    candidates.insert(0 if worse else 1, rough | held)
    for point in candidates:
        if _meets(program, point, FEASIBLE):
            return point
    return None
