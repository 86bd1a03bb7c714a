"""A feeder from a MATPOWER case file. The file is read as data and never run."""

from __future__ import annotations

import math
import re
from pathlib import Path

from gridgames.agents.feeders import Feeder, Line, listed
from gridgames.errors import InputError
from gridgames.games.inputs import read_text
from gridgames.games.inputs.text import quoted
from gridgames.games.networks.assembly import blaming, dropped

_REFERENCE, _ISOLATED = 3, 4
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_ASSIGNMENT = re.compile(r"\w+\.(bus|branch)\(([^()=]*)\)=(?!=)([^;\n]*)")
# Columns that the game does not read, or whose scale it does not need.
_HARMLESS = {"QD", "GS", "BS", "VM", "VA", "VMAX", "VMIN", "BR_R", "BR_X", "BR_B", "RATE_A"}


def read_matpower(path: Path) -> Feeder:
    """Loads come out in kW, also from cases that convert their own tables at the end."""
    text = case_text(path)
    with blaming(path):
        buses, branches = matrix(text, "bus", 3), matrix(text, "branch", 11)
        generators = matrix(text, "gen", 1) if re.search(r"\.gen\s*=", text) else []
        factor = 1e3 * load_factor(text)
        roots = [_name(row[0]) for row in buses if row[1] == _REFERENCE]
        if len(roots) != 1:
            raise InputError(f"needs one reference bus (type 3), but has {listed(roots) or 'none'}")
        if len({row[0] for row in buses}) < len(buses):
            raise InputError("mpc.bus has two buses with one number")
        isolated = [_name(row[0]) for row in buses if row[1] == _ISOLATED]
        loads = {_name(row[0]): row[2] * factor for row in buses if row[1] != _ISOLATED}
        lines, opened, names = [], [], set()
        for number, row in enumerate(branches, start=1):
            start, end = _name(row[0]), _name(row[1])
            name = f"{start}-{end}" + (f"#{number}" if f"{start}-{end}" in names else "")
            if row[10] and start not in isolated and end not in isolated:
                names.add(name)
                lines.append(Line(name, start, end, 0.0 if row[8] else abs(row[2])))
            else:
                opened.append(name)
        others = [_name(row[0]) for row in generators if _name(row[0]) != roots[0]]
        kinds = {
            "open branches": opened,
            "isolated buses": isolated,
            "generators at buses": others,
            "negative loads at buses": [bus for bus, load in loads.items() if load < 0],
        }
        return Feeder(
            root=roots[0],
            loads_kw={bus: max(load, 0.0) for bus, load in loads.items()},
            lines=tuple(lines),
            notes=(
                dropped(kinds, "reactive power, shunts and ratings"),
                "MATPOWER gives no line lengths, so resistance ranks the lines",
            ),
        )


def case_text(path: Path) -> str:
    """The file without its comments and line continuations."""
    text = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", "", read_text(path))
    return re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", text))


def _name(number: float) -> str:
    return f"{number:.15g}"


def matrix(text: str, name: str, width: int, whole: bool = False) -> list[list[float]]:
    """The first `width` columns of a table, or with `whole`, at least that many."""
    found = re.findall(rf"\w\.{name}\s*=\s*\[([^\]]*)\]", text)
    if len(found) != 1:
        raise InputError(f"must define the table mpc.{name} once, as a MATPOWER case does")
    rows = []
    for number, row in enumerate(filter(str.strip, re.split(r"[;\n]", found[0])), start=1):
        cells = row.replace(",", " ").split()[: None if whole else width]
        try:
            values = [float(cell) for cell in cells]
        except ValueError:
            values = []
        if len(values) < width or any(map(math.isnan, values)):
            raise InputError(
                f"mpc.{name}, row {number}: {quoted(' '.join(cells))} is not {width} numbers"
            )
        rows.append(values)
    return rows


def load_factor(text: str) -> float:
    """What the statements after the tables multiply active loads by. Any other edit is refused."""
    factor = 1.0
    constants = dict(re.findall(rf"(?m)^\s*(\w+)\s*=\s*({_NUMBER})\s*;", text))
    text = re.sub(r"[ \t]+", "", re.sub(r"(?<=\w)[ \t]+(?=\w)", ",", text))
    for statement in _ASSIGNMENT.finditer(text):
        table, where, value = statement.groups()
        columns = set(re.findall(r"\w+", where.partition(",")[2]))
        if columns and columns <= _HARMLESS:
            continue
        same = rf"\w+\.bus\({re.escape(where)}\)"
        scaling = re.fullmatch(rf"{same}\.?([*/])({_NUMBER}|\w+)", value)
        amount = str(constants.get(scaling[2], scaling[2])) if scaling else ""
        whole = table == "bus" and where.startswith(":,") and columns & {"PD", "3"}
        if not (scaling and whole and re.fullmatch(_NUMBER, amount) and float(amount)):
            raise InputError(
                f"cannot follow the statement {quoted(statement[0])}; "
                "write the case out with MATPOWER's savecase"
            )
        factor *= float(amount) if scaling[1] == "*" else 1 / float(amount)
    return factor
