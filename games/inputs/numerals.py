"""Numbers as they are written around the world."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from gridgames.games.inputs.cells import Cell

_BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"})
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d++|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_WITH_UNIT = re.compile(
    r"(?P<sign>[-−(]?)(?P<before>[$€£])? *(?P<number>[-−(]?[\d.,' ]*\d(?:[eE][+-]?\d+)?)"
    r"(?P<close>\)?)(?P<after>[^\d()-]*)"
)


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty or says that it has no value, as `NA` does."""
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The finite number in a cell under this decimal mark, or None."""
    if isinstance(cell, str):
        if not cell.isascii():
            # NFKC would turn a superscript into one more digit.
            if any(unicodedata.category(character) == "No" for character in cell):
                return None
            cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
        if cell.startswith("(") and cell.endswith(")"):
            cell = f"-{cell[1:-1]}"
        elif cell.endswith("-"):
            cell = f"-{cell[:-1]}"
        if not _PATTERNS[decimal].fullmatch(cell):
            return None
        cell = float(cell.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """A cell's number and the unit that is written around it: `$1.3M` is `1.3` and `$M`."""
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and len(cell) < 80 else None
    if found is None or not (unit := (found["before"] or "") + found["after"].strip()):
        return cell, ""
    return found["sign"] + found["number"] + found["close"], unit


def decimal_marks(cells: Iterable[Cell]) -> list[str]:
    """The decimal marks that these cells prove, commonest first. `1.234` proves neither."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell or not cell.isascii()):
            possible = [mark for mark in votes if parse_number(cell, mark) is not None]
            if len(possible) == 1:
                votes[possible[0]] += 1
    return sorted((mark for mark in votes if votes[mark]), key=lambda mark: -votes[mark])
