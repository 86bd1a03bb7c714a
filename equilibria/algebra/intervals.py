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
        if coefficient and len(key) == 1 and isinstance(key[0], int):
            column = columns[key[0]]
            a, b = coefficient * column.lower, coefficient * column.upper
            lower, upper = (lower + a, upper + b) if a <= b else (lower + b, upper + a)
            continue
        term: Interval = (coefficient, coefficient)
        for atom in dict.fromkeys(key):
            term = _product(term, _power(_atom(atom, columns), key.count(atom)))
        lower, upper = lower + term[0], upper + term[1]
    return EVERYTHING if math.isnan(lower) or math.isnan(upper) else (lower, upper)


def lower_bound(poly: Poly, columns: Mapping[int, Column]) -> float:
    """A tighter lower bound on small boxes, from the signs and sizes of the derivatives."""
    plain = interval(poly, columns)[0]
    if not math.isfinite(plain) or not _is_smooth(poly, columns):
        return plain
    centre, spread = {}, 0.0
    for index, slope in poly.gradient().items():
        (low, high), column = interval(slope, columns), columns[index]
        if low >= 0 or high <= 0:
            centre[index] = column.lower if low >= 0 else column.upper
        else:
            centre[index] = (column.lower + column.upper) / 2
            spread += max(-low, high) * (column.upper - column.lower) / 2
    if len(centre) < len(poly.variables) or not all(map(math.isfinite, centre.values())):
        return plain
    tight = poly.value(centre) - spread
    return tight if tight > plain else plain


def _is_smooth(poly: Poly, columns: Mapping[int, Column]) -> bool:
    """Whether no function call has a kink, a pole or the edge of its domain in the box."""
    for atom in {a for key in poly.terms for a in key if not isinstance(a, int)}:
        low, high = interval(atom.argument, columns)
        whole = atom.name == "pow" and atom.exponent % 1 == 0
        everywhere = atom.name in ("exp", "sin", "cos") or (whole and atom.exponent > 0)
        apart = low > 0 or (high < 0 and (whole or atom.name == "abs"))
        if not ((everywhere or apart) and _is_smooth(atom.argument, columns)):
            return False
    return True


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
