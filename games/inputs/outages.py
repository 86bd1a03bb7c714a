"""How often storms cut a customer off, and for how long, estimated from a record of outages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from gridgames.errors import InputError, unknown
from gridgames.games.inputs.cells import name_key
from gridgames.games.inputs.clocks import read_months
from gridgames.games.inputs.headers import Column, Quantity
from gridgames.games.inputs.tables import Table, read_table
from gridgames.games.inputs.text import PathLike

_DURATION = Quantity(("outage_duration", "duration"), ("hours",))
_STATE = ("us_state", "state")
_CAUSE = ("cause_category", "cause")
_CUSTOMERS = ("customers_affected", "total_customers")
_STORMS = "severe weather"


@dataclass(frozen=True, repr=False)
class OutageRecord:
    """The outages that one customer can expect. Made by `read_outages`.

    Attributes:
        events: the outages that were counted.
        years: the time that the record covers.
        frequency: how many times a year an average customer was cut off.
        hours: each known duration, in rising order.
        weights: the chance of each of `hours`, given that the customer is cut off.
    """

    events: int
    years: float
    frequency: float
    hours: tuple[float, ...]
    weights: tuple[float, ...]

    @property
    def mean_hours(self) -> float:
        return float(np.dot(self.hours, self.weights))

    def __repr__(self) -> str:
        return (
            f"{self.events:,} outages in {self.years:.1f} years: a customer is cut off "
            f"{self.frequency:.3g} times a year, for {self.mean_hours:.3g} hours on average"
        )


def read_outages(
    path: PathLike, state: str | None = None, cause: str | None = None, years: float | None = None
) -> OutageRecord:
    """Estimate the frequency and duration of outages from a table with a row for each.

    An outage counts by the share of customers that it cut off. Where that is blank it takes the
    mean share, and where the table has no such columns it cut off everyone.

    Args:
        path: a table with a duration and, unless `years` is given, a `year` for each outage.
        state: whose outages count, by name or postal code; needed where the table has several.
        cause: the cause that counts, or `all`; by default `severe weather`, if causes are listed.
        years: the time covered; by default from the table's first month or year to its last.
    """
    if years is not None and not (isinstance(years, Real) and 0 < years < np.inf):
        raise InputError(f"years must be a number above 0, not {years!r}")
    table = read_table(path, [_DURATION] if years else [_DURATION, "year"])
    table.refuse_misspelt([_DURATION, "year", "month", _STATE, _CAUSE, *_CUSTOMERS])
    chosen = _in_state(table, state)
    if cause != "all" and (cause is not None or table.has(_CAUSE)):
        chosen &= _matching(table, [_CAUSE], "cause", cause or _STORMS)
    hours = table.numbers(_DURATION, minimum=0, maximum=1e6, blank=np.nan)[chosen]
    shares = _shares(table)[chosen]
    known = ~np.isnan(shares)
    shares[~known] = shares[known].mean() if known.any() else np.nan
    timed = ~np.isnan(hours) & (shares > 0)
    if not timed.any():
        raise table.error("no outage of that state and cause has a duration and customers affected")
    order, span = np.argsort(hours[timed], kind="stable"), years or _span(table)
    return OutageRecord(
        int(chosen.sum()),
        float(span),
        float(shares.sum() / span),
        tuple(hours[timed][order].tolist()),
        tuple((shares[timed][order] / shares[timed].sum()).tolist()),
    )


def _in_state(table: Table, state: str | None) -> np.ndarray:
    columns: list[Column] = [column for column in (_STATE, "postal_code") if table.has(column)]
    if state is not None:
        return _matching(table, columns or [_STATE], "state", state)
    if columns and len(found := set(map(name_key, table.texts(columns[0], blank="")))) > 1:
        raise table.error(f"covers {len(found)} states; name one", column=columns[0])
    return np.ones(len(table), dtype=bool)


def _matching(table: Table, columns: Sequence[Column], what: str, wanted: str) -> np.ndarray:
    texts = [table.texts(column, blank="") for column in columns]
    found = np.any([[name_key(t) == name_key(wanted) for t in column] for column in texts], axis=0)
    if not found.any():
        raise table.error(str(unknown(what, wanted, sorted(set(texts[0]) - {""}))))
    return np.asarray(found)


def _shares(table: Table) -> np.ndarray:
    if not any(map(table.has, _CUSTOMERS)):
        return np.ones(len(table))
    affected = table.numbers("customers_affected", minimum=0, blank=np.nan)
    return np.minimum(affected / table.numbers("total_customers", minimum=1, blank=np.nan), 1.0)


def _span(table: Table) -> float:
    year = table.numbers("year", minimum=0, maximum=2400, whole=True)
    first, last = year.min(), year.max() + 1
    if table.has("month"):
        month = read_months(table, blank=np.nan)
        first += (np.fmin.reduce(month[year == year.min()], initial=13) - 1) % 12 / 12
        last -= (12 - np.fmax.reduce(month[year == year.max()], initial=0)) % 12 / 12
    return float(last - first)
