"""What it costs to make a component's outage shallower and shorter."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

from gridgames.errors import InputError, unknown

_STEPS = (0.25, 0.5, 0.75, 1.0)
#: The cuts in depth and in repair time on offer. Cobb-Douglas would make a cut in one alone free.
MENU = ((0.0, 0.0), *itertools.product(_STEPS, _STEPS))

_DEFAULTS = {"linear": (0.5, 0.5), "cobb_douglas": (0.5,), "ces": (0.7, 0.3)}
_NEEDS = {
    "linear": "two prices from 0 up",
    "cobb_douglas": "one exponent between 0 and 1",
    "ces": "a weight between 0 and 1, then an exponent from 0.001 to 100",
}
FAMILIES = tuple(_DEFAULTS)


@dataclass(frozen=True)
class CostCurve:
    """The share of a component's value that cuts its outage's depth by `a` and length by `r`.

    | family       | coefficients | share                             |
    |--------------|--------------|-----------------------------------|
    | linear       | γ1, γ2       | `γ1·a + γ2·r`                     |
    | cobb_douglas | ρ            | `a^ρ · r^(1-ρ)`                   |
    | ces          | b, ρ         | `(b·a^ρ + (1-b)·r^ρ)^(1/ρ)`       |
    """

    family: str
    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise unknown("curve", self.family, FAMILIES)
        match self.family, self.coefficients:
            case "linear", (first, second) if 0 <= first < math.inf and 0 <= second < math.inf:
                return
            case "cobb_douglas", (exponent,) if 0 < exponent < 1:
                return
            case "ces", (weight, exponent) if 0 < weight < 1 and 1e-3 <= exponent <= 100:
                return
        raise InputError(f"{self.family} takes {_NEEDS[self.family]}")

    @classmethod
    def parse(cls, text: str) -> CostCurve:
        """From `ces`, or with coefficients, `ces:0.7:0.3`. Commas and brackets do as well."""
        spelled = re.sub(r"cobb[- ]?douglas", "cobb_douglas", text.lower())
        family, *numbers = re.findall(r"[^\s,:()\[\]'\"]+", spelled) or [""]
        if family not in FAMILIES:
            raise unknown("curve", family, FAMILIES)
        try:
            coefficients = tuple(map(float, numbers))
        except ValueError:
            raise InputError(f"{family} takes {_NEEDS[family]}") from None
        return cls(family, coefficients or _DEFAULTS[family])

    def __call__(self, a: Any, r: Any) -> Any:
        first, last = self.coefficients[0], self.coefficients[-1]
        if self.family == "linear":
            return first * a + last * r
        if self.family == "cobb_douglas":
            return a**first * r ** (1 - first)
        return (first * a**last + (1 - first) * r**last) ** (1 / last)

    def __str__(self) -> str:
        return ":".join([self.family, *(f"{c:.15g}" for c in self.coefficients)])
