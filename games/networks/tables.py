"""A feeder from a table of lines and a table of buses."""

from __future__ import annotations

import math
import re
from pathlib import Path

from gridgames.agents.feeders import Feeder, Line, listed
from gridgames.games.inputs import Table, read_table
from gridgames.games.inputs.tables import name_key
from gridgames.games.inputs.text import file_error
from gridgames.games.networks.assembly import blaming, dropped

_FROM, _TO = ("from_bus", "from", "bus1", "fbus"), ("to_bus", "to", "bus2", "tbus")
_BUS, _LINE = ("bus", "bus_id", "node", "name", "id"), ("line", "line_id", "name", "id")
_LOADS = {"load_kw": 1.0, "p_kw": 1.0, "kw": 1.0, "demand_kw": 1.0, "load_mw": 1e3, "p_mw": 1e3}
_LENGTHS = {"length_km": 1.0, "length_m": 1e-3, "length_ft": 3.048e-4, "length_mi": 1.609344}
_LIMIT = ("limit_kw", "capacity_kw", "rating_kw")
_ROOT, _CLOSED = ("substation", "root", "slack"), ("closed", "in_service", "status")
_YES = {"1", "yes", "y", "true", "x", "closed"}
_NO = {"0", "no", "n", "false", "open"}


def read_tables(path: Path) -> Feeder:
    """Read a folder or a workbook with both tables, or one of two files named alike."""
    line_file, bus_file = _files(path)
    table = read_table(line_file, [_FROM, _TO])
    lines, length_unit = _lines(table)
    closed = _flags(table, _CLOSED, blank=True)
    opened = [line.name for line, on in zip(lines, closed, strict=True) if not on]
    lines = [line for line, on in zip(lines, closed, strict=True) if on]
    fed = {line.end for line in lines}
    coordinates, roots = {}, []
    unread = _unread(table, *_FROM, *_TO, *_LINE, *_LENGTHS, *_LIMIT, *_CLOSED, *_LOADS)
    if bus_file is None or (bus_file == line_file and _scaled(table, _LOADS) is not None):
        amounts = _scaled(table, _LOADS)
        if amounts is None:
            raise table.error("has no column 'load_kw', and no table of buses lies beside it")
        loads = dict.fromkeys((bus for line in lines for bus in (line.start, line.end)), 0.0)
        for bus, amount in zip(table.texts(_TO), amounts, strict=True):
            loads[bus] = loads.get(bus, 0.0) + amount
    else:
        buses = read_table(bus_file, [_BUS, tuple(_LOADS)])
        unread += _unread(buses, *_BUS, *_LOADS, *_ROOT)
        names = buses.texts(_BUS, unique=True)
        loads = dict(zip(names, _scaled(buses, _LOADS) or (), strict=True))
        roots = [bus for bus, on in zip(names, _flags(buses, _ROOT, False), strict=True) if on]
        if len(roots) > 1:
            raise buses.error(f"marks {listed(roots)}; a feeder has one substation", column=_ROOT)
        if buses.has("x") and buses.has("y"):
            xs, ys = (buses.numbers(axis, blank=math.nan).tolist() for axis in "xy")
            places = zip(names, xs, ys, strict=True)
            coordinates = {bus: (x, y) for bus, x, y in places if not math.isnan(x + y)}
    notes = [dropped({"open lines": opened, "columns": unread})] if opened or unread else []
    if not roots:
        roots = [line.start for line in lines if line.start not in fed] or list(loads)
        roots = [bus for bus in loads if bus in roots] or roots
        notes.append(f"no bus is marked as the substation, so bus {roots[0]} is taken for it")
    with blaming(path):
        return Feeder(
            root=roots[0],
            loads_kw=loads,
            lines=tuple(lines),
            coordinates=coordinates,
            length_unit=length_unit,
            notes=tuple(notes),
        )


def _files(path: Path) -> tuple[Path, Path | None]:
    """The file with the lines, and the one with the buses if there is one."""
    if path.suffix.lower() == ".xlsx":
        return path, path
    folder = path if path.is_dir() else path.parent

    def find(words: str) -> Path | None:
        pattern = rf"({words})\.(csv|tsv|txt|xlsx)"
        if not path.is_dir():
            parts = re.fullmatch(r"(.*?)(?:lines?|branch(?:es)?|bus(?:es)?)(.*)", path.name, re.I)
            if parts is None:
                return None
            pattern = f"{re.escape(parts[1])}({words}){re.escape(parts[2])}"
        found = (each for each in folder.iterdir() if re.fullmatch(pattern, each.name, re.I))
        return min(found, default=None)

    lines, buses = find("lines?|branch(?:es)?"), find("bus(?:es)?")
    if lines is None and path.is_dir():
        raise file_error(path, "holds no lines.csv; give the network's own file")
    return (path, None) if lines is None else (lines, buses)


def _unread(table: Table, *known: str) -> list[str]:
    keys = {name_key(name) for name in (*known, "length", "overhead", "x", "y")}
    others = (name for name in dict.fromkeys(table.columns) if name_key(name) not in keys)
    return [
        name
        for name in others
        if not any(table.has(k) and k.startswith(f"{name.lower()}_") for k in known)
    ]


def _lines(table: Table) -> tuple[list[Line], str]:
    starts, ends = table.texts(_FROM), table.texts(_TO)
    names = [f"{start}-{end}" for start, end in zip(starts, ends, strict=True)]
    if table.has(_LINE):
        names = table.texts(_LINE, unique=True)
    in_km = _scaled(table, _LENGTHS)
    lengths = in_km or _scaled(table, {"length": 1.0}) or [1.0] * len(table)
    limits: list[float | None] = [None] * len(table)
    if table.has(_LIMIT):
        given = table.numbers(_LIMIT, minimum=0, blank=math.inf).tolist()
        limits = [None if math.isinf(limit) else limit for limit in given]
    overhead = _flags(table, ("overhead",), blank=True)
    columns = zip(names, starts, ends, lengths, limits, overhead, strict=True)
    return [Line(*row) for row in columns], "km" if in_km else ""


def _scaled(table: Table, factors: dict[str, float]) -> list[float] | None:
    """The first of these columns that the table has, in the common unit."""
    for column, factor in factors.items():
        if table.has(column):
            blank = 0.0 if factors is _LOADS else None
            return (table.numbers(column, minimum=0, blank=blank) * factor).tolist()
    return None


def _flags(table: Table, column: tuple[str, ...], blank: bool) -> list[bool]:
    if not table.has(column):
        return [blank] * len(table)
    words = [word.lower() for word in table.texts(column, blank="yes" if blank else "no")]
    for row, word in enumerate(words):
        if word not in _YES | _NO:
            raise table.error(f"{word!r} is neither yes nor no", row, column)
    return [word in _YES for word in words]
