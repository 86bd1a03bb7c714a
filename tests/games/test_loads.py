"""A year of loads from the user's files."""

import random
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from gridgames.errors import InputError
from gridgames.games.inputs import read_loads
from support.shared import shared

CLASSES = ["residential", "commercial"]
KW = np.arange(8760) + 0.5
LEAP_KW = np.insert(KW, 59 * 24, [7.0] * 24)


def stamps(year=2023, minutes=60, shift=0, form="%Y-%m-%d %H:%M"):
    start, step = datetime(year, 1, 1), timedelta(minutes=minutes)
    count = (datetime(year + 1, 1, 1) - start) // step
    return [(start + (i + shift) * step).strftime(form) for i in range(count)]


def local(form):
    return (
        pd.date_range("2023-01-01", periods=8760, freq="h", tz="Etc/GMT+6")
        .tz_convert("America/Chicago")
        .strftime(form)
    )


def days(form):
    return stamps(form=form)


def lines(header, *columns):
    return [header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]


def numbered():
    return lines("hour,home_kw", range(8760), KW)


def stamped():
    return lines("timestamp,home_kw", stamps(), KW)


def shuffled(rows):
    return rows[:1] + random.Random(0).sample(rows[1:], len(rows) - 1)


def changed(rows, at, *new):
    return [*rows[:at], *new, *rows[at + 1 :]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(rows):
        (tmp_path / "loads.csv").write_text("\n".join(rows))
        return read_loads(tmp_path / "loads.csv", ["home"])["home"]

    return write_and_read


ENDING = np.arange(8760) % 24 + 1
SAME_YEAR = {
    "no time column": lambda: lines("home_kw", KW),
    "title that is the class": lambda: ["Home", *numbered()],
    "shuffled hours": lambda: shuffled(numbered()),
    "hours from 1": lambda: lines("Hour,Home (kW)", range(1, 8761), KW),
    "hours of the day": lambda: lines("hour,home_kw", ENDING, KW),
    "leap hours": lambda: lines("hour,home_kw", range(8784), LEAP_KW),
    "leap stamps": lambda: lines("when,home_kw", stamps(2024), LEAP_KW),
    "shuffled stamps": lambda: shuffled(stamped()),
    "day first": lambda: lines("time,home_kw", stamps(form="%d/%m/%Y %H:%M"), KW),
    "ending stamps": lambda: lines("time,home_kw", stamps(shift=1), KW),
    "middle stamps": lambda: lines("time,home_kw", stamps(shift=0.5), KW),
    "24:00": lambda: lines("date,time,home_kw", days("%m/%d"), [f"{h}:00" for h in ENDING], KW),
    "date and hour": lambda: shuffled(lines("date,HE,home_kw", days("%Y-%m-%d"), ENDING, KW)),
    "month and day": lambda: shuffled(lines("month,day,hour,home_kw", days("%m,%d,%H"), KW)),
    "offsets": lambda: lines("time,home_kw", local("%Y-%m-%dT%H:%M%z"), KW),
    "southern offsets": lambda: lines(
        "time,home_kw", pd.date_range("2023", periods=8760, freq="h", tz="Australia/Sydney"), KW
    ),
    "megawatts": lambda: lines("hour,home [MW]", range(8760), KW / 1000),
    "units row": lambda: ["hour,home", "h,MWh", *lines("", range(8760), KW / 1000)[1:]],
    "15-minute kW": lambda: lines(
        "time,home_kw", stamps(minutes=15), np.add.outer(KW, [-0.5, 0, 0.25, 0.25]).ravel()
    ),
    "30-minute kWh": lambda: lines(
        "time,home_kwh", stamps(minutes=30, shift=1), np.outer(KW, [0.25, 0.75]).ravel()
    ),
}


@pytest.mark.parametrize("form", SAME_YEAR)
def test_every_form_gives_the_same_year(read, form):
    np.testing.assert_allclose(read(SAME_YEAR[form]()), KW)


REFUSED = {
    r"loads\.csv, column 'hour': hour 100 is missing": lambda: changed(numbered(), 101),
    "hour 8759 is missing": lambda: numbered()[:-1],
    "row 102.*hour 99 is repeated from row 101": lambda: changed(numbered(), 101, "99,1"),
    "row 102, column 'home_kw': is blank": lambda: changed(numbered(), 101, "100,"),
    "row 102, column 'home_kw': -1 is negative": lambda: changed(numbered(), 101, "100,-1"),
    "hour 8760 is past the end": lambda: [*numbered(), "8760,1"],
    "column 'home': states no unit": lambda: changed(numbered(), 0, "hour,home"),
    "no column 'home_kw'": lambda: changed(numbered(), 0, "hour,home_kva"),
    "'Stunde': numbers the rows": lambda: shuffled(changed(numbered(), 0, "Stunde,home_kw")),
    "has 8759 rows": lambda: lines("home_kw", KW[1:]),
    "January 05 04:00 is missing": lambda: changed(stamped(), 101),
    "January 01 00:00 is missing": lambda: changed(stamped(), 1),
    "outside the year": lambda: [*stamped(), "2024-01-01 00:00,1"],
    "off the 60-minute steps": lambda: changed(stamped(), 101, "2023-01-05 04:20,1"),
    "November 05 01:00 is repeated.*daylight saving": lambda: lines(
        "time,home_kw", local("%Y-%m-%d %H:%M"), KW
    ),
    "March 12 02:00 is missing.*daylight saving": lambda: changed(stamped(), 70 * 24 + 3),
    "120 minutes apart": lambda: stamped()[::2],
    "first midnight or its last": lambda: lines(
        "time,home_kw", stamps(shift=1, form="%m/%d %H:%M"), KW
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_year_is_refused_by_name(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message]())


def test_every_way_to_name_one_file_for_each_class(tmp_path):
    a, b, both = tmp_path / "a, b.csv", tmp_path / "c.csv", tmp_path / "x=1,y=2.csv"
    a.write_text("\n".join(lines("load_kw", KW)))
    b.write_text("\n".join(lines("kW", 2 * KW)))
    both.write_text("\n".join(lines("commercial_kw,residential_kw", 2 * KW, KW)))
    named = f"commercial={b}, Residential={a}"
    for source in ([a, b], {"commercial": b, "residential": a}, f"{a},{b}", named, str(both)):
        loads = read_loads(source, CLASSES)
        assert (loads["residential"][3], loads["commercial"][3]) == (3.5, 7)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("a,b,c", "3 load files for 2 classes"),
        ("residental=a,commercial=b", "did you mean 'residential'"),
        ("residential=a", "no load file for the class 'commercial'"),
        ("residential=a,residential=b", "two load files"),
        ("absent.csv", "no such file"),
        ("", "is empty"),
    ],
)
def test_a_bad_source_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_loads(source, CLASSES)


def test_doe_files_match_the_tidy_table_made_from_them():
    home = shared("data/loads/USA_LA_Lake.Charles.Rgnl.AP.722400_TMY3_BASE.csv")
    [office] = shared("data/loads/USA_LA_Lake.Charles.Rgnl.AP.722400_TMY3").glob("*.csv")
    published = read_loads([home, office], CLASSES)
    tidy = read_loads(shared("data/loads/lake_charles.csv"), CLASSES)
    for name, outage_kwh in zip(CLASSES, [141.33, 903.5], strict=True):
        np.testing.assert_allclose(published[name], tidy[name], atol=6e-6)
        assert tidy[name][5112:5184].sum() == pytest.approx(outage_kwh, abs=0.05)
    with pytest.raises(InputError, match="holds one class"):
        read_loads(home, CLASSES)


def test_a_damaged_time_column_never_moves_a_load(read):
    rng = random.Random(2)
    for rows in [numbered(), stamped()] * 8:
        at = rng.choice([1, 2, 4000, 8760])
        cut = rng.randrange(rows[at].index(","))
        damaged = rows[at][:cut] + rng.choice('019-/: ."') + rows[at][cut + 1 :]
        with suppress(InputError):
            np.testing.assert_array_equal(read(changed(rows, at, damaged)), KW)
