"""The one reader for every table that users bring, from CSV or Excel.

    table = read_table(path, columns=["name", ("cost_usd", "cost")])
    names = table.texts("name", unique=True)
    costs = table.numbers(("cost_usd", "cost"), minimum=0)
    lives = table.numbers("life_years", blank=30) if table.has("life_years") else None
    loads = table.numbers(Quantity(("load", "demand"), ("kW",)))  # also from `Load (MW)`
    raise table.error("is not a known feeder", row=3, column="feeder")

A column is given by its name, or by a tuple of names of which the first that is present counts.
Names match whatever their case, spaces and punctuation: `Cost (USD)` is `cost_usd`, and so is
`Cost` above a units row that says `USD`. A `Quantity` is found in any unit and converted.
Rows are counted from 0 here, as in the arrays returned; messages show the row number that the
user's editor does.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from gridgames.errors import InputError, unknown
from gridgames.games.inputs.amounts import Scale
from gridgames.games.inputs.cells import Cell, Formula, Percentage, Row, Sheet, cell_text, name_key
from gridgames.games.inputs.headers import Column, Header, Quantity, find_header, first_name
from gridgames.games.inputs.margins import data_rows
from gridgames.games.inputs.numerals import decimal_marks, is_blank, parse_number, split_unit
from gridgames.games.inputs.sheets import open_sheets
from gridgames.games.inputs.stamps import parse_stamp
from gridgames.games.inputs.text import PathLike, file_error, quoted, warn

_POWER = re.compile(r"(?<![a-z])[kmg]?wh?(?![a-z])")
_UNSAVED = "is a formula with no saved value; open the workbook in Excel and save it"


class Table:
    """The rows under a header. Made by `read_table`; `len(table)` counts the rows."""

    def __init__(
        self, path: PathLike, sheet: Sheet, header: Header, rows: list[Row], decimal: str | None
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

    def can_read(self, column: Column) -> bool:
        """Whether it has this column and, for a quantity, in a unit that can be converted."""
        return self._header.can_read(column)

    def candidates(self, column: Column) -> list[str]:
        """The names of the columns that could be this one."""
        return [self._header.names[position] for position in self._header.find(column)]

    def others(self, known: Sequence[Column]) -> list[str]:
        """The names of the columns that are none of these."""
        taken = {position for column in known for position in self._header.find(column)}
        return [name for k, name in enumerate(self._header.names) if name and k not in taken]

    def refuse_misspelt(self, known: Sequence[Column]) -> None:
        """Refuse a column that is nearly one of these, where that one would pass for absent."""
        absent = {name_key(first_name(c)): first_name(c) for c in known if not self.has(c)}
        for name in self.others(known):
            for key in get_close_matches(name_key(name), absent, n=1, cutoff=0.85):
                raise self.error(f"unknown column {quoted(name)} (did you mean {absent[key]!r}?)")

    def scale(self, quantity: Quantity) -> Scale:
        """The unit that the column states, and the one that `numbers` gives it in."""
        position = self._position(quantity)
        try:
            in_name = self._header.matches(quantity)[0].unit
            return Scale(quantity, in_name, self._header.units[position])
        except InputError as error:
            raise self.error(str(error), column=quantity) from None

    def unit(self, column: Column) -> str:
        """The column's entry in the units row, or an empty string."""
        return self._header.units[self._position(column)]

    def first(self, column: str) -> str:
        """The text of a column's first cell, to tell what kind of column it is."""
        cells, positions = self._rows[0][1], self._header.find(column)
        return cell_text(cells[positions[0]]) if positions and positions[0] < len(cells) else ""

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
            name = self._header.names[found[0]] if found else first_name(column)
            place.append(f"column {quoted(name)}")
        return file_error(self.path, cause, *place)

    def texts(self, column: Column, *, blank: str | None = None, unique: bool = False) -> list[str]:
        """A column of names or labels, trimmed. Empty cells become `blank`, or else are refused."""
        texts = [unicodedata.normalize("NFC", cell_text(cell)) for cell in self._cells(column)]
        first: dict[str, int] = {}
        for row, text in enumerate(texts):
            if not text and blank is None:
                raise self.error("is blank", row, column)
            if unique and text and first.setdefault(text, row) != row:
                cause = f"{quoted(text)} is already in row {self.line(first[text])}"
                raise self.error(cause, row, column)
        if self._sheet.encoding_assumed and not all(map(str.isascii, texts)):
            cause = "read as Windows-1252; if its letters look wrong, save the file as UTF-8"
            warn(self.error(cause, column=column))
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
        cells, factors = self._amounts(column)
        mark = self._decimal_mark(cells, column)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            value = parse_number(cell, mark)
            if value is not None and factors:
                value *= factors[row]
            if value is None and blank is not None and is_blank(cell):
                values[row] = blank
                continue
            if value is None:
                cause = "is blank" if cell == "" else f"{quoted(cell)} is not a number"
                if parse_number(cell, "," if mark == "." else ".") is not None:
                    cause += f" with the decimal mark {mark!r} of the other rows"
            elif not math.isfinite(value):
                cause = f"{quoted(cell)} is too large"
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
            first, second = (self._header.names[position] for position in positions[:2])
            if name_key(first) != name_key(second):
                cause = f"{quoted(first)} and {quoted(second)} could each be {first_name(column)!r}"
                raise self.error(cause)
            raise self.error(f"is in the header {len(positions)} times", column=column)
        return positions[0]

    def _cells(self, column: Column) -> list[Cell]:
        position = self._position(column)
        found = [cells[position] if position < len(cells) else "" for _, cells in self._rows]
        for row, cell in enumerate(found if self._sheet.name else ()):
            if isinstance(cell, Formula):
                raise self.error(f"{quoted(cell)} {_UNSAVED}", row, column)
        return found

    def _amounts(self, column: Column) -> tuple[list[Cell], list[float]]:
        """The cells without their units and, for a quantity, what converts each."""
        cells = self._cells(column)
        if not isinstance(column, Quantity):
            self._check_unit(column)
            return cells, []
        scale, known, factors = self.scale(column), {}, []
        for row, cell in enumerate(cells):
            if isinstance(cell, Percentage):
                cell = f"{cell * 100:.15g}%"
                cells[row], unit = float(cell[:-1]), "%"
            else:
                cells[row], unit = split_unit(cell)
            if unit not in known and not is_blank(cell):
                try:
                    known[unit] = scale.factor(unit)
                except InputError as error:
                    if not unit:
                        raise self.error(str(error), column=column) from None
                    raise self.error(f"{quoted(cell)} {error}", row, column) from None
            factors.append(known.get(unit, 1.0))
        return cells, factors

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
        if any(cell_text(cell).startswith("$") for cell in self._cells(column)):
            return "."  # whoever puts the sign first writes $1,300.50
        comma_separated = self._sheet.delimiter == "," or len(self._header.names) == 1
        for row, cell in enumerate(cells):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point == comma:
                continue
            if len(self._marks_in_table) == 1:
                return self._marks_in_table[0]
            if "," in cell_text(cell) or not comma_separated:
                cause = (
                    f"{quoted(cell)} may be {point:g} or {comma:g}; "
                    "save it comma-separated, with decimal points and no thousands separators"
                )
                raise self.error(cause, row, column)
        return "."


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
            the header. Titles above it, a units row below it, empty rows, `#` comment lines, and
            closing totals and notes are skipped. Other columns stay available through `Table.has`.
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
    chosen, header, rows = find_header(sheets, columns, path)
    rows, notes = data_rows([*rows, *chosen.rows], header)
    table = Table(path, chosen, header, rows, decimal)
    if not table:
        raise table.error(f"has no rows under the header in row {header.line}")
    width = len(header.names)
    for row, (_, cells) in enumerate(rows):
        if chosen.delimiter and any(cells[width:]):
            cause = (
                f"has {len(cells)} cells but the header has {width}; "
                f"does a value hold an unquoted {chosen.delimiter!r}?"
            )
            raise table.error(cause, row)
    for line, cells in notes:
        note = quoted(next(filter(None, cells)))
        warn(table.error(f"row {line}, {note}, is left out as a note"))
    return table
