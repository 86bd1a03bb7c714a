"""Lists of projects, and the curves fitted to them."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import minimize_scalar, nnls

from gridgames.agents.nature import Uncertain
from gridgames.errors import InputError, unknown
from gridgames.games.allocation.curves import FORMS, LEVERS, Curve, Form
from gridgames.games.inputs import Quantity, read_table
from gridgames.games.inputs.labels import folded

_NAME, _KIND = ("name", "project", "project_name"), ("kind", "type")
_COST = Quantity(("cost", "cost_m"), ("$M",), assumed=True)
_BENEFIT = Quantity(("benefit",), ("%",))


@dataclass(frozen=True)
class Project:
    """For `cost`, it cuts the loss (`hardening`) or the time (`recovery`) by a share."""

    name: str
    kind: str
    cost: float
    benefit: float

    def __post_init__(self) -> None:
        if self.kind not in LEVERS:
            raise unknown("kind", self.kind, LEVERS)
        if not 0 < self.cost < math.inf:
            raise InputError(f"the cost of {self.name!r} must be above 0, not {self.cost:g}")
        if not 0 <= self.benefit < 1:
            raise InputError(
                f"the benefit of {self.name!r} must be from 0 to below 100%, "
                f"not {100 * self.benefit:g}%"
            )


def read_projects(path: str | os.PathLike[str]) -> list[Project]:
    """Read a table with the columns `name`, `kind`, `cost` ($M) and `benefit_percent`."""
    table = read_table(path, [_NAME, _KIND, _COST, _BENEFIT])
    names, kinds = table.texts(_NAME, unique=True), table.texts(_KIND)
    costs, benefits = table.numbers(_COST).tolist(), table.numbers(_BENEFIT).tolist()
    projects = []
    for row, name in enumerate(names):
        try:
            projects.append(Project(name, folded(kinds[row]), costs[row], benefits[row] / 100))
        except InputError as error:
            raise table.error(str(error), row) from None
    return projects


def frontier(projects: Sequence[Project]) -> tuple[Any, Any]:
    """Cumulative cost and the share of the factor that is left, best benefit per dollar first."""
    ranked = sorted(projects, key=lambda project: -project.benefit / project.cost)
    return np.cumsum([p.cost for p in ranked]), np.cumprod([1 - p.benefit for p in ranked])


def fit_curve(
    projects: Sequence[Project], form: Form, baseline: Uncertain, *, confidence: float = 0.99
) -> Curve:
    """Fit one kind of project by least squares, with the most likely baseline held.

    Each coefficient's range is its linearized Student's t interval, cut off at zero.
    """
    if form not in FORMS:
        raise unknown("form", form, FORMS)
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, not {confidence!r}")
    if len({project.kind for project in projects}) > 1:
        raise InputError("a curve is fitted to projects of one kind, hardening or recovery")
    needed = 2 if form in FORMS[:2] else 3
    if len(projects) < needed:
        raise InputError(
            f"the {form} form needs {needed} projects of a kind or more, not {len(projects)}"
        )
    if not any(project.benefit for project in projects):
        raise InputError("no project has any benefit, so there is no curve to fit")
    spent, left = frontier(projects)
    total, size = float(spent[-1]), baseline.likely
    best, slopes, residuals = _least_squares(form, spent / total, 1 - left)
    freedom = len(left) - len(best)
    variances = (
        np.diag(np.linalg.pinv(slopes.T @ slopes, 1e-30)) * (residuals @ residuals) / freedom
    )
    margins = special.stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(np.abs(variances))
    units = {
        "linear": [size / total],
        "exponential": [1 / total],
        "quadratic": [size / total**2, size / total],
        "logarithmic": [size, 1 / total],
    }[form]
    a, *b = (
        Uncertain(value * unit, max(value - margin, 0.0) * unit, (value + margin) * unit)
        for value, margin, unit in zip(best, margins.tolist(), units, strict=True)
    )
    return Curve(form, baseline, a, b[0] if b else None)


def _least_squares(form: Form, z: Any, cut: Any) -> tuple[list[float], Any, Any]:
    """The coefficients, Jacobian and residuals, with spending and the baseline scaled to 1."""
    if form == "linear":
        a = float(z @ cut / (z @ z))
        return [a], z[:, None], a * z - cut
    if form == "quadratic":  # b = 2a + extra keeps the vertex at the last project or beyond
        a, extra = nnls(np.column_stack([2 * z - z * z, z]), cut)[0].tolist()
        slopes, best = np.column_stack([-z * z, z]), [a, 2 * a + extra]
        return best, slopes, slopes @ best - cut

    def fitted(rate: float) -> tuple[list[float], Any, Any]:
        if form == "exponential":
            return [rate], (z * np.exp(-rate * z))[:, None], -np.expm1(-rate * z) - cut
        shape = np.log1p(rate * z)
        a = float(shape @ cut / (shape @ shape))
        return [a, rate], np.column_stack([shape, a * z / (1 + rate * z)]), a * shape - cut

    def error(log_rate: float) -> float:
        return float(np.sum(fitted(math.exp(log_rate))[2] ** 2))

    # The error can have several minima in the rate, so a scan comes before the refinement.
    near = min(np.arange(-9.0, 20.0, 0.1).tolist(), key=error)
    found = minimize_scalar(error, bounds=(near - 0.1, near + 0.1), options={"xatol": 1e-10})
    return fitted(math.exp(found.x))
