"""The user's table of customers."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from gridgames.agents.customer import HOURS_PER_YEAR
from gridgames.games.hardening.loads import CLASSES
from gridgames.games.inputs import Quantity, read_table
from gridgames.games.inputs.headers import Column
from gridgames.games.inputs.labels import as_first_spelt, folded
from gridgames.games.inputs.text import beside, quoted, warn

_UNITS = {
    "size": "share",
    "load_shift": "hours",
    "lost_load_value": "$/kWh",
    "backup_cost": "$/kW-year",
    "fuel_cost": "$/kWh",
    "backup_rating": "kW",
}
_NUMBERS: dict[str, Column] = {
    "count": "count",
    **{key: Quantity((key,), (unit,), assumed=True) for key, unit in _UNITS.items()},
}
_KNOWN = ("class", "name", "group", *_NUMBERS.values(), "load_file")


def read_customers(path: Path) -> dict[str, pd.DataFrame]:
    """The rows of each class that has any. A number that is left to the class is NaN."""
    table = read_table(path, ["class"])
    table.refuse_misspelt(_KNOWN)
    if others := table.others(_KNOWN):
        warn(table.error(f"left out the unknown columns {', '.join(map(quoted, others[:8]))}"))
    classes = [folded(text) for text in table.texts("class")]
    for row, name in enumerate(classes):
        if name not in CLASSES:
            raise table.error(f"{quoted(name)} is not {' or '.join(CLASSES)}", row, "class")
    rows = pd.DataFrame({"class": classes, "name": [str(k + 1) for k in range(len(table))]})
    if table.has("name"):
        rows["name"] = table.texts("name", unique=True)
    groups = table.texts("group", blank="") if table.has("group") else classes
    rows["group"] = as_first_spelt(g or name for g, name in zip(groups, classes, strict=True))
    for key, column in _NUMBERS.items():
        if not table.has(column):
            continue
        least = -HOURS_PER_YEAR if key == "load_shift" else 0
        most = HOURS_PER_YEAR if key == "load_shift" else 1e9
        blank = None if key == "count" else np.nan
        rows[key] = table.numbers(column, minimum=least, maximum=most, blank=blank)
        if key in ("count", "size") and (rows[key] == 0).any():
            raise table.error("must be above 0", int((rows[key] == 0).argmax()), column)
    if table.has("load_file"):
        names = table.texts("load_file", blank="")
        files = {name: name and str(beside(path.expanduser().parent, name)) for name in set(names)}
        rows["load_file"] = [files[name] for name in names]
    return {name: rows[rows["class"] == name] for name in CLASSES if name in classes}
