"""Text, JSON and tables as people save them."""

import random
from contextlib import suppress
from datetime import datetime, timedelta, timezone

import numpy as np
import openpyxl
import pytest

from gridgames.errors import InputError
from gridgames.games.inputs import read_json, read_table, read_text, text
from support.shared import shared

CLEAN = "name,cost_usd\nElm,1234.5\nOak,-0.25\n"


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_in_every_encoding(save, encoding):
    assert read_text(save("Zoë\r\n5 €\rend".encode(encoding))) == "Zoë\n5 €\nend"


def test_what_is_no_text_file_is_named(save, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 20)
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a directory"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="binary"):
        read_text(save(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"))
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(save("x" * 21))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ('{"NaN":\nNaN}', "line 2: 'NaN' is not a finite"),
        ("[1e999]", "not a finite"),
        pytest.param("[" + "9" * 5000 + "]", "not a finite", id="long"),
        pytest.param("[" * 5000, "limit of 100 levels", id="deep"),
        ("// note\n{}", "line 1, column 1: .*no comments"),
        ("[1,]", "comma"),
        ('["表"]'.encode("cp932"), "not UTF-8"),
        (" ", "is empty"),
    ],
)
def test_bad_json_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_json(save(content))


def test_brackets_in_json_strings_are_not_nesting(save):
    assert read_json(save('\ufeff["\\"' + "[" * 200 + '", 2]')) == ['"' + "[" * 200, 2]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("usd\n", "usd\n-,-\n"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", "|"),
        "name;cost_usd\nElm;1.234,5\nOak;-0,25\n",
        "sep=;\nname;cost_usd\nElm;1 234,5\nOak;−0,25\n",
        'name,cost_usd\nElm,"1,234.5"\nOak,(0.25)\n',
        'Projects, 2024\n\n,"Cost (USD)", NAME \n,1234.5, Elm\n,,\n# spare\n,-2.5e-1,Oak,\n\n',
        "Name,Cost\n,USD\nElm,1234.5\nOak,-0.25\nTotal,1234.25\n",
    ],
)
def test_every_spelling_gives_the_same_table(save, content):
    table = read_table(save(content), ["name", "cost_usd"])
    assert table.texts("name") == ["Elm", "Oak"]
    assert table.numbers(("price", "cost_usd")).tolist() == [1234.5, -0.25]
    assert not table.has("price")


def test_a_row_named_total_that_is_no_sum_stays(save):
    assert len(read_table(save(CLEAN + "Total,7\n"), ["name"])) == 3


def test_the_decimal_mark_comes_from_the_table_or_the_caller(save):
    assert read_table(save("a;b\n1.234;0,5\n"), ["a"]).numbers("a").tolist() == [1234]
    assert read_table(save("a,b\n1.234,5\n"), ["a"]).numbers("a").tolist() == [1.234]
    assert read_table(save("a;b\n1,234;5\n"), ["a"], decimal=",").numbers("a").tolist() == [1.234]
    assert read_table(save("a\n1,5\n"), ["a"]).numbers("a").tolist() == [1.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,kw\n", "no rows under the header"),
        ("id,kws\n1,2\n", r"no column 'kw' \(is it 'kws'\?\)"),
        ("id,kw,KW\n1,2,3\n", "in the header 2 times"),
        ("Title\n\nid,KW\n1,2\n2,\n", r"t\.csv, row 5, column 'KW': is blank"),
        ("id,kw\n1,-2\n", "row 2, column 'kw': -2 is negative"),
        ("id,kw\n1,2 MW\n", "'2 MW' is not a number"),
        ("id,kw\n1,inf\n", "not a number"),
        ("id,kw\n1,10²\n", "not a number"),
        ("id,kw\n1,2,5\n", "row 2: has 3 cells but the header has 2"),
        ("id;kw\n1;1.234\n", "may be 1.234 or 1234"),
        ('id,kw\n1,"1,234"\n', "may be 1234 or 1.234"),
        ("id;kw\n1;1,5\n2;2,5\n3;3.5\n", "row 4.*decimal mark ','"),
        ("id,kw\n,MW\n1,2\n", "units row says 'MW'"),
        ('id,kw\n"1,2\n3,4\n', "row 2: a quotation mark is never closed"),
    ],
)
def test_bad_tables_are_refused_by_row_and_column(save, content, message):
    with pytest.raises(InputError, match=message):
        read_table(save(content), ["id", "kw"]).numbers("kw", minimum=0)


def test_column_checks(save):
    table = read_table(save("id,n\na,1.5\na,NA\n"), ["id"])
    assert table.numbers("n", blank=9).tolist() == [1.5, 9]
    with pytest.raises(InputError, match=r"row 3.*'a' is already in row 2"):
        table.texts("id", unique=True)
    with pytest.raises(InputError, match="not a whole number"):
        table.numbers("n", whole=True)
    with pytest.raises(InputError, match="is above 1"):
        table.numbers("n", maximum=1)


def test_an_assumed_code_page_is_announced(save):
    path = save("name\nКиїв\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="Windows-1252"):
        read_table(path, ["name"]).texts("name")
    assert read_table(path, ["name"], encoding="cp1251").texts("name") == ["Київ"]


@pytest.mark.parametrize(
    "written",
    [
        "2024-08-14T00:00",
        "2024/08/13 24:00:00",
        "14.08.2024",
        "8/14/24 12:00 AM",
        "14-Aug-2024",
        "Wednesday, August 14, 2024",
    ],
)
def test_dates_in_many_spellings(save, written):
    assert read_table(save(f'at\n"{written}"\n'), ["at"]).times("at") == [datetime(2024, 8, 14)]


def test_day_and_month_are_told_apart_by_the_column_or_refused(save):
    table = read_table(save("at\n01/02/2024\n13/02/2024\n"), ["at"])
    assert table.times("at")[0] == datetime(2024, 2, 1)
    with pytest.raises(InputError, match=r"row 2.*day first or month first"):
        read_table(save("at\n01/02/2024\n"), ["at"]).times("at")
    with pytest.raises(InputError, match="unlike the other rows"):
        read_table(save("at\n01/13/2024\n13/01/2024\n"), ["at"]).times("at")


def test_the_sheet_with_the_columns_is_found(tmp_path):
    rows = [["Title"], [], [None, "Bus", "kW"], [None, 7, 1.234], [None, "8a", -1]]
    table = read_table(workbook(tmp_path / "a.xlsx", notes=[["hello"]], data=rows), ["bus", "kw"])
    assert table.texts("bus") == ["7", "8a"]
    assert table.numbers("kw").tolist() == [1.234, -1]
    with pytest.raises(InputError, match="sheet 'data', row 5, column 'kW'"):
        table.numbers("kw", minimum=0)
    twice = workbook(tmp_path / "b.xlsx", old=rows, new=rows[:-1])
    with pytest.raises(InputError, match="'old' and 'new'"):
        read_table(twice, ["bus"])
    assert len(read_table(twice, ["bus"], sheet="new")) == 1


@pytest.mark.parametrize("name", ["outage.csv", "outage.xlsx"])
def test_the_outage_records_load_as_published(name):
    table = read_table(shared(f"data/outages/{name}"), ["outage_duration", "us_state"])
    assert (len(table), table.unit("outage_duration")) == (1534, "mins")
    assert table.texts("us_state")[-1] == "Alaska"
    assert np.nansum(table.numbers("outage_duration", blank=np.nan)) == 3_875_088


@pytest.mark.parametrize(("name", "day", "rows"), [("08", 1, 744), ("08-02_to_04", 2, 72)])
def test_the_market_prices_load_as_published(name, day, rows):
    table = read_table(shared(f"data/caiso/caiso_2024-{name}.csv"), ["demand_mw"])
    start = datetime(2024, 8, day, tzinfo=timezone(timedelta(hours=-7)))
    assert table.times("interval_start") == [start + timedelta(hours=h) for h in range(rows)]
    assert table.numbers("da_energy_usd_per_mwh")[24 * (2 - day)] == 59.28608


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_damaged_tables_give_results_or_input_errors(save, tmp_path):
    rng = random.Random(1)
    plain = b'Title\nid;at;kw\n;;kW\n"a";2024-08-02 13:00-07:00;1.234,5\nb;3 Aug 24 1:00 PM;2\n'
    book = workbook(tmp_path / "a.xlsx", data=[["id", "at", "kw"], ["a", datetime(2024, 1, 2), 1]])
    read = 0
    for sample in [plain] * 1000 + [book.read_bytes()] * 30:
        data = bytearray(sample)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 2)] = [rng.choice(b'",;.:-/ \n09e(\0\xff')]
        with suppress(InputError):
            table = read_table(save(bytes(data)), ["id", "at", "kw"])
            table.texts("id"), table.times("at")
            assert np.isfinite(table.numbers("kw")).all()
            read += 1
    assert 0 < read < 1000
