"""A table's header: where it is, and which of its columns a reader means."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from gridgames.errors import InputError
from gridgames.games.inputs.cells import Row, Sheet, cell_text, name_key
from gridgames.games.inputs.numerals import is_number
from gridgames.games.inputs.text import PathLike, file_error, quoted
from gridgames.games.inputs.units import Unit, is_money, known_unit, parse_unit

MAX_TITLE_ROWS = 100

_PLACEHOLDER = re.compile(r"[(\[].*[)\]]|-")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")


@dataclass(frozen=True)
class Quantity:
    """A column of amounts, in whichever unit its header states.

    Attributes:
        names: without the unit; the first that is present counts. `*word` is any name that has
            this word and states a unit that fits.
        units: what the numbers are converted to: the first that the stated unit fits.
        assumed: whether a column that states no unit is in the first of `units`, or is refused.
    """

    names: tuple[str, ...]
    units: tuple[str, ...]
    assumed: bool = False

    def fitting(self, unit: Unit | None) -> str | None:
        """The one of `units` that `unit` converts to."""
        return next((u for u in self.units if unit and unit.fits(known_unit(u))), None)

    def example(self) -> str:
        """A name for such a column that leaves no doubt."""
        unit = self.units[0].lower().replace("$m", "musd").replace("$", "usd")
        unit = unit.removeprefix("1").replace("/", "_per_").replace("%", "percent")
        return "_".join(filter(None, re.split(r"[_-]", f"{self.names[0]}_{unit}")))


Column = str | tuple[str, ...] | Quantity


class Match(NamedTuple):
    """A column that has a quantity's name, with the unit after that name, as it is written."""

    position: int
    unit: str


def words(name: str) -> list[str]:
    """The words of a name, in lower case. `HourEnding` has two."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def is_other_unit(text: str) -> bool:
    """Whether this is an electrical unit that no reader converts, such as kVA."""
    return re.fullmatch(r"[kmg]?(?:va?|varh?|a)|ohms?", text, re.IGNORECASE) is not None


def first_name(column: Column) -> str:
    if isinstance(column, Quantity):
        return column.names[0] if column.assumed else column.example()
    return column if isinstance(column, str) else column[0]


class Header:
    """A row of column names, with the units under it if the next row holds units."""

    def __init__(self, row: Row, following: Sequence[Row]) -> None:
        self.line = row[0]
        self.names = [cell_text(cell) for cell in row[1]]
        self.keys = [name_key(name) for name in self.names]
        below, data = ([cell_text(c) for r in following[k : k + 1] for c in r[1]] for k in (0, 1))
        # A name that is merged across both rows stands in both.
        below = ["" if [cell] == self.names[k : k + 1] else cell for k, cell in enumerate(below)]
        self.has_units = _are_units(below, data)
        units = [unit.strip("()[]-–— ") for unit in below] if self.has_units else []
        self.units = units + [""] * len(self.names)
        self._positions: dict[str, list[int]] = {}
        for position, (key, unit) in enumerate(zip(self.keys, self.units, strict=False)):
            for spelling in {key, key + name_key(unit)} if self.names[position] else ():
                self._positions.setdefault(spelling, []).append(position)

    def find(self, column: Column) -> list[int]:
        """The positions of a column. There are several where the header leaves it open."""
        if isinstance(column, Quantity):
            return [match.position for match in self.matches(column)]
        keys = map(name_key, (column,) if isinstance(column, str) else column)
        return next((self._positions[key] for key in keys if key in self._positions), [])

    def matches(self, quantity: Quantity) -> list[Match]:
        """The best columns for a quantity: those that can be read, by the order of its names."""
        ranked: dict[tuple[object, ...], list[Match]] = {}
        for order, name in enumerate(quantity.names):
            for match in self._named(name, quantity):
                unit = parse_unit(match.unit or self.units[match.position])
                target = quantity.fitting(unit)
                rank: tuple[object, ...] = not self._is_readable(match, quantity), order
                if unit and target and not name.startswith("*"):
                    rank += (
                        0,
                        quantity.units.index(target),
                        abs(unit.size - known_unit(target).size),
                    )
                ranked.setdefault((*rank, 1), []).append(match)
        return ranked[min(ranked)] if ranked else []

    def can_read(self, column: Column) -> bool:
        """Whether the column is there and, if it needs a unit, states one that fits."""
        if isinstance(column, Quantity):
            return any(self._is_readable(match, column) for match in self.matches(column))
        return bool(self.find(column))

    def lacks(self, column: Column) -> str:
        wanted = first_name(column)
        present = [name for name in self.names if name]
        close = get_close_matches(wanted, present, n=1, cutoff=0.8)
        guess = f" (is it {quoted(close[0])}?)" if close else ""
        listing = ", ".join(map(quoted, present[:8])) + (", ..." if len(present) > 8 else "")
        return f"no column {wanted!r}{guess}; row {self.line} has {listing}"

    def _is_readable(self, match: Match, quantity: Quantity) -> bool:
        written = match.unit or self.units[match.position]
        return bool(quantity.fitting(parse_unit(written))) if written else quantity.assumed

    def _named(self, name: str, quantity: Quantity) -> list[Match]:
        key, found = name_key(name), []
        for position in [k for k, each in enumerate(self.keys) if key in each]:
            written, unit = self.names[position], None
            if name.startswith("*"):
                if key in words(written):
                    unit = _last_unit(written, quantity)
                    stated = parse_unit(unit or self.units[position])
                    unit = unit if stated and _is_akin(stated, quantity) else None
            elif written and self.keys[position].startswith(key):
                unit = _unit_after(written, key, quantity)
            if unit is not None:
                found.append(Match(position, unit))
        return found


def _unit_after(name: str, key: str, quantity: Quantity) -> str | None:
    """What follows `key` in a column's name, if that is a unit or nothing; else None."""
    name = unicodedata.normalize("NFKC", name).replace("(Hourly)", "")
    cut = letters = 0
    while letters < len(key) and cut < len(name):
        letters += len(name_key(name[cut]))
        cut += 1
    rest = name[cut:].strip(" _,.:-*\n")
    unit = parse_unit(rest)
    if not key:
        return rest if quantity.fitting(unit) else None
    if unit is None and not name_key(rest) and not _BRACKETS.search(rest):
        return _last_unit(name, quantity)
    if _BRACKETS.match(rest) or (unit and _is_akin(unit, quantity)):
        return rest.strip("()[] -")
    return None


def _last_unit(name: str, quantity: Quantity) -> str:
    """The unit at the end of a name whose other words are not known, or an empty string."""
    if bracketed := _BRACKETS.search(name):
        endings = [bracketed[1]]
        if "/" in bracketed[1]:
            return bracketed[1]
    else:
        starts = re.finditer(r"(?<![^\W_])(?=\S)", name)
        endings = [name[start.start() :] for start in starts if len(name) - start.start() < 60]
    for ending in endings:
        unit = parse_unit(ending)
        if (
            unit
            and _is_akin(unit, quantity)
            and (bracketed or not re.fullmatch("[a-zA-Z]", ending))
        ):
            return ending.strip("_ ")
    return ""


def _is_akin(unit: Unit, quantity: Quantity) -> bool:
    """Whether a unit is meant for this quantity, even if it does not fit: `EUR/MWh`, `per kWh`."""
    of_money = any(is_money(known_unit(each)) for each in quantity.units)
    priced = of_money and (is_money(unit) or (not unit.of and bool(unit.per)))
    return priced or quantity.fitting(unit) is not None


def _are_units(cells: list[str], data: list[str]) -> bool:
    """Whether the row under the names holds units, given the row after it."""
    written = [cell for cell in cells if cell]
    if written and name_key(written[0]) in ("unit", "units"):
        return True
    if any(map(is_number, written)):
        return False
    if len(written) > 1 and set(written) == {"-"}:
        return True
    units = [c for c in written if parse_unit(c) or is_other_unit(c) or _PLACEHOLDER.fullmatch(c)]
    if any(parse_unit(cell) and is_number(under) for cell, under in zip(cells, data, strict=False)):
        # A lone letter is as likely to be a name, unless nothing else in the row is one.
        return len(units) == len(written) < len(data) or any(
            map(_is_telling, filter(parse_unit, units))
        )
    return len(units) == len(written) and any(map(_is_telling, units))


def _is_telling(unit: str) -> bool:
    return len(unit) > 1 or unit in "%$€£W"


class Found(NamedTuple):
    """A header, its sheet, and the rows that were already taken from under it."""

    sheet: Sheet
    header: Header
    rows: list[Row]


def _tidiness(found: Found) -> tuple[int, bool]:
    """The right delimiter splits the header most, and splits no row further than that."""
    width = len(found.header.names)
    return width, not any(any(cells[width:]) for _, cells in found.rows)


def find_header(sheets: list[Sheet], columns: Sequence[Column], path: PathLike) -> Found:
    """The first row that has these columns. A title that reads like one of them gives way."""
    found: list[tuple[tuple[bool, bool], Found]] = []
    nearest: tuple[tuple[int, int], Header] | None = None
    damage: InputError | None = None
    for sheet in sheets:
        try:
            top = list(islice(sheet.rows, MAX_TITLE_ROWS + 3))
        except InputError as error:  # quotes may make sense under another delimiter
            damage = damage or error
            continue
        best: tuple[tuple[bool, bool], Found] | None = None
        for index, row in enumerate(top[: MAX_TITLE_ROWS + 1]):
            header = Header(row, top[index + 1 : index + 3])
            present = sum(bool(header.find(column)) for column in columns)
            likeness = present, sum(name[:1].isalpha() for name in header.names)
            if nearest is None or likeness > nearest[0]:
                nearest = likeness, header
            if present < len(columns):
                continue
            merit = all(map(header.can_read, columns)), sum(map(bool, header.names)) > 1
            if best is None or merit > best[0]:
                best = merit, Found(sheet, header, top[index + 1 + header.has_units :])
            if merit[1]:
                break
        if best is not None:
            found.append(best)
    if not found:
        if damage or nearest is None:
            raise damage or file_error(path, "is empty")
        header = nearest[1]
        raise file_error(path, header.lacks(next(c for c in columns if not header.find(c))))
    if sheets[0].delimiter:
        return max(found, key=lambda each: (each[0], *_tidiness(each[1])))[1]
    ranked = [((*merit, bool(each.rows), not each.sheet.hidden), each) for merit, each in found]
    highest = max(rank for rank, _ in ranked)
    chosen = [each for rank, each in ranked if rank == highest]
    if len(chosen) > 1:
        titles = " and ".join(repr(each.sheet.name) for each in chosen)
        raise file_error(path, f"sheets {titles} each have the columns; keep one of them")
    return chosen[0]
