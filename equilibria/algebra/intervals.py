"""Interval arithmetic: bounds on a polynomial that follow from its variables' bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping

from gridgames.equilibria.algebra.poly import Atom, Poly
from gridgames.equilibria.algebra.program import Column

Interval = tuple[float, float]
EVERYTHING: Interval = (-math.inf, math.inf)


def interval(poly: Poly, columns: Mapping[int, Column]) -> Interval:
    """Bounds that hold wherever the variables are within theirs and `poly` is defined."""
    lower = upper = 0.0
    for key, coefficient in poly.terms.items():
        term: Interval = (coefficient, coefficient)
        for atom in dict.fromkeys(key):
            term = _product(term, _power(_atom(atom, columns), key.count(atom)))
        lower, upper = lower + term[0], upper + term[1]
    return EVERYTHING if math.isnan(lower) or math.isnan(upper) else (lower, upper)


def _product(left: Interval, right: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _raised(base: float, exponent: float) -> float:
    if base == 0:
        return 0.0 if exponent > 0 else math.inf
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.copysign(math.inf, base) if exponent % 2 == 1 else math.inf


def _power(base: Interval, exponent: float) -> Interval:
    low, high = base
    if exponent == 1:
        return base
    if exponent % 1:
        low, high = max(low, 0.0), max(high, 0.0)
    elif exponent % 2 == 0:
        low, high = _absolute(base)
    elif exponent < 0 and low < 0 <= high:
        return EVERYTHING
    ends = _raised(low, exponent), _raised(high, exponent)
    return min(ends), max(ends)


def _absolute(inner: Interval) -> Interval:
    low, high = inner
    return max(low, -high, 0.0), max(-low, high)


def _atom(atom: Atom, columns: Mapping[int, Column]) -> Interval:
    if isinstance(atom, int):
        return columns[atom].lower, columns[atom].upper
    low, high = inner = interval(atom.argument, columns)
    match atom.name:
        case "pow":
            return _power(inner, atom.exponent)
        case "abs":
            return _absolute(inner)
        case "exp":
            return math.exp(min(low, 700.0)), math.exp(high) if high < 700 else math.inf
        case "log":
            return (
                math.log(low) if low > 0 else -math.inf,
                math.log(high) if high > 0 else -math.inf,
            )
    return -1.0, 1.0
