"""The one reader for every table that users bring, from CSV or Excel.

    table = read_table(path, columns=["name", ("cost_usd", "cost")])
    names = table.texts("name", unique=True)
    costs = table.numbers(("cost_usd", "cost"), minimum=0)
    lives = table.numbers("life_years", blank=30) if table.has("life_years") else None
    raise table.error("is not a known feeder", row=3, column="feeder")

A column is given by its name, or by a tuple of names of which the first that is present counts.
Names match whatever their case, spaces and punctuation: `Cost (USD)` is `cost_usd`, and so is
`Cost` above a units row that says `USD`. Rows are counted from 0 here, as in the arrays returned;
messages show the row number that the user's editor does.
"""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from collections.abc import Sequence
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from itertools import islice

import numpy as np

from gridgames.errors import InputError, unknown
from gridgames.games.inputs.numerals import decimal_marks, is_blank, parse_number
from gridgames.games.inputs.sheets import Cell, Row, Sheet, open_sheets
from gridgames.games.inputs.stamps import parse_stamp
from gridgames.games.inputs.text import PathLike, file_error, quoted

Column = str | tuple[str, ...]

MAX_TITLE_ROWS = 100

_UNIT = (
    r"[kmg]?(?:wh?|va?|varh?|a)|(?:kilo|mega)?watts?(?:[- ]hours?)?|h|hrs?|hours?|mins?|minutes?"
    r"|s|days?|y|yrs?|years?|km|m|mi|miles?|ft|ohms?|p\.?u\.?|[km]?(?:usd|eur|[$€£])|cents|%|-"
)
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|(?:{_UNIT})(?: ?(?:/|per) ?(?:{_UNIT}))*", re.IGNORECASE)
_POWER = re.compile(r"(?<![a-z])[kmg]?wh?(?![a-z])")


def name_key(name: Cell) -> str:
    """A header without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", _text(name)).casefold()))


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _names(column: Column) -> tuple[str, ...]:
    return (column,) if isinstance(column, str) else column


class _Header:
    """A row of column names, with the units under it if the next row holds units."""

    def __init__(self, row: Row, following: Row | None) -> None:
        self.line = row[0]
        self.names = [_text(cell) for cell in row[1]]
        below = [_text(cell) for cell in following[1]] if following else []
        self.has_units = _are_units([cell for cell in below if cell])
        units = below if self.has_units else []
        self.units = [unit.strip("()[] ") for unit in units] + [""] * len(self.names)
        self.positions: dict[str, list[int]] = {}
        for position, (name, unit) in enumerate(zip(self.names, self.units, strict=False)):
            for key in {name_key(name), name_key(name + unit)} if name else ():
                self.positions.setdefault(key, []).append(position)

    def find(self, column: Column) -> list[int]:
        keys = (name_key(name) for name in _names(column))
        return next((self.positions[key] for key in keys if key in self.positions), [])

    def lacks(self, column: Column) -> str:
        wanted = _names(column)[0]
        present = [name for name in self.names if name]
        close = get_close_matches(wanted, present, n=1, cutoff=0.8)
        guess = f" (is it {quoted(close[0])}?)" if close else ""
        listing = ", ".join(map(quoted, present[:8])) + (", ..." if len(present) > 8 else "")
        return f"no column {wanted!r}{guess}; row {self.line} has {listing}"


def _are_units(cells: list[str]) -> bool:
    if cells and name_key(cells[0]) in ("unit", "units"):
        return True
    if len(cells) > 1 and set(cells) == {"-"}:
        return True
    # A lone letter, a dash or a bracketed number is as likely to be data.
    telling = any(len(cell) > 1 or cell in "%$€£W" for cell in cells)
    numeric = any(parse_number(cell, mark) is not None for cell in cells for mark in ".,")
    return telling and not numeric and all(_UNIT_CELL.fullmatch(cell) for cell in cells)


class Table:
    """The rows under a header. Made by `read_table`; `len(table)` counts the rows."""

    def __init__(
        self, path: PathLike, sheet: Sheet, header: _Header, rows: list[Row], decimal: str | None
    ) -> None:
        self.path = path
        self._sheet = sheet
        self._header = header
        self._rows = rows
        self._decimal = decimal

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def columns(self) -> list[str]:
        """The column names as the file spells them."""
        return [name for name in self._header.names if name]

    def has(self, column: Column) -> bool:
        """Whether the table has this column."""
        return bool(self._header.find(column))

    def unit(self, column: Column) -> str:
        """The column's entry in the units row, or an empty string."""
        return self._header.units[self._position(column)]

    def first(self, column: str) -> str:
        """The text of a column's first cell, to tell what kind of column it is."""
        cells, positions = self._rows[0][1], self._header.find(column)
        return _text(cells[positions[0]]) if positions and positions[0] < len(cells) else ""

    def line(self, row: int) -> int:
        """The number that the user's editor shows for a row."""
        return self._rows[row][0]

    def error(self, cause: str, row: int | None = None, column: Column | None = None) -> InputError:
        """The error to raise about the table, naming the file and, if given, row and column."""
        place = [f"sheet {self._sheet.name!r}"] if self._sheet.name else []
        if row is not None:
            place.append(f"row {self.line(row)}")
        if column is not None:
            found = self._header.find(column)
            place.append(f"column {self._header.names[found[0]] if found else _names(column)[0]!r}")
        return file_error(self.path, cause, *place)

    def texts(self, column: Column, *, blank: str | None = None, unique: bool = False) -> list[str]:
        """A column of names or labels, trimmed. Empty cells become `blank`, or else are refused."""
        texts = [unicodedata.normalize("NFC", _text(cell)) for cell in self._cells(column)]
        first: dict[str, int] = {}
        for row, text in enumerate(texts):
            if not text and blank is None:
                raise self.error("is blank", row, column)
            if unique and text and first.setdefault(text, row) != row:
                cause = f"{quoted(text)} is already in row {self.line(first[text])}"
                raise self.error(cause, row, column)
        if self._sheet.encoding_assumed and not all(map(str.isascii, texts)):
            cause = "read as Windows-1252; if its letters look wrong, save the file as UTF-8"
            warnings.warn(str(self.error(cause, column=column)), stacklevel=2)
        return [text or blank or "" for text in texts]

    def numbers(
        self,
        column: Column,
        *,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        whole: bool = False,
        blank: float | None = None,
    ) -> np.ndarray:
        """A column of finite floats. Empty and `NA` cells become `blank`, or else are refused."""
        cells = self._cells(column)
        self._check_unit(column)
        mark = self._decimal_mark(cells, column)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            value = parse_number(cell, mark)
            if value is None and blank is not None and is_blank(cell):
                values[row] = blank
                continue
            if value is None:
                cause = "is blank" if cell == "" else f"{quoted(cell)} is not a number"
                if parse_number(cell, "," if mark == "." else ".") is not None:
                    cause += f" with the decimal mark {mark!r} of the other rows"
            elif value < minimum:
                cause = f"{value:g} is " + ("negative" if minimum == 0 else f"below {minimum:g}")
            elif value > maximum:
                cause = f"{value:g} is above {maximum:g}"
            elif whole and not value.is_integer():
                cause = f"{value} is not a whole number"
            else:
                values[row] = value
                continue
            raise self.error(cause, row, column)
        return values

    def times(self, column: Column, clock: Column | None = None) -> list[datetime]:
        """A column of dates or timestamps, joined to the times of day in `clock` if given.

        Day and month are told apart by the column as a whole, or it is refused. The results carry
        a UTC offset only where the file does.
        """
        texts = self.texts(column)
        if clock is not None:
            days = (re.sub(r"[ T]00:00(:00)?$", "", text) for text in texts)
            texts = [f"{day} {time}" for day, time in zip(days, self.texts(clock), strict=True)]
        parsed = {text: parse_stamp(text) for text in set(texts)}
        stamps = []
        for row, text in enumerate(texts):
            if (stamp := parsed[text]) is None:
                cause = f"{quoted(text)} is not a date; write it like 2024-08-02 13:00"
                if re.fullmatch(r"\d{5}([.,]\d+)?", text):
                    cause += ", or format the spreadsheet's day numbers as dates"
                raise self.error(cause, row, column)
            stamps.append(stamp)
        readings = [stamp.month_first for stamp in stamps], [stamp.day_first for stamp in stamps]
        best, other = sorted(readings, key=lambda reading: reading.count(None))
        if None in best:
            row = best.index(None)
            cause = f"{quoted(texts[row])} orders day and month unlike the other rows"
            raise self.error(cause, row, column)
        if None not in other and best != other:
            row = next(row for row in range(len(best)) if best[row] != other[row])
            cause = f"{quoted(texts[row])} may be day first or month first; write year-month-day"
            raise self.error(cause, row, column)
        return [moment for moment in best if moment]

    def _position(self, column: Column) -> int:
        positions = self._header.find(column)
        if not positions:
            raise self.error(self._header.lacks(column))
        if len(positions) > 1:
            raise self.error(f"is in the header {len(positions)} times", column=column)
        return positions[0]

    def _cells(self, column: Column) -> list[Cell]:
        return self._cells_at(self._position(column))

    def _cells_at(self, position: int) -> list[Cell]:
        return [cells[position] if position < len(cells) else "" for _, cells in self._rows]

    def _check_unit(self, column: Column) -> None:
        name, unit = self._header.names[self._position(column)], self.unit(column)
        in_name, below = _POWER.findall(name.casefold()), _POWER.findall(unit.casefold())
        if in_name and below and in_name[-1] != below[-1]:
            raise self.error(f"the units row says {quoted(unit)}; which is it?", column=column)

    @cached_property
    def _marks_in_table(self) -> list[str]:
        return decimal_marks(cell for _, cells in self._rows for cell in cells)

    def _decimal_mark(self, cells: list[Cell], column: Column) -> str:
        if marks := [self._decimal] if self._decimal else decimal_marks(cells):
            return marks[0]
        comma_separated = self._sheet.delimiter == "," or len(self._header.names) == 1
        for row, cell in enumerate(cells):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point == comma:
                continue
            if len(self._marks_in_table) == 1:
                return self._marks_in_table[0]
            if "," in _text(cell) or not comma_separated:
                cause = (
                    f"{quoted(cell)} may be {point:g} or {comma:g}; "
                    "save it comma-separated, with decimal points and no thousands separators"
                )
                raise self.error(cause, row, column)
        return "."

    def _drop_total(self) -> None:
        """Drop a last row that is labelled as a total and does add up some column."""
        last = self._rows[-1][1]
        if not any(name_key(cell) in ("total", "totals", "sum", "grandtotal") for cell in last):
            return
        for position in range(len(last)):
            for mark in ".,":
                *parts, total = (parse_number(cell, mark) for cell in self._cells_at(position))
                if total and math.isclose(sum(filter(None, parts)), total, rel_tol=1e-3):
                    self._rows.pop()
                    return


def read_table(
    path: PathLike,
    columns: Sequence[Column],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read the table that has these columns from a CSV file or an .xlsx workbook.

    Args:
        path: The file. Its delimiter, encoding and decimal mark are detected.
        columns: The columns that must be there, at least one. The first row that has them all is
            the header. Titles above it, a units row below it, empty rows, `#` comment lines and a
            closing total are skipped. Other columns stay available through `Table.has`.
        sheet: The worksheet, needed only where several have these columns.
        encoding: The encoding of a CSV file with no byte-order mark, if not UTF-8 or Windows-1252.
        decimal: `"."` or `","`, for a file whose numbers leave it open.

    Raises:
        InputError: In one line that names the file, the row, the column and the cause.
    """
    if not columns or decimal not in (None, ".", ","):
        raise file_error(path, "read_table needs at least one column, and '.' or ',' as decimal")
    sheets = open_sheets(path, encoding)
    if sheet is not None:
        titles = [each.name for each in sheets if each.name]
        if sheet not in titles:
            raise file_error(path, str(unknown("sheet", sheet, titles)))
        sheets = [each for each in sheets if each.name == sheet]
    chosen, header, rows = _find_header(sheets, columns, path)
    rows.extend(chosen.rows)
    table = Table(path, chosen, header, [row for row in rows if not _is_comment(row)], decimal)
    if not table:
        raise table.error(f"has no rows under the header in row {header.line}")
    width = len(header.names)
    for row, (_, cells) in enumerate(table._rows):
        if chosen.delimiter and any(cells[width:]):
            cause = (
                f"has {len(cells)} cells but the header has {width}; "
                f"does a value hold an unquoted {chosen.delimiter!r}?"
            )
            raise table.error(cause, row)
    table._drop_total()
    return table


def _is_comment(row: Row) -> bool:
    first, *rest = row[1]
    return _text(first).startswith("# ") and not any(cell != "" for cell in rest)


def _find_header(
    sheets: list[Sheet], columns: Sequence[Column], path: PathLike
) -> tuple[Sheet, _Header, list[Row]]:
    """The sheet with these columns, its header, and the rows already taken from under it."""
    found: list[tuple[Sheet, _Header, list[Row]]] = []
    nearest: tuple[tuple[int, int], _Header] | None = None
    damage: InputError | None = None
    for sheet in sheets:
        try:
            top = list(islice(sheet.rows, MAX_TITLE_ROWS + 2))
        except InputError as error:  # quotes may make sense under another delimiter
            damage = damage or error
            continue
        for index, row in enumerate(top[: MAX_TITLE_ROWS + 1]):
            header = _Header(row, top[index + 1] if index + 1 < len(top) else None)
            present = sum(bool(header.find(column)) for column in columns)
            if present == len(columns):
                found.append((sheet, header, top[index + 1 + header.has_units :]))
                break
            likeness = present, sum(name[:1].isalpha() for name in header.names)
            if nearest is None or likeness > nearest[0]:
                nearest = likeness, header
    if len(found) > 1 and found[0][0].name:
        titles = " and ".join(repr(sheet.name) for sheet, _, _ in found)
        raise file_error(path, f"sheets {titles} each have the columns; keep one of them")
    if found:
        return max(found, key=lambda each: len(each[1].names))
    if damage or nearest is None:
        raise damage or file_error(path, "is empty")
    header = nearest[1]
    raise file_error(path, header.lacks(next(c for c in columns if not header.find(c))))
