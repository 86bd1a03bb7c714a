"""Followers' plain KKT conditions, added to the declared Pyomo model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from gridgames.experiments.benchmark.declared import Declared, Party
from gridgames.experiments.benchmark.records import NotApplicable

BIG_M = 1e5

#: A slack and its multiplier, of which one must be zero.
Pair = tuple[Any, Any]


def add_conditions(problem: Declared) -> list[Pair]:
    """Add multipliers and stationarity on the block `kkt`. The caller adds complementarity."""
    block = problem.model.kkt = pyo.Block()
    block.free = pyo.VarList()
    block.signed = pyo.VarList(domain=pyo.NonNegativeReals)
    block.rows = pyo.ConstraintList()
    return [pair for follower in problem.followers for pair in _conditions(follower, block)]


def add_sos1(block: Any, pairs: list[Pair]) -> None:
    members = []
    for slack, multiplier in pairs:
        if not slack.is_variable_type():
            slack, expression = block.signed.add(), slack
            block.rows.add(slack == expression)
        members.append([slack, multiplier])
    block.pairs = pyo.SOSConstraint(range(len(pairs)), rule=lambda _, k: members[k], sos=1)


def add_big_m(block: Any, pairs: list[Pair]) -> None:
    block.binds = pyo.Var(range(len(pairs)), domain=pyo.Binary)
    for (slack, multiplier), binds in zip(pairs, block.binds.values(), strict=True):
        block.rows.add(multiplier <= BIG_M * binds)
        block.rows.add(slack + BIG_M * binds <= BIG_M)


def _conditions(follower: Party, block: Any) -> list[Pair]:
    if not all(variable.is_continuous() for variable in follower.variables):
        raise NotApplicable("a follower has integer decisions")
    slopes: dict[int, list[Any]] = {id(variable): [] for variable in follower.variables}
    pairs = []
    for key, slope in _gradient(generate_standard_repn(follower.cost), slopes, curved=1):
        slopes[key].append(slope)
    for constraint in follower.constraints:
        repn = generate_standard_repn(constraint.body)
        lower, upper = constraint.lb, constraint.ub
        curved = (upper is not None) - (lower is not None)
        if not (gradient := list(_gradient(repn, slopes, curved))):
            continue
        weights = [block.free.add()] if constraint.equality else []
        for sign, bound in () if constraint.equality else ((-1, lower), (1, upper)):
            if bound is not None:
                pairs.append((sign * (bound - repn.to_expression()), block.signed.add()))
                weights.append(sign * pairs[-1][1])
        for key, slope in gradient:
            slopes[key] += [slope * weight for weight in weights]
    for variable in follower.variables:
        terms = slopes[id(variable)]
        for sign, bound in zip((-1, 1), variable.bounds, strict=True):
            if bound is not None:
                slack = variable if (sign, bound) == (-1, 0) else sign * (bound - variable)
                pairs.append((slack, block.signed.add()))
                terms.append(sign * pairs[-1][1])
        # The variable keeps a row of numbers alone from being a comparison that Pyomo refuses.
        total = sum(terms)
        block.rows.add((total + 0 * variable if pyo.is_constant(total) else total) == 0)
    return pairs


def _gradient(repn: Any, own: dict[int, Any], curved: int) -> Iterator[tuple[int, Any]]:
    """Parts of the slope by each of the `own` variables.

    The function must be convex in them if `curved` is 1, concave if it is -1, and else linear.
    """
    rest = repn.nonlinear_expr
    if rest is not None and any(id(variable) in own for variable in identify_variables(rest)):
        raise NotApplicable("a follower's problem is more than quadratic")
    for variable, coefficient in zip(repn.linear_vars, repn.linear_coefs, strict=True):
        if id(variable) in own:
            yield id(variable), coefficient
    squares = []
    for (first, second), coefficient in zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True):
        for variable, other in ((first, second), (second, first)):
            if id(variable) in own:
                yield id(variable), coefficient * other
                if id(other) in own:
                    squares.append((id(variable), id(other), coefficient))
    if squares and not (curved and _convex(squares, curved)):
        raise NotApplicable("a follower's problem is not convex")


def _convex(entries: list[tuple[int, int, float]], sign: int) -> bool:
    place = {key: k for k, key in enumerate({first for first, _, _ in entries})}
    hessian = np.zeros((len(place), len(place)))
    for first, second, value in entries:
        hessian[place[first], place[second]] += sign * value
    return bool(np.linalg.eigvalsh(hessian)[0] >= -1e-9 * abs(hessian).max())
