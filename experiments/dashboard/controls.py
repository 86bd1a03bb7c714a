"""Which of a game's parameters the dashboard offers, and over what values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from gridgames.experiments.recipe import Recipe
from gridgames.experiments.text import with_unit

_STEPS = 20


@dataclass(frozen=True)
class Control:
    """A slider over numbers, or a choice among `values`. They always hold the `start`."""

    name: str
    label: str
    meaning: str
    start: Any
    values: tuple[Any, ...]
    slider: bool


def controls(recipe: Recipe) -> list[Control]:
    """One for each number, switch and choice. Files and lists are set on the command line."""
    parameters = recipe.parameter_class()
    given = {k: v for k, v in recipe.starting_values().items() if k in parameters.model_fields}
    inputs, found = parameters(**given), []
    for row in parameters.describe():
        spec, start = parameters.model_fields[row.name], getattr(inputs, row.name)
        slider = isinstance(start, int | float) and not isinstance(start, bool)
        if get_origin(spec.annotation) is Literal:
            values, slider = get_args(spec.annotation), False
        elif isinstance(start, bool):
            values = (False, True)
        elif slider:
            values = _stops(spec, start)
        else:
            continue
        label = with_unit(row.name, row.unit)
        found.append(Control(row.name, label, row.meaning, start, values, slider))
    return found


def _stops(spec: FieldInfo, start: float) -> tuple[float, ...]:
    """Across its limits; without any, from 0 to about twice its value, or to 10."""
    limits = {
        key: getattr(item, key)
        for item in spec.metadata
        for key in ("ge", "gt", "le", "lt")
        if getattr(item, key, None) is not None
    }
    reach = float(f"{2 * abs(start):.1e}") or 10.0
    low = limits.get("ge", limits.get("gt", -reach if start < 0 else 0))
    high = limits.get("le", limits.get("lt", max(reach, low + 1)))
    if start > 0 and high > 50 * start and low >= 0:  # a small chance needs steps of its own size
        high = max(10 * reach, low)
    stops = [float(f"{low + (high - low) * k / _STEPS:.10g}") for k in range(_STEPS + 1)]
    if isinstance(start, int):
        stops = [round(stop) for stop in stops]
    above, below = limits.get("gt", -math.inf), limits.get("lt", math.inf)
    return tuple(sorted({start, *(stop for stop in stops if above < stop < below)}))
