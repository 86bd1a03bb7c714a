"""A year of hourly loads for each class of customer, from the user's files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

import numpy as np

from gridgames.errors import InputError, unknown
from gridgames.games.inputs.cells import name_key
from gridgames.games.inputs.headers import Quantity
from gridgames.games.inputs.hours import place_rows
from gridgames.games.inputs.tables import Table, read_table
from gridgames.games.inputs.text import PathLike

LoadSource = PathLike | Mapping[str, PathLike] | Sequence[PathLike]

_USUAL = ("load", "demand", "", "power", "consumption", "usage", "energy")
_LARGEST_READING = 1e15
_DOE_LOAD = "Electricity:Facility"


def read_loads(source: LoadSource, classes: Sequence[str]) -> dict[str, np.ndarray]:
    """One customer's load in kW in each of a year's 8760 hours, for each class.

    Args:
        source: One table with a column for each class, such as `residential_kw`. Or one file for
            each class, DOE/OpenEI files as published among them: a mapping from class to path, a
            sequence in the order of `classes`, `"a.csv,b.csv"` or
            `"residential=a.csv,commercial=b.csv"`.
        classes: The names of the classes.

    Raises:
        InputError: If an hour is missing, repeated, blank or negative, or a unit is not stated.
    """
    files = _files(source, classes)
    if not isinstance(files, dict):
        return _read_shared(files, classes)
    loads = {}
    for name in classes:
        load = _load(name, _DOE_LOAD, *_USUAL)
        table = read_table(files[name], [load])
        loads[name] = _hourly_kw(table, load, place_rows(table))
    return loads


def _read_shared(path: PathLike, classes: Sequence[str]) -> dict[str, np.ndarray]:
    # A DOE file is let in here, to be read for one class and refused with advice for several.
    loads = {name: _load(name, _DOE_LOAD) for name in classes}
    table = read_table(path, list(loads.values()))
    if len(classes) > 1 and not all(table.has(_load(name)) for name in classes):
        example = ",".join(f"{name}=FILE" for name in classes)
        raise table.error(f"a DOE/OpenEI file holds one class; give one for each, as {example}")
    rows = place_rows(table)
    return {name: _hourly_kw(table, loads[name], rows) for name in classes}


def _load(name: str, *others: str) -> Quantity:
    return Quantity((name, *(f"{name}_{word}" for word in _USUAL if word), *others), ("kW", "kWh"))


def _hourly_kw(table: Table, load: Quantity, rows: np.ndarray) -> np.ndarray:
    readings = table.numbers(load, minimum=0, maximum=_LARGEST_READING)[rows]
    return readings.sum(axis=1) if table.scale(load).unit == "kWh" else readings.mean(axis=1)


def _files(source: LoadSource, classes: Sequence[str]) -> PathLike | dict[str, PathLike]:
    """The one table for all classes, or the file of each."""
    if isinstance(source, str | os.PathLike):
        text = os.fspath(source)
        if not text.strip():
            raise InputError("the name of the load file is empty")
        if os.path.exists(os.path.expanduser(text)) or not set(text) & set(",="):
            return source
        parts = _split(text)
        pairs = [part.partition("=") for part in parts]
        if all(equals for _, equals, _ in pairs) and not all(map(os.path.exists, parts)):
            return _by_class([(name.strip(), path.strip()) for name, _, path in pairs], classes)
        source = parts
    if isinstance(source, Mapping):
        return _by_class(list(source.items()), classes)
    if len(source) == 1:
        return source[0]
    if len(source) != len(classes):
        raise InputError(
            f"{len(source)} load files for {len(classes)} classes; "
            f"give one table, or one file each for {', '.join(classes)}"
        )
    return dict(zip(classes, source, strict=True))


def _split(text: str) -> list[str]:
    """Split at commas, except those inside the name of a file that exists."""
    pieces, parts = text.split(","), []
    while pieces:
        joined = (",".join(pieces[:count]).strip() for count in range(1, len(pieces) + 1))
        exists = (os.path.isfile(j) or os.path.isfile(j.partition("=")[2]) for j in joined)
        count = next((count for count, found in enumerate(exists, start=1) if found), 1)
        parts.append(",".join(pieces[:count]).strip())
        del pieces[:count]
    return [part for part in parts if part] or [text]


def _by_class(pairs: list[tuple[str, PathLike]], classes: Sequence[str]) -> dict[str, PathLike]:
    known = {name_key(name): name for name in classes}
    files: dict[str, PathLike] = {}
    for given, path in pairs:
        if (name := known.get(name_key(given))) is None:
            raise unknown("load class", given, classes)
        if name in files:
            raise InputError(f"two load files for the class {name!r}")
        files[name] = path
    for name in classes:
        if not files.get(name):
            raise InputError(f"no load file for the class {name!r}; add {name}=FILE")
    return files
