"""Places the rows of a table, which may cover any stretch of time, in the hours of one day."""

from __future__ import annotations

import calendar
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from gridgames.games.inputs.clocks import (
    HOUR,
    MOST_HOURS,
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
from gridgames.games.inputs.headers import words
from gridgames.games.inputs.stamps import NO_YEAR
from gridgames.games.inputs.tables import Table
from gridgames.games.inputs.text import warn

_ABOUT_TIME = {"time", "timestamp", "date", "interval", "period", "step", "quarter", "minute"}


def hours_of_day(table: Table, length: int = 24) -> np.ndarray:
    """The hour of the day, on the table's own clock, in which each row lies.

    The table must have every hour of a day of `length` hours. Without timestamps, hours are counted
    on from 0 or 1, or else the rows are taken in order.
    """
    counter = counter_of(table)
    # Without their year, the days of several years would pass for repeats.
    undated = counter and not is_clock(table, counter) and table.has("month") and table.has("day")
    stamps = None if undated and not table.has(("minute", "minutes")) else read_stamps(table)
    if (stamps or (counter and is_clock(table, counter))) and length != 24:
        raise table.error(f"has timestamps, but the day that it is for has {length} hours")
    if stamps:
        hours = _stamped_hours(table, stamps)
    elif counter and is_clock(table, counter):
        since = np.array([time / HOUR for time in read_clock(table, counter)])
        ending = is_ending(counter) or (since.max() == 24 and since.min() > 0)
        hours = (np.ceil(since) - 1 if ending else np.floor(since)).astype(int)
    elif counter:
        numbers = table.numbers(counter, minimum=0, maximum=MOST_HOURS, whole=True).astype(int)
        if length == 24 and numbers.max() == 25 and len(table) > 2 * length:
            cause = "a day has an hour 25, from daylight saving; give standard time or timestamps"
            raise table.error(cause, int(numbers.argmax()), counter)
        hours = numbers - (numbers.min() == 1 or is_ending(counter))
    else:
        hours = _in_order(table, length)
    if missing := sorted(set(range(length)).difference(hours % length)):
        raise table.error(f"has no row for hour {missing[0]} of the day{and_more(len(missing))}")
    return hours % length


def _stamped_hours(table: Table, stamps: Stamps) -> np.ndarray:
    times, column = [time.replace(tzinfo=None) for time in stamps.times], stamps.column
    rows: dict[datetime, list[int]] = {}
    for row, time in enumerate(stamps.times):
        same = rows.setdefault(time, [])
        same.append(row)
        if len(same) > 1 + may_be_clock_change(time) and time.year != NO_YEAR:
            cause = f"{time:%B %d %H:%M} is repeated from row {table.line(same[0])}"
            raise table.error(f"{cause}; give each series a column of its own", row, column)
    ordered = sorted(set(times))
    step = usual_step(table, ordered, column)
    for earlier, later in pairwise(ordered):
        is_short = later - earlier == step + HOUR and earlier.hour == 23
        if stamps.ends_at_24 and is_short and _may_change_clocks(earlier):
            cause = f"{earlier:%B %d} has 23 hours; for daylight saving, leave out the skipped hour"
            raise table.error(f"{cause}, not the last", column=column)
    first, last = (_since_midnight(time) for time in (ordered[0], ordered[-1]))
    spans_days = first == step and not last
    ending = is_ending(column) or (not is_beginning(column) and (stamps.ends_at_24 or spans_days))
    return np.array([(time - timedelta(seconds=ending)).hour for time in times])


def _may_change_clocks(day: datetime) -> bool:
    return day.weekday() == calendar.SUNDAY and may_be_clock_change(day.replace(hour=2))


def _since_midnight(time: datetime) -> timedelta:
    return time - time.replace(hour=0, minute=0, second=0)


def _in_order(table: Table, length: int) -> np.ndarray:
    if len(table) % length:
        raise table.error(f"has {len(table)} rows, which are not whole days of {length} hours")
    if len(table) > length:
        for name in table.columns:
            if (
                _ABOUT_TIME.intersection(words(name))
                and len(set(table.texts(name, blank=""))) > length
            ):
                cause = "does not show how long a reading is; give timestamps, or name it 'hour'"
                raise table.error(cause, column=name)
        warn(
            table.error(f"has no times, so its {len(table)} rows are taken as hours from midnight")
        )
    return np.arange(len(table))
