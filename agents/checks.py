"""Checks on the numbers that roles and their parts are given."""

from __future__ import annotations

import math
from numbers import Real

from gridgames.errors import InputError


def require_amounts(owner: str, /, *, most: float = math.inf, **amounts: object) -> None:
    """Refuse any of `amounts` that is not a finite number from 0 to `most`."""
    for name, given in amounts.items():
        each = getattr(given, "each", None)  # a population's trait
        for value in [given] if each is None else [float(each.min()), float(each.max())]:
            if isinstance(value, Real) and math.isfinite(value) and 0 <= float(value) <= most:
                continue
            span = "0 up" if most == math.inf else f"0 to {most:g}"
            raise InputError(f"{owner}: {name} must be a number from {span}, not {value!r}")
