"""A case's hourly series, as the mean day of a user's table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gridgames.errors import InputError
from gridgames.games.community.case import Case
from gridgames.games.community.parameters import CommunityParameters
from gridgames.games.inputs import Quantity, Table, read_table
from gridgames.games.inputs.days import hours_of_day
from gridgames.games.inputs.headers import words
from gridgames.games.inputs.text import quoted, warn
from gridgames.games.inputs.units import known_unit

#: The columns that are taken where none is named: the first of these that the table has.
_USUAL = {
    "load": Quantity(("load", "demand", "*load", "*demand"), ("MW", "MWh", "share"), assumed=True),
    "price": Quantity(("price", "da_energy", "lmp", "*price", "*lmp"), ("$/MWh",), assumed=True),
    "solar": Quantity(
        ("solar", "pv", "solar_capacity_factor", "*solar", "*pv"),
        ("share", "MW", "MWh"),
        assumed=True,
    ),
}
_LARGEST_READING = 1e15
_ANY = Quantity(
    tuple(name for quantity in _USUAL.values() for name in quantity.names),
    ("MW", "MWh", "share", "$/MWh"),
    assumed=True,
)


def with_hourly_file(case: Case, inputs: CommunityParameters) -> Case:
    """The case with each series that the table has replaced by its mean by hour of day."""
    if inputs.hourly_file is None:
        return case
    named = {
        key: [replace(usual, names=(name,)) for name in getattr(inputs, f"{key}_columns")]
        for key, usual in _USUAL.items()
    }
    needed = [column for columns in named.values() for column in columns]
    table = read_table(inputs.hourly_file, needed or [_ANY])
    hours = hours_of_day(table, case.hours)
    changes = {}
    for key in _USUAL:
        if columns := _columns(table, key, named, len(case.load)):
            changes[key] = {
                name: _series(table, column, hours, key, max(case.load[name])).tolist()
                for name, column in zip(case.load, columns, strict=True)
            }
    if not changes:
        raise table.error("has no column of load, price or solar in a unit that fits")
    return case.model_copy(update=changes)


def _columns(
    table: Table, key: str, named: Mapping[str, list[Quantity]], count: int
) -> list[Quantity]:
    """A column for each community, or none."""
    found = named[key] or [_USUAL[key]] * table.has(_USUAL[key])
    if len(found) not in (0, 1, count):
        raise InputError(f"{key}_columns must name one column or {count}, not {len(found)}")
    if not found:
        hints = {name[1:] for name in _USUAL[key].names if name.startswith("*")}
        for name in table.others([column for each in named.values() for column in each]):
            if hints.intersection(words(name)):
                cause = f"{quoted(name)} is not read; if it is the {key}, name it in {key}_columns"
                warn(table.error(cause))
    elif not named[key] and len(rivals := table.candidates(found[0])) > 1:
        names = " and ".join(map(quoted, rivals[:2]))
        raise table.error(f"{names} could each be the {key}; name one in {key}_columns")
    return found * count if len(found) == 1 else found


def _series(
    table: Table, column: Quantity, hours: NDArray[np.int_], key: str, peak_mw: float
) -> NDArray[np.float64]:
    """Load keeps the community's peak, and solar becomes a share of its highest reading."""
    least = 0 if key == "load" else -_LARGEST_READING
    values = table.numbers(column, minimum=least, maximum=_LARGEST_READING)
    stated = table.scale(column).stated
    if key == "price" and not stated:
        warn(table.error("states no unit, and is read in $/MWh", column=column))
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
    # Up to 1 MW is the output of each MW of capacity, which a reading in kW is not.
    is_share = values.max() <= 1 and (table.scale(column).unit == "share" or _is_in_mw(stated))
    return mean if is_share else mean / values.max()


def _is_in_mw(unit: str) -> bool:
    return known_unit(unit).size == known_unit("MW").size
