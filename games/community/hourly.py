"""A case's hourly series, as the mean day of a user's table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gridgames.errors import InputError
from gridgames.games.community.case import Case
from gridgames.games.community.parameters import CommunityParameters
from gridgames.games.inputs import Table, read_table
from gridgames.games.inputs.hours import hours_of_day
from gridgames.games.inputs.tables import Column

#: The columns that are taken where none is named: the first of these that the table has.
_USUAL = {
    "load": ("load_mw", "demand_mw", "load", "demand"),
    "price": ("price_usd_per_mwh", "price", "da_energy_usd_per_mwh", "lmp_usd_per_mwh", "lmp"),
    "solar": ("solar_mw", "solar", "pv_mw", "solar_capacity_factor"),
}


def with_hourly_file(case: Case, inputs: CommunityParameters) -> Case:
    """The case with each series that the table has replaced by its mean by hour of day."""
    if inputs.hourly_file is None:
        return case
    named = {key: getattr(inputs, f"{key}_columns") for key in _USUAL}
    needed: list[Column] = [column for columns in named.values() for column in columns]
    usual = tuple(name for names in _USUAL.values() for name in names)
    table = read_table(inputs.hourly_file, needed or [usual])
    hours = hours_of_day(table, case.hours)
    changes = {}
    for key in _USUAL:
        columns = _columns(table, key, named[key], len(case.load))
        if columns:
            changes[key] = {
                name: _series(table, column, hours, key, max(case.load[name])).tolist()
                for name, column in zip(case.load, columns, strict=True)
            }
    return case.model_copy(update=changes)


def _columns(table: Table, key: str, named: Sequence[str], count: int) -> list[str]:
    """A column for each community, or none."""
    if len(named) not in (0, 1, count):
        raise InputError(f"{key}_columns must name one column or {count}, not {len(named)}")
    found = list(named) or [name for name in _USUAL[key] if table.has(name)][:1]
    return found * count if len(found) == 1 else found


def _series(
    table: Table, column: str, hours: NDArray[np.int_], key: str, peak_mw: float
) -> NDArray[np.float64]:
    """Load keeps the community's peak, and solar becomes a share of its highest reading."""
    values = table.numbers(column, minimum=0) if key == "load" else table.numbers(column)
    if key == "solar":  # plants draw a little at night
        values = np.maximum(values, 0.0)
    mean = np.bincount(hours, values) / np.bincount(hours)
    if key == "price":
        if mean.min() < 0:
            cause = (
                f"hour {mean.argmin()} has a mean of {mean.min():g}, at which shedding would pay"
            )
            raise table.error(cause, column=column)
        return mean
    if not mean.any():
        raise table.error("is 0 throughout, so it cannot be scaled", column=column)
    if key == "load":
        return mean * (peak_mw / mean.max())
    return mean if values.max() <= 1 else mean / values.max()
