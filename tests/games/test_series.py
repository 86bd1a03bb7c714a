"""Hourly series on every kind of clock: each row lands in its hour, or the file is refused."""

import numpy as np
import pandas as pd
import pytest

from gridgames.errors import InputError, InputWarning
from gridgames.games.inputs import read_loads
from support.user_files import hourly, read

PRICE = "price_usd_per_mwh"
DAY = [10.0 + hour for hour in range(24)]
ISO = "%Y-%m-%d %H:%M"


def series(header, spell, start="2024-02-28", days=3, minutes=60, zone=None):
    """A table whose price is 10 plus the hour in which a reading starts."""
    step = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(start, periods=days * 1440 // minutes, freq=step, tz=zone)
    return "\n".join([f"{header},{PRICE}", *(f"{spell(t, step)},{10 + t.hour}" for t in starts)])


def beginning(form):
    return lambda start, step: f"{start:{form}}"


def ending(form):
    return lambda start, step: f"{start + step:{form}}"


def until_24(form):
    return lambda start, step: (
        start.strftime(form) + f"{start + step:%H:%M}".replace("00:00", "24:00")
    )


def numbered(start, step):
    return f"{start:%Y-%m-%d},{start.hour + 1}"


SPRING = {"start": "2024-03-09", "zone": "America/Chicago"}
AUTUMN = {"start": "2024-11-02", "zone": "America/Chicago"}
SAME_DAY = {
    "leap day": ("timestamp", beginning(ISO), {}),
    "24:00": ("timestamp", until_24("%Y-%m-%d "), {}),
    "date and 24:00": ("Date,Time", until_24("%m/%d/%Y,"), {}),
    "ending at midnight": ("timestamp", ending(ISO), {}),
    "named ending": ("Interval Ending (CST)", ending(ISO), {"start": "2024-02-28 05:00"}),
    "15 minutes": ("timestamp", beginning(ISO), {"minutes": 15}),
    "15 minutes ending": ("timestamp", until_24("%Y-%m-%d "), {"minutes": 15}),
    "times alone": ("Uhrzeit", beginning("%H:%M"), {"minutes": 15}),
    "times alone ending": ("time", until_24(""), {"minutes": 30}),
    "am and pm": ("Day,Time of day", beginning("%d %b %Y,%I %p"), {}),
    "hour ending": ("Date,HourEnding", numbered, {}),
    "parts": ("year,month,day,hour,minute", beginning("%Y,%b,%d,%H,%M"), {"minutes": 15}),
    "packed date": ("Date,Hour", beginning("%Y%m%d,%H"), {}),
    "date and timestamp": ("date,time", beginning(f"%Y-%m-%d,{ISO}"), {}),
    "hour of the year": (
        "date,hour",
        lambda t, step: f"{t:%Y-%m-%d},{(t.day_of_year - 1) * 24 + t.hour + 1}",
        {"start": "2024-02-28 05:00"},
    ),
    "gap": ("time", beginning(ISO), SPRING),
    "repeat": ("time", beginning(ISO), AUTUMN),
    "repeat with offsets": ("time", beginning(f"{ISO}%z"), AUTUMN),
    "repeat with zones": ("time", beginning(f"{ISO} %Z"), AUTUMN),
    "gap in hour numbers": ("date,HE", numbered, SPRING),
}


@pytest.mark.parametrize("form", SAME_DAY)
def test_every_clock_gives_the_same_day(form, tmp_path):
    header, spell, options = SAME_DAY[form]
    assert read(tmp_path, "prices.csv", series(header, spell, **options))["price"] == DAY


def counted(lengths, start):
    days = pd.date_range(start, periods=len(lengths))
    rows = (f"{d:%Y-%m-%d},{h + 1},9" for d, n in zip(days, lengths, strict=True) for h in range(n))
    return "\n".join([f"date,HE,{PRICE}", *rows])


REFUSED = {
    "row 50.*hour 25, from daylight saving": lambda: counted([24, 25, 24], "2024-11-02"),
    "March 10 has 23 hours": lambda: counted([24, 23, 24], "2024-03-09"),
    "row 74.*is repeated from row 2": lambda: series("at", beginning(ISO)) + "\n2024-02-28 0:00,5",
    "midnight comes last in its day": lambda: series(
        "at", lambda t, step: f"{t:%Y-%m-%d} {t + step:%H:%M}"
    ),
    "'period': does not show how long": lambda: series(
        "period", lambda t, step: t.hour * 2 + t.minute // 30, minutes=30
    ),
    "format the spreadsheet's day numbers": lambda: series(
        "timestamp", lambda t, step: 45350 + t.hour / 24
    ),
    "'time': 1.7.* is above": lambda: series("time", lambda t, step: int(t.timestamp())),
    "could each be the price; name one in price_columns": lambda: series(
        "hour,North price ($/MWh),South price ($/MWh)", beginning("%H,1,2")
    ).replace(PRICE, "other"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_doubtful_series_is_refused_by_name(message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "prices.csv", REFUSED[message]())


@pytest.mark.parametrize(
    ("header", "form", "price", "message"),
    [
        ("hour", "%H", "price", r"states no unit, and is read in \$/MWh"),
        ("hour,load_mw", "%H,5", "spot price", "'spot price' is not read"),
        ("at", f"{ISO}Z", PRICE, "is in UTC"),
        ("other", "5", PRICE, "72 rows are taken as hours"),
    ],
)
def test_what_is_assumed_is_said(header, form, price, message, tmp_path):
    with pytest.warns(InputWarning, match=message):
        read(tmp_path, "prices.csv", series(header, beginning(form)).replace(PRICE, price))


def test_a_named_column_keeps_its_unit(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(series("hour", beginning("%H")).replace(PRICE, "north_usd_per_kwh"))
    for name in ("north", "north_usd_per_kwh"):
        assert hourly(path, price_columns=name)["price"] == pytest.approx(1000 * np.array(DAY))
    path.write_text(series("hour", beginning("%H")).replace(PRICE, "1"))
    with pytest.warns(InputWarning, match="no unit"):
        assert hourly(path, price_columns="1")["price"] == DAY


@pytest.mark.parametrize(
    ("header", "form", "step"),
    [
        ("time,Consumption (kWh)", f"{ISO} %Z", "h"),
        ("Year,Month,Day,Hour,Minute,Energy [kWh]", "%Y,%m,%d,%H,%M", "30min"),
        ("Time of day,Power (kW)", "%H:%M", "h"),
    ],
)
def test_a_year_of_loads_on_other_clocks(header, form, step, tmp_path):
    starts = pd.date_range("2023", "2024", freq=step, tz="Etc/GMT+6", inclusive="left")
    stamps = (starts.tz_convert("America/Chicago") if "%Z" in form else starts).strftime(form)
    per_hour = len(starts) // 8760
    rows = (f"{stamp},{k // per_hour / per_hour}" for k, stamp in enumerate(stamps))
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    assert read_loads({"home": tmp_path / "a.csv"}, ["home"])["home"].tolist() == list(range(8760))


def test_outages_with_named_months(tmp_path):
    text = "Year,Month,Duration (h)\n2019,July,2\n2020,Dec,4\n"
    assert read(tmp_path, "outages.csv", text)["years"] == 1.5
