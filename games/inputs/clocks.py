"""The columns that say when each row of a series is: timestamps, dates, times and hour numbers."""

from __future__ import annotations

import calendar
import re
from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridgames.games.inputs.cells import name_key
from gridgames.games.inputs.headers import words
from gridgames.games.inputs.stamps import NO_YEAR, month_number, parse_stamp
from gridgames.games.inputs.tables import Table
from gridgames.games.inputs.text import quoted, warn

HOUR = timedelta(hours=1)
MOST_HOURS = 1_000_000

_ENDINGS = ("hour_ending", "he", "interval_end", "period_end", "end_time", "end")
_BEGINNINGS = ("hour_beginning", "interval_start", "period_start", "start_time", "start")
_HOUR_NAMES = ("hour", "hours", "hour_of_year", "hour_of_day", "hour_index", "hr", "h", "t", "time")
_COUNTERS = (*_HOUR_NAMES, *_BEGINNINGS, *_ENDINGS)
_MINUTE = ("minute", "minutes")
_CLOCK = re.compile(r"\d{1,2}(?::\d\d){1,2} ?(?:[ap]\.?m\.?)?|\d{1,2} ?[ap]\.?m\.?", re.IGNORECASE)


class Stamps(NamedTuple):
    """Each row's time, the column that has its hour, and whether any midnight is written 24:00."""

    times: list[datetime]
    column: str
    ends_at_24: bool


def is_ending(column: str) -> bool:
    """Whether a column's name says that its times mark the end of each reading."""
    named = name_key(column) in map(name_key, _ENDINGS)
    return named or not {"end", "ending", "he"}.isdisjoint(words(column))


def is_beginning(column: str) -> bool:
    named = name_key(column) in map(name_key, _BEGINNINGS)
    return named or not {"start", "starting", "begin", "beginning"}.isdisjoint(words(column))


def is_clock(table: Table, column: str) -> bool:
    """Whether a column holds times of day, such as `13:15`."""
    return _CLOCK.fullmatch(table.first(column)) is not None


def may_be_clock_change(stamp: datetime) -> bool:
    return stamp.month in (3, 4, 9, 10, 11) and stamp.hour <= 3


def and_more(count: int) -> str:
    return f", and {count - 1} more" if count > 1 else ""


def counter_of(table: Table) -> str | None:
    """The column of hour numbers or times of day, if there is one."""
    plain = {name_key(re.sub(r"[(\[].*", "", name)): name for name in reversed(table.columns)}
    named = [name for name in _COUNTERS if table.has(name)]
    named += [name for key, name in plain.items() if key.startswith(("hourend", "hourbegin"))]
    named += [plain[key] for key in ("hour", "hourofyear", "hourofday") if key in plain]
    named += [name for name in table.columns if is_clock(table, name)]
    return next((name for name in named if not _holds_dates(table, name)), None)


def read_clock(table: Table, column: str) -> list[timedelta]:
    """A column of times of day, as the time since midnight."""
    midnight, texts = datetime(NO_YEAR, 1, 1), table.texts(column)
    stamps = {text: parse_stamp(f"{midnight:%Y-%m-%d} {text}") for text in set(texts)}
    times = []
    for row, text in enumerate(texts):
        stamp = stamps[text]
        if stamp is None or stamp.month_first is None or not _CLOCK.fullmatch(text):
            raise table.error(f"{quoted(text)} is not a time of day like 13:00", row, column)
        times.append(stamp.month_first - midnight)
    return times


def read_months(table: Table, blank: float | None = None) -> np.ndarray:
    """The column `month`, in numbers or in names."""
    texts = table.texts("month", blank="")
    if not any(map(month_number, set(texts))):
        return table.numbers("month", minimum=1, maximum=12, whole=True, blank=blank)
    months = [month_number(text) if text else blank for text in texts]
    if None in months:
        row = months.index(None)
        raise table.error(f"{quoted(texts[row])} is not the name of a month", row, "month")
    return np.array(months, dtype=float)


def read_stamps(table: Table) -> Stamps | None:
    """Each row's date and time, from one column or several. None if the table has no dates."""
    counter = counter_of(table)
    dated = [name for name in table.columns if _holds_dates(table, name)]
    if not dated and counter and table.has("month") and table.has("day"):
        return _with_hours(table, _read_days(table), counter)
    if not dated and not counter:  # to be refused, with the reason why they are no dates
        dated = [name for name in ("timestamp", "datetime", "date") if table.has(name)]
    if not dated:
        return None
    # Where a file gives both clocks, the local one says when people use power.
    # Of a date and a timestamp, the one that tells more rows apart has the hours.
    column = min(
        dated, key=lambda c: (_names_utc(c), len(set(table.texts(c, blank=""))) < len(table) / 2)
    )
    times = table.times(column)
    if _names_utc(column) or all(time.utcoffset() == timedelta() for time in times):
        warn(table.error("is in UTC, so hour 0 is midnight UTC and not local", column=column))
    if counter and not any(time.hour for time in times):
        if not is_clock(table, counter) and ":" not in table.first(counter):
            return _with_hours(table, times, counter)
        times, column = table.times(column, clock=counter), counter
    ends_at_24 = any(re.search(r"(?<![\d:])24:00", text) for text in table.texts(column))
    midnights = [row for row, time in enumerate(times) if not (time.hour or time.minute)]
    if len(midnights) > 1 and all(row and _is_later_that_day(times, row) for row in midnights):
        cause = "midnight comes last in its day; write it as 24:00, or with the next day's date"
        raise table.error(cause, midnights[0], column)
    return Stamps(times, column, ends_at_24)


def usual_step(table: Table, ordered: list[datetime], column: str) -> timedelta:
    """The commonest time between readings, which has to divide an hour."""
    gaps = Counter(later - earlier for earlier, later in pairwise(ordered))
    step = gaps.most_common(1)[0][0] if gaps else HOUR
    if HOUR % step or step < timedelta(minutes=1):
        cause = f"readings are {step / HOUR * 60:g} minutes apart, which does not divide an hour"
        raise table.error(cause, column=column)
    return step


def _is_later_that_day(times: list[datetime], row: int) -> bool:
    """Whether a midnight follows its own day's last hour, in rows that otherwise run forward."""
    return times[row - 1].date() == times[row].date() and times[row - 1].hour == 23


def _names_utc(column: str) -> bool:
    return re.search(r"(?:utc|gmt)(?! ?[+-] ?\d)", column, re.IGNORECASE) is not None


def _holds_dates(table: Table, column: str) -> bool:
    first = table.first(column)
    is_number = first.count(".") + first.count(",") <= 1 and not set(first) & set("/-: ")
    is_packed = re.fullmatch(r"\d{8}", first) and {"date", "day"}.intersection(words(column))
    if is_number and not is_packed:
        return False
    return ("/" in first or len(first) >= 6) and parse_stamp(first) is not None


def _read_days(table: Table) -> list[datetime]:
    months = read_months(table).astype(int).tolist()
    days = table.numbers("day", minimum=1, maximum=31, whole=True).astype(int).tolist()
    for row, (month, day) in enumerate(zip(months, days, strict=True)):
        if day > calendar.monthrange(NO_YEAR, month)[1]:
            raise table.error(f"month {month} has no day {day}", row, "day")
    return [datetime(NO_YEAR, month, day) for month, day in zip(months, days, strict=True)]


def _within_day(hours: np.ndarray, days: list[datetime]) -> np.ndarray:
    """Hours of the year as hours of the day. The dates show whether they count from 0 or 1."""
    dates = np.array([day.toordinal() for day in days])
    first = next((k for k in (0, 1) if np.ptp((hours - k) // 24 - dates) == 0), hours.min())
    return (hours - first) % 24


def _with_hours(table: Table, days: list[datetime], column: str) -> Stamps:
    if is_clock(table, column):
        since = read_clock(table, column)
    else:
        hours = table.numbers(column, minimum=0, maximum=MOST_HOURS, whole=True)
        if hours.max() > 25:  # hours of the year; the longest day has 25
            hours = _within_day(hours, days) + is_ending(column)
        elif hours.max() == 25:
            cause = "a day has an hour 25, from daylight saving; give standard time or UTC offsets"
            raise table.error(cause, int(hours.argmax()), column)
        if table.has(_MINUTE):
            hours = hours + table.numbers(_MINUTE, minimum=0, maximum=60, whole=True) / 60
        since = [timedelta(minutes=round(60 * hour)) for hour in hours.tolist()]
    times = [day + time for day, time in zip(days, since, strict=True)]
    return Stamps(times, column, max(since) == 24 * HOUR)
