"""Dates and times of day as people write them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:^|[ t])(?P<hour>\d{1,2})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)?"
    r"|(?= ?[ap]\.?m)) ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|[a-z]{2,3}t|utc)?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?$",
    re.ASCII,
)
_ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_LONGEST = 80

# Stands in where a file gives no year. It is a leap year, so that February 29 is a date.
NO_YEAR = 2000


@dataclass(frozen=True)
class Stamp:
    """A date and time whose day and month may be in either order."""

    month_first: datetime | None
    day_first: datetime | None


def parse_stamp(text: str) -> Stamp | None:
    """What a date, with or without a time, may mean. `24:00` is the next midnight."""
    if len(text) > _LONGEST:
        return None
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", text).casefold().split()))
    since_midnight, zone = timedelta(), None
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        hour = int(clock["hour"])
        if clock["half"]:
            if not 1 <= hour <= 12:
                return None
            hour = hour % 12 + 12 * (clock["half"] == "p")
        since_midnight = timedelta(
            hours=hour, minutes=int(clock["minute"] or 0), seconds=int(clock["second"] or 0)
        )
        if since_midnight > timedelta(days=1):
            return None
        if clock["zone"] and clock["zone"] not in _ZONES:
            return None
        if clock["zone"] and not clock["sign"]:
            zone = timezone(timedelta(hours=_ZONES[clock["zone"]]))
        elif clock["sign"]:
            offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
            zone = timezone(-offset if clock["sign"] == "-" else offset)

    def moment(year: int, month: int, day: int) -> datetime | None:
        try:
            valid = 1800 <= year <= 2400
            return datetime(year, month, day, tzinfo=zone) + since_midnight if valid else None
        except ValueError:
            return None

    readings = [moment(*date) for date in _dates(text)]
    return Stamp(readings[0], readings[-1]) if any(readings) else None


def month_number(word: str) -> int | None:
    """The number of a month from its English name, or the first three letters of it or more."""
    word = word.casefold().rstrip(".")
    named = (n for n, name in enumerate(_MONTHS, start=1) if name.startswith(word))
    return next(named, None) if len(word) >= 3 else None


def _dates(text: str) -> list[tuple[int, int, int]]:
    """Year, month and day: month first and then day first, or the only reading, or none."""
    parts = [part for part in re.split(r"[-/., ]+", text) if part]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    digits = [part for part in parts if re.fullmatch(r"\d{1,2}|\d{4}", part, re.ASCII)]
    words = [part for part in parts if part not in digits]
    if len(parts) not in (2, 3) or len(words) > 1:
        return []
    numbers = [int(part) for part in digits]
    year_first = len(digits[0]) == 4
    year = NO_YEAR if len(parts) == 2 else numbers.pop(0 if year_first else -1)
    if year < 100:
        year += 2000 if year < 69 else 1900
    if words:
        return [(year, month, numbers[0])] if (month := month_number(words[0])) else []
    first, second = numbers
    return [(year, first, second)] if year_first else [(year, first, second), (year, second, first)]
