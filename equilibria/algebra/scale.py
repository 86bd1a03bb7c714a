"""Sizes and tolerances that do not depend on the units in which a problem is written."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from gridgames.equilibria.algebra.poly import Poly

#: Two values of an objective count as equal within this share of its `sensitivity`.
EQUAL = 1e-6


def unit(poly: Poly) -> float:
    """A typical coefficient: the power of two midway between the largest and the smallest."""
    return _midway([abs(c) for key, c in poly.terms.items() if key])


def _midway(sizes: list[float]) -> float:
    if not sizes:
        return 1.0
    largest = max(sizes)
    middle = max(math.sqrt(largest) * math.sqrt(min(sizes)), largest * 1e-5)
    return 2.0 ** round(math.log2(middle))


def normalized(poly: Poly) -> Poly:
    return poly * (1.0 / unit(poly))


def sensitivity(poly: Poly, point: Any, within: Collection[int] | None = None) -> float:
    """How far the value moves if every variable moves by its own size. Constants do not count."""
    slopes = poly.value_and_slopes(point)[1].items()
    effects = (abs(slope * point[i]) for i, slope in slopes if within is None or i in within)
    return sum(effect for effect in effects if math.isfinite(effect))


def tolerance(poly: Poly, point: Any) -> float:
    """The difference in the value of `poly` near `point` that is rounding error."""
    moving = poly - poly.constant
    if not moving.terms:
        return 1e-12 * abs(poly.constant)
    rounding = 1e-8 * moving.magnitude(point) + 1e-14 * abs(poly.constant)
    return EQUAL * (sensitivity(moving, point) + _midway(moving.sizes(point))) + rounding
