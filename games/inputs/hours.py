"""Places the rows of a table in the 8760 hours of a year."""

from __future__ import annotations

import calendar
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from gridgames.errors import InputError
from gridgames.games.inputs.stamps import NO_YEAR, parse_stamp
from gridgames.games.inputs.tables import Table, name_key

HOURS = 8760
_LEAP_HOURS = HOURS + 24
_FEBRUARY_29 = range(59 * 24, 60 * 24)
_HOUR = timedelta(hours=1)

_ENDINGS = ("hour_ending", "he", "interval_end", "period_end", "end_time", "end")
_BEGINNINGS = ("hour_beginning", "interval_start", "period_start", "start_time", "start")
_HOUR_NAMES = ("hour", "hours", "hour_of_year", "hour_of_day", "hour_index", "hr", "h", "t", "time")
_COUNTERS = (*_HOUR_NAMES, *_BEGINNINGS, *_ENDINGS)


@dataclass(frozen=True)
class Hours:
    """`rows[h]` lists the table's rows in hour `h`: one for hourly readings, four for 15-minute."""

    rows: np.ndarray


def place_rows(table: Table) -> Hours:
    """Order a table by its timestamps, else by its hour numbers, else as it stands.

    Every reading of one calendar year must be there once. February 29 is left out.
    """
    counter = next((name for name in _COUNTERS if table.has(name)), None)
    dated = [name for name in table.columns if _holds_dates(table, name)]
    if dated:
        return _by_stamps(table, *_read_stamps(table, dated, counter))
    if counter and table.has("month") and table.has("day"):
        return _by_stamps(table, _add_hours(table, _read_days(table), counter), counter)
    if counter:
        return _by_numbers(table, counter)
    for name in ("timestamp", "datetime", "date"):
        if table.has(name):
            return _by_stamps(table, table.times(name), name)
    if len(table) not in (HOURS, _LEAP_HOURS):
        raise table.error(
            f"has {len(table)} rows but a year has {HOURS} hours; "
            "a 'timestamp' or 'hour' column would show what each row is"
        )
    for name in table.columns:
        if _is_shuffled_count(table, name):
            cause = "numbers the rows in another order; name it 'hour' if it is the hour"
            raise table.error(cause, column=name)
    return Hours(_without_leap_day(np.arange(len(table))[:, None]))


def hours_of_day(table: Table, length: int = 24) -> np.ndarray:
    """The hour of the day, on the table's own clock, in which each row lies.

    The table may cover any stretch of time, but must have every hour of a day of `length` hours.
    Without timestamps, hours are counted on from 0 or 1, or else the rows are taken in order.
    """
    counter = next((name for name in _COUNTERS if table.has(name)), None)
    if dated := [name for name in table.columns if _holds_dates(table, name)]:
        if length != 24:
            raise table.error(f"has timestamps, but the day that it is for has {length} hours")
        stamps, column = _read_stamps(table, dated, counter)
        if column == counter and not _holds_dates(table, column) and ":" not in table.first(column):
            hours = _counted_hours(table, column)
        else:
            lag = timedelta(seconds=name_key(column) in map(name_key, _ENDINGS))
            hours = np.array([(stamp - lag).hour for stamp in stamps])
    elif counter and ":" in table.first(counter):
        raise table.error("has times without dates; number the hours from 0", column=counter)
    elif counter:
        hours = _counted_hours(table, counter) % length
    elif len(table) % length:
        raise table.error(f"has {len(table)} rows, which are not whole days of {length} hours")
    else:
        hours = np.arange(len(table))
    if missing := sorted(set(range(length)).difference(hours % length)):
        raise table.error(f"has no row for hour {missing[0]} of the day{_and_more(len(missing))}")
    return hours % length


def _counted_hours(table: Table, column: str) -> np.ndarray:
    numbers = table.numbers(column, minimum=0, whole=True).astype(int)
    return numbers - (numbers.min() == 1 or name_key(column) in map(name_key, _ENDINGS))


def _is_shuffled_count(table: Table, column: str) -> bool:
    try:
        numbers = table.numbers(column, whole=True)
    except InputError:
        return False
    return bool((np.diff(np.sort(numbers)) == 1).all() and (np.diff(numbers) != 1).any())


def _holds_dates(table: Table, column: str) -> bool:
    first = table.first(column)
    is_number = first.count(".") + first.count(",") <= 1 and not set(first) & set("/-: ")
    return not is_number and ("/" in first or len(first) >= 6) and parse_stamp(first) is not None


def _without_leap_day(rows: np.ndarray) -> np.ndarray:
    return np.delete(rows, _FEBRUARY_29, axis=0) if len(rows) == _LEAP_HOURS else rows


def _by_numbers(table: Table, column: str) -> Hours:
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
        cause = f"hour {missing[0]} is missing{_and_more(len(missing))}"
        raise table.error(f"{cause}; a year has {length} hours", column=column)
    return Hours(_without_leap_day(np.argsort(numbers)[:, None]))


def _by_hours_of_day(table: Table, numbers: np.ndarray, column: str) -> Hours:
    rows = np.arange(len(table))
    expected = rows % 24 + min(numbers.min(), 1)
    if wrong := np.flatnonzero(numbers != expected).tolist():
        cause = f"hour {expected[wrong[0]]} of the day should come here, not {numbers[wrong[0]]}"
        raise table.error(cause, wrong[0], column)
    return Hours(_without_leap_day(rows[:, None]))


def _and_more(count: int) -> str:
    return f", and {count - 1} more" if count > 1 else ""


def _read_stamps(table: Table, dated: list[str], counter: str | None) -> tuple[list[datetime], str]:
    # Where a file gives both clocks, the local one says when people use power.
    column = min(dated, key=lambda name: "utc" in name_key(name) or "gmt" in name_key(name))
    stamps = table.times(column)
    if counter is None or any(stamp.hour for stamp in stamps):
        return stamps, column
    if ":" in table.first(counter):
        return table.times(column, clock=counter), counter
    return _add_hours(table, stamps, counter), counter


def _read_days(table: Table) -> list[datetime]:
    months = table.numbers("month", minimum=1, maximum=12, whole=True).astype(int).tolist()
    days = table.numbers("day", minimum=1, maximum=31, whole=True).astype(int).tolist()
    for row, (month, day) in enumerate(zip(months, days, strict=True)):
        if day > calendar.monthrange(NO_YEAR, month)[1]:
            raise table.error(f"month {month} has no day {day}", row, "day")
    return [datetime(NO_YEAR, month, day) for month, day in zip(months, days, strict=True)]


def _add_hours(table: Table, days: list[datetime], column: str) -> list[datetime]:
    hours = table.numbers(column, minimum=0, maximum=_LEAP_HOURS, whole=True)
    if hours.max() > 25:  # hours of the year; the longest day has 25
        hours = (hours - hours.min()) % 24
    return [day + hour * _HOUR for day, hour in zip(days, hours.tolist(), strict=True)]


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


def _by_stamps(table: Table, stamps: list[datetime], column: str) -> Hours:
    stamps = _on_one_clock(table, stamps, column)
    ordered = sorted(set(stamps))
    gaps = Counter(later - earlier for earlier, later in pairwise(ordered))
    step = gaps.most_common(1)[0][0] if gaps else _HOUR
    if _HOUR % step or step < timedelta(minutes=1):
        cause = f"readings are {step / _HOUR * 60:g} minutes apart, which does not divide an hour"
        raise table.error(cause, column=column)
    year = ordered[len(ordered) // 2].year
    start, end = datetime(year, 1, 1), datetime(year + 1, 1, 1)
    if stamps[0] == start + step and stamps[-1] == start and stamps == [*ordered[1:], start]:
        cause = "may be the year's first midnight or its last; write December 31 24:00 for the last"
        raise table.error(cause, len(stamps) - 1, column)
    # A stamp marks the start of its interval, its middle, or its end.
    named_ending = name_key(column) in map(name_key, _ENDINGS)
    named_beginning = name_key(column) in map(name_key, _BEGINNINGS)
    lag = timedelta()
    if ordered[0] == start + step / 2:
        lag = step / 2
    elif named_ending or (not named_beginning and ordered[0] > start and ordered[-1] >= end):
        lag = step

    per_hour = _HOUR // step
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
        cause = f"{stamp:%B %d %H:%M} is missing{_and_more(len(missing))}"
        hint = _clock_change(stamp) if len(missing) == per_hour else ""
        raise table.error(cause + hint, column=column)
    return Hours(_without_leap_day(slots.reshape(-1, per_hour)))


def _clock_change(stamp: datetime) -> str:
    if stamp.month in (3, 4, 9, 10, 11) and stamp.hour <= 3:
        return "; if daylight saving is the cause, give standard time or UTC offsets like -05:00"
    return ""
