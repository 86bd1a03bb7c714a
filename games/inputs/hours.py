"""Places the rows of a table in the 8760 hours of a year."""

from __future__ import annotations

import calendar
from datetime import datetime, timedelta

import numpy as np

from gridgames.errors import InputError
from gridgames.games.inputs.clocks import (
    HOUR,
    Stamps,
    and_more,
    counter_of,
    is_beginning,
    is_clock,
    is_ending,
    may_be_clock_change,
    read_clock,
    read_stamps,
    usual_step,
)
from gridgames.games.inputs.tables import Table

HOURS = 8760
_LEAP_HOURS = HOURS + 24
_FEBRUARY_29 = range(59 * 24, 60 * 24)


def place_rows(table: Table) -> np.ndarray:
    """For each hour, the table's rows in it: one for hourly readings, four for 15-minute ones.

    A table is ordered by its timestamps, else by its hour numbers, else as it stands. Every
    reading of one calendar year must be there once. February 29 is left out.
    """
    if stamps := read_stamps(table):
        return _by_stamps(table, stamps)
    counter = counter_of(table)
    if len(table) > _LEAP_HOURS + 24 or (not counter and len(table) not in (HOURS, _LEAP_HOURS)):
        raise table.error(
            f"has {len(table)} rows but a year has {HOURS} hours; "
            "a 'timestamp' column would show what each row is"
        )
    if counter:
        return _by_numbers(table, counter)
    for name in table.columns:
        if _is_shuffled_count(table, name):
            cause = "numbers the rows in another order; name it 'hour' if it is the hour"
            raise table.error(cause, column=name)
    return _without_leap_day(np.arange(len(table))[:, None])


def _is_shuffled_count(table: Table, column: str) -> bool:
    try:
        numbers = table.numbers(column, whole=True)
    except InputError:
        return False
    return bool((np.diff(np.sort(numbers)) == 1).all() and (np.diff(numbers) != 1).any())


def _without_leap_day(rows: np.ndarray) -> np.ndarray:
    return np.delete(rows, _FEBRUARY_29, axis=0) if len(rows) == _LEAP_HOURS else rows


def _by_numbers(table: Table, column: str) -> np.ndarray:
    if is_clock(table, column):
        numbers = np.array([clock / HOUR for clock in read_clock(table, column)])
        if len(table) not in (HOURS, _LEAP_HOURS):
            raise table.error(f"has {len(table)} times of day, and no dates", column=column)
        return _by_hours_of_day(table, numbers, column)
    numbers = table.numbers(column, minimum=0, maximum=_LEAP_HOURS, whole=True).astype(int)
    if numbers.max() <= 24 and len(table) in (HOURS, _LEAP_HOURS):
        return _by_hours_of_day(table, numbers, column)
    length = _LEAP_HOURS if numbers.max() > HOURS + 1 else HOURS
    first = int(numbers.min() > 0 and numbers.max() >= length)
    row_of: dict[int, int] = {}
    for row, hour in enumerate(numbers.tolist()):
        if row_of.setdefault(hour, row) != row:
            cause = f"hour {hour} is repeated from row {table.line(row_of[hour])}"
            raise table.error(cause, row, column)
        if hour >= first + length:
            cause = f"hour {hour} is past the end of a year that starts at hour {first}"
            raise table.error(cause, row, column)
    if missing := [hour for hour in range(first, first + length) if hour not in row_of]:
        cause = f"hour {missing[0]} is missing{and_more(len(missing))}"
        raise table.error(f"{cause}; a year has {length} hours", column=column)
    return _without_leap_day(np.argsort(numbers)[:, None])


def _by_hours_of_day(table: Table, numbers: np.ndarray, column: str) -> np.ndarray:
    rows = np.arange(len(table))
    expected = rows % 24 + min(numbers.min(), 1)
    for row in np.flatnonzero(numbers != expected).tolist():
        cause = f"hour {expected[row]:g} of the day should come here, not {numbers[row]:g}"
        raise table.error(cause, row, column)
    return _without_leap_day(rows[:, None])


def _on_one_clock(table: Table, stamps: list[datetime], column: str) -> list[datetime]:
    """Stamps with UTC offsets, moved to January's clock so that every day has 24 hours."""
    offsets = [stamp.utcoffset() for stamp in stamps]
    known = [offset for offset in offsets if offset is not None]
    if not known:
        return stamps
    if None in offsets:
        raise table.error("has no UTC offset, but other rows do", offsets.index(None), column)
    january = min(stamps).utcoffset() or timedelta()
    return [s.replace(tzinfo=None) - o + january for s, o in zip(stamps, known, strict=True)]


def _by_stamps(table: Table, given: Stamps) -> np.ndarray:
    column = given.column
    stamps = _on_one_clock(table, given.times, column)
    ordered = sorted(set(stamps))
    step = usual_step(table, ordered, column)
    year = ordered[len(ordered) // 2].year
    start, end = datetime(year, 1, 1), datetime(year + 1, 1, 1)
    if stamps[0] == start + step and stamps[-1] == start and stamps == [*ordered[1:], start]:
        cause = "may be the year's first midnight or its last; write December 31 24:00 for the last"
        raise table.error(cause, len(stamps) - 1, column)
    # A stamp marks the start of its interval, its middle, or its end.
    lag = timedelta()
    if ordered[0] == start + step / 2:
        lag = step / 2
    elif is_ending(column) or (
        not is_beginning(column) and ordered[0] > start and ordered[-1] >= end
    ):
        lag = step

    per_hour = HOUR // step
    slots = np.full((end - start) // step, -1)
    for row, stamp in enumerate(stamps):
        slot, rest = divmod(stamp - lag - start, step)
        if not 0 <= slot < len(slots):
            cause = "is outside the year of the other rows; give January 1 to December 31"
        elif rest:
            cause = f"is off the {60 / per_hour:g}-minute steps of the other rows"
        elif slots[slot] >= 0:
            cause = f"is repeated from row {table.line(slots[slot])}{_clock_change(stamp)}"
        else:
            slots[slot] = row
            continue
        raise table.error(f"{stamp:%B %d %H:%M} {cause}", row, column)

    missing = np.flatnonzero(slots < 0)
    if calendar.isleap(year):
        missing = missing[~np.isin(missing // per_hour, _FEBRUARY_29)]
    if len(missing):
        stamp = start + lag + int(missing[0]) * step
        cause = f"{stamp:%B %d %H:%M} is missing{and_more(len(missing))}"
        hint = _clock_change(stamp) if len(missing) == per_hour else ""
        raise table.error(cause + hint, column=column)
    return _without_leap_day(slots.reshape(-1, per_hour))


def _clock_change(stamp: datetime) -> str:
    if may_be_clock_change(stamp):
        return "; if daylight saving is the cause, give standard time or UTC offsets like -05:00"
    return ""
