"""A sweep as HTML."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridgames.equilibria.markup import block, element, table
from gridgames.experiments.findings import noise, sweep_finding
from gridgames.experiments.storage.report import folded
from gridgames.experiments.text import numbers, plain

if TYPE_CHECKING:
    from gridgames.experiments.sweeps.result import Sweep

_MOST_COLUMNS = 6


def sweep_html(sweep: Sweep, *, finding: bool = True, rows: int = 300) -> str:
    """The main columns of the first `rows` rows, and the rows that carry a message."""
    data = sweep.table.head(rows)
    keys = [*sweep.varied, *(["replication"] if "replication" in data else []), "concept", "status"]
    columns = [*keys, "welfare", "welfare_lost", *sweep.commitments[:_MOST_COLUMNS]]
    lost = data["welfare_lost"]
    data = data.assign(welfare_lost=lost.mask(lost.abs() <= data["welfare"].map(noise), 0.0))
    parts = [element("p", sweep_finding(sweep))] if finding else []
    parts.append(table(_cells(sweep, data, columns, len(keys)), len(keys)))
    shown = f"{len(data):,} of {len(sweep.table):,} rows and {len(columns)} of {data.shape[1]}"
    parts.append(element("p", f"This shows {shown} columns of the sweep's table."))
    noted = sweep.table[sweep.table["message"] != ""]
    if len(noted):
        cells = _cells(sweep, noted, [*keys, "message"], len(keys) + 1)
        parts.append(folded(f"Rows with a message: {len(noted):,}", table(cells, len(keys) + 1)))
    return block(parts)


def _cells(sweep: Sweep, data: pd.DataFrame, columns: list[str], words: int) -> list[Any]:
    text = [[textwrap.shorten(plain(cell), 400) for cell in data[c]] for c in columns[:words]]
    body = zip(*text, *(numbers(data[column]) for column in columns[words:]), strict=True)
    return [[sweep.label(column) for column in columns], *body]
