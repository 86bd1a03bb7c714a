"""How the depth or the length of a disruption falls with the money spent on it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import AbsExpression

from gridgames.agents.nature import Uncertain
from gridgames.errors import InputError, unknown

Form = Literal["linear", "exponential", "quadratic", "logarithmic"]
FORMS: tuple[Form, ...] = get_args(Form)
LEVERS = ("hardening", "recovery")


@dataclass(frozen=True)
class Curve:
    """A factor after spending `z`. It never falls below zero.

    | form        | factor                     |
    |-------------|----------------------------|
    | linear      | `baseline - a·z`           |
    | exponential | `baseline·exp(-a·z)`       |
    | quadratic   | `baseline - b·z + a·z²`    |
    | logarithmic | `baseline - a·ln(1 + b·z)` |

    Attributes:
        rises: a quadratic climbs again past its vertex; otherwise it is held there.
    """

    form: Form
    baseline: Uncertain
    a: Uncertain
    b: Uncertain | None = None
    rises: bool = False

    def __post_init__(self) -> None:
        if self.form not in FORMS:
            raise unknown("form", self.form, FORMS)
        if (self.b is None) != (self.form in FORMS[:2]):
            raise InputError("the quadratic and logarithmic forms, and only they, have a b")
        if min(parameter.minimum for parameter in self.parameters) < 0:
            raise InputError("a curve's baseline, a and b cannot be negative")

    @property
    def parameters(self) -> tuple[Uncertain, ...]:
        """The baseline, `a`, and `b` if the form has one."""
        return (self.baseline, self.a) if self.b is None else (self.baseline, self.a, self.b)

    def __call__(self, spending: ArrayLike, values: Sequence[Any] | None = None) -> Any:
        """The factor for `values` of the `parameters`, by default the most likely. Arrays work."""
        z = np.asarray(spending, dtype=float)
        baseline, a, *rest = [p.likely for p in self.parameters] if values is None else values
        if self.form == "linear":
            factor = baseline - a * z
        elif self.form == "exponential":
            factor = baseline * np.exp(-a * z)
        elif self.form == "logarithmic":
            factor = baseline - a * np.log1p(rest[0] * z)
        else:
            if not self.rises:
                z = np.minimum(z, rest[0] / np.maximum(2 * a, 1e-300))
            factor = baseline - rest[0] * z + a * z * z
        return np.maximum(factor, 0.0)

    def expression(self, z: Any, values: Sequence[float], most: float) -> Any:
        """The factor in a Pyomo variable from 0 to `most`, with only the kinks in that range."""
        baseline, a, b = (*values, 0.0)[:3]
        if self.form == "exponential":
            return baseline * pyo.exp(-a * z)
        lowest = most
        if self.form == "linear":
            factor = baseline - a * z
        elif self.form == "logarithmic":
            factor = baseline - a * pyo.log(1 + b * z)
        else:
            factor = baseline - b * z + a * z * z
            if b < 2 * a * most:
                lowest = b / (2 * a)
                if not self.rises:
                    factor = baseline - b * lowest / 2 + a * _positive(lowest - z) ** 2
        return factor if self(lowest, values) > 0 else _positive(factor)


def corners(parameters: Sequence[Uncertain]) -> dict[str, tuple[float, ...]]:
    """The most likely values, then each corner of the parameters' box, by label."""
    ends = [
        {f"low {name}": p.minimum, f"high {name}": p.maximum}.items()
        for name, p in zip(("baseline", "a", "b"), parameters, strict=False)
    ]
    labels = {tuple(p.likely for p in parameters): "most likely"}
    for corner in itertools.product(*ends):
        names, values = zip(*corner, strict=True)
        labels.setdefault(values, ", ".join(names))
    return {label: values for values, label in labels.items()}


def whole(nonnegative: Any) -> Any:
    """The same value, as one factor that a product does not multiply out."""
    return nonnegative if isinstance(nonnegative, AbsExpression) else abs(nonnegative)


def _positive(expression: Any) -> Any:
    return whole((expression + abs(expression)) / 2)
