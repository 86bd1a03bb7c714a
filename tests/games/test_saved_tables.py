"""Every kind of table, as people save it: the clean file's result, or a refusal by name."""

import dataclasses
import re
import zipfile
from datetime import time

import openpyxl
import pytest

from gridgames.errors import InputError, InputWarning
from gridgames.experiments.cli import main
from gridgames.games.inputs import cells, read_table, workbooks
from gridgames.games.networks import read_feeder
from support.user_files import TABLES, as_workbook, read


def flat(value):
    """Every name and number in a result, with the numbers rounded."""
    if dataclasses.is_dataclass(value):
        value = {k: v for k, v in vars(value).items() if k != "notes"}
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in flat(item)]
    return [f"{value:.9g}" if isinstance(value, float) else value]


def european(text):
    text = re.sub(r"(?<=\d)\.(?=\d)", "§", text).replace(",", ";").replace("§", ",")
    return re.sub(r"\b(\d)(\d{3},)", r"\1.\2", text)


def with_header(text, change):
    header, _, rows = text.partition("\n")
    return f"{change(header)}\n{rows}"


def later_sheet(text):
    book = as_workbook("Study of 2024\n\n" + text)
    book.create_sheet("Read me", 0).append(["The data are on the next sheet"])
    book.copy_worksheet(book.worksheets[1]).sheet_state = "hidden"
    return book


FORMS = {
    "Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "European": lambda text: ("sep=;\n" + european(text)).encode("cp1252"),
    "one stray byte": lambda text: b"\xa9 Utility\n" + text.encode(),
    "thousands": lambda text: re.sub(r"\b(\d)(\d{3}\.\d)", r'"\1,\2"', text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").replace(",", "\xa0,\u200b"),
    "typed header": lambda text: with_header(text, lambda h: h.replace("_", " ").title()),
    "title like a column": lambda text: f"{text.split(',')[0]}\nLoad (MW)\nLines\nClass\n\n{text}",
    "notes": lambda text: f"{text}\nNotes:\nAll of these are estimates\nSource: PUC, annual report",
    "joined files": lambda text: text + text.partition("\n")[0],
    "guarded cells": lambda text: re.sub(r"\b(007|s|7),", r'="\1",', text),
    "workbook": as_workbook,
    "later sheet": later_sheet,
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("kind", TABLES)
def test_every_form_gives_the_clean_result(kind, tmp_path):
    clean = flat(read(tmp_path, f"{kind}.csv", TABLES[kind]))
    for form, change in FORMS.items():
        content = change(TABLES[kind])
        name = f"{kind}.xlsx" if isinstance(content, openpyxl.Workbook) else f"{kind}.csv"
        assert flat(read(tmp_path, name, content)) == clean, form


def recast(kind, column, header, factor=1, cell="{:.12g}", units=None):
    """The sample with one column renamed, rescaled and respelt, and perhaps a units row."""
    names, *rows = (line.split(",") for line in TABLES[kind].splitlines())
    at = names.index(column)
    names[at] = header
    for row in rows:
        row[at] = '"' + cell.format(float(row[at]) * factor) + '"'
    below = [[units if k == at else "" for k in range(len(names))]] if units else []
    return "\n".join(map(",".join, [names, *below, *rows]))


SAME = [
    ("projects", "cost", "Cost ($M)"),
    ("projects", "cost", "cost_m"),
    ("projects", "cost", "Cost ($)", 1e6, "${:,.2f}"),
    ("projects", "cost", "cost_usd", 1e6),
    ("components", "outage_cost", "Outage cost ($/h)", 1e3, "${:,.0f}"),
    ("faults", "hours", "Repair time (h)"),
    ("projects", "cost", "Cost (thousands of 2024 dollars)", 1e3),
    ("projects", "cost", "Cost (million USD)", 1, "${}"),
    ("projects", "cost", "cost", 1e3, "{}", "k$"),
    ("projects", "cost", "cost", 1, "${}M"),
    ("projects", "benefit_percent", "Benefit (%)"),
    ("projects", "benefit_percent", "Benefit", 1, "{}%"),
    ("customers", "lost_load_value", "Lost load value ($/MWh)", 1e3),
    ("customers", "backup_rating", "backup_rating_w", 1e3),
    ("lines", "length_km", "Length (miles)", 1 / 1.609344),
    ("lines", "length_km", "length", 1e3, "{}", "m"),
    ("lines", "length_km", "length_m", 1e3, "{} m"),
    ("lines", "limit_kw", "Rating [MW]", 1e-3),
    ("buses", "load_kw", "Demand (MW)", 1e-3),
    ("buses", "load_kw", "LoadKW"),
    ("faults", "hours", "Duration (min)", 60),
    ("faults", "frequency", "frequency_1_yr"),
    ("faults", "hours", "hours", 1, "{}", "h"),
    ("faults", "frequency", "Frequency (events/month)", 1 / 12),
    ("outages", "duration_hours", "Outage Duration (days)", 1 / 24),
    ("outages", "duration_hours", "duration", 60, "{}", "minutes"),
    ("components", "value", "Value ($)", 1e3),
    ("components", "outage_cost", "Outage cost ($/h)", 1e3),
    ("components", "repair_hours", "Repair time (days)", 1 / 24),
    ("events", "depth", "Depth (%)", 100),
    ("events", "depth", "depth", 100, "{}%"),
    ("prices", "price_usd_per_mwh", "Price ($/MWh)", 1, "${}"),
    ("prices", "price_usd_per_mwh", "price_usd_per_kwh", 1e-3),
    ("prices", "price_usd_per_mwh", "Day-ahead price (cents/kWh)", 0.1),
    ("prices", "price_usd_per_mwh", "price", 1e-3, "{}", "$/kWh"),
    ("prices", "price_usd_per_mwh", "price_per_mwh"),
    ("prices", "price_usd_per_mwh", "price_usd_per_mwh", 1, "{}", "$"),
    ("prices", "demand_mw", "System Load (kW)", 1e3),
    ("prices", "solar_mw", "solar_kwh", 1e-2),
]


@pytest.mark.parametrize("change", SAME, ids=lambda change: f"{change[2]} {change[-1]}")
def test_a_stated_unit_is_converted(change, tmp_path):
    name = f"{change[0]}.csv"
    clean = read(tmp_path, name, TABLES[change[0]])
    assert flat(read(tmp_path, name, recast(*change))) == flat(clean)


REFUSED = {
    "row 2, column 'cost'.*may be in . or in .M": ("projects", "cost", "cost", 1e6, "${:,.2f}"),
    "'EUR' cannot be converted": ("projects", "cost", "Cost (EUR)"),
    "states no unit; name it like 'benefit_percent'": ("projects", "benefit_percent", "benefit"),
    "the units row says 'm'": ("lines", "length_km", "length_km", 1, "{}", "m"),
    "row 2.*not in the header's unit": ("buses", "load_kw", "load_kw", 1, "{} MW"),
    "'kVA' cannot be converted to kW": ("buses", "load_kw", "Load (kVA)"),
    "states no unit; name it like 'load_kw'": ("buses", "load_kw", "load"),
    "the units row says 'min'": ("outages", "duration_hours", "duration_hours", 1, "{}", "min"),
    "'EUR/MWh' cannot be converted": ("prices", "price_usd_per_mwh", "Spot price [EUR/MWh]"),
    "'per_kwh' cannot be converted": ("prices", "price_usd_per_mwh", "price_per_kwh"),
    "did you mean 'outage_cost'": ("components", "outage_cost", "outage_cots"),
    "did you mean 'total_customers'": ("outages", "total_customers", "total_custmers"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_unit_is_never_guessed(message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"{REFUSED[message][0]}.csv", recast(*REFUSED[message]))


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        ("Total cost:,,1264,\nAverage,,421.3,11\n* an estimate", 3),
        ('TOTAL,,"$1,264.00",33', 3),
        ("Total rebuild,hardening,1264,5", 4),
        ("Peak shaving,recovery,3,21", 4),
        ("* new poles,hardening,3,21", 4),
        ("Note: tie line,hardening,3,21", 4),
    ],
)
def test_summaries_are_left_out_and_projects_named_like_them_stay(rows, count, tmp_path):
    assert len(read(tmp_path, "projects.csv", TABLES["projects"] + rows)) == count


def test_what_is_left_out_or_assumed_is_said(tmp_path):
    with pytest.warns(InputWarning, match="row 5, 'All costs are in millions', is left out"):
        read(tmp_path, "projects.csv", TABLES["projects"] + "All costs are in millions")
    with pytest.raises(InputError, match="row 5, column 'kind': is blank"):
        read(tmp_path, "projects.csv", TABLES["projects"] + "new poles")
    with pytest.warns(InputWarning, match="unknown columns 'Remarks'"):
        read(tmp_path, "customers.csv", "class,Remarks\ncommercial,new")
    with pytest.warns(InputWarning, match="no column 'hours'.*'MTTR' is not read"):
        read(tmp_path, "faults.csv", "lines,frequency,MTTR\n1,2,3")
    feeder = read(tmp_path, "buses.csv", TABLES["buses"].replace("30", "n/a"))
    assert "a load that is blank counts as 0: 2" in feeder.notes


def test_the_command_line_warns_in_one_line(tmp_path, capfd):
    path = tmp_path / "faults.csv"
    path.write_text("lines,hours\n1,2\nThese were seen last year\n")
    assert main(["solve", "feeder", "--concept=status_quo", f"--set=fault_file={path}"]) == 0
    [line] = [line for line in capfd.readouterr().err.splitlines() if "note" in line[20:]]
    assert line.startswith(f"gridgames: warning: {path}: row 3")


def test_names_match_across_tables_as_spreadsheets_change_them(tmp_path):
    lines = "from_bus,to_bus,closed\nS,1.0,1.0\n001,2,1.0\n"
    feeder = read(tmp_path, "lines.csv", lines)
    assert [(line.start, line.end) for line in feeder.lines] == [("s", "1"), ("1", "2")]
    events = TABLES["events"].replace("wind,3,7", "WIND,3,007").replace("1,main gen", "1,Main Gen")
    assert read(tmp_path, "events.csv", events) == read(tmp_path, "events.csv", TABLES["events"])
    assert read(tmp_path, "faults.csv", "lines\n1.0; 03")[0].lines == ("1", "3")
    one_table = read(tmp_path, "feeder.csv", "from,to,load_kw\ns,007,1\n7.0,8,2")
    assert one_table.loads_kw == {"s": 0, "007": 1, "8": 2}
    (tmp_path / "lines.csv").write_text("from,to\n7,007\n7,07\n")
    (tmp_path / "buses.csv").write_text("bus,load_kw\n7,1\n007,2\n")
    with pytest.raises(InputError, match="ends at '07'"):
        read_feeder(tmp_path)


def test_a_pair_of_workbooks_whose_names_say_bus_twice(tmp_path):
    for kind in ("lines", "buses"):
        as_workbook(TABLES[kind]).save(tmp_path / f"3bus_{kind}.xlsx")
    assert read_feeder(tmp_path / "3bus_lines.xlsx").total_load_kw == 1240.5


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = as_workbook(TABLES["projects"])
    for cell in book.active["D"][1:]:
        cell.value, cell.number_format = cell.value / 100, "0.0%"
    book.active["D4"].value, book.active["D4"].number_format = 4.5, '0.0"%"'
    book.active.merge_cells("B2:B3")
    book.active.append(["Total", None, "=SUM(C2:C4)"])
    clean = read(tmp_path, "projects.csv", TABLES["projects"])
    assert read(tmp_path, "projects.xlsx", book) == clean


@pytest.mark.parametrize(("saved", "kw"), [("<v/>", None), ("<v>0</v>", None), ("<v>30</v>", 30)])
def test_a_formula_is_read_by_its_saved_value_or_refused(saved, kw, tmp_path):
    book = as_workbook(TABLES["buses"].replace("30", "=10*3"))
    book.save(tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", saved.encode(), old.read(name)))
    if kw is None:
        with pytest.raises(InputError, match=r"row 4, column 'load_kw': '=10\*3' is a formula"):
            read(tmp_path, "buses.xlsx", (tmp_path / "b").read_bytes())
    else:
        assert read(tmp_path, "buses.xlsx", (tmp_path / "b").read_bytes()).loads_kw["2"] == kw


def test_times_of_day_in_a_workbook(tmp_path):
    book = as_workbook("time")
    for value in (time(12, 59, 59, 999_000), 1.0):
        book.active.append([value])
    book.active["A3"].number_format = "h:mm"
    book.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx", ["time"]).texts("time") == ["13:00:00", "24:00:00"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("what", ["rows", "columns", "cells"])
def test_limits(what, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(cells, f"MAX_{what.upper()}", 3)
    text = TABLES["projects"]
    with pytest.raises(InputError, match=f"more than the limit of 3 {what}"):
        read(tmp_path, f"projects.{suffix}", text if suffix == "csv" else as_workbook(text))


def test_a_workbook_may_not_unpack_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(tmp_path, "projects.xlsx", as_workbook(TABLES["projects"]))
