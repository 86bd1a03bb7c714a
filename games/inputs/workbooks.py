"""The cells of an Excel workbook, as its user sees them."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import cache
from itertools import repeat
from typing import Any

from gridgames.errors import InputError
from gridgames.games.inputs.cells import (
    Cell,
    Formula,
    Percentage,
    Row,
    Sheet,
    check_size,
    filled,
    trimmed,
)
from gridgames.games.inputs.text import PathLike, file_error

MAX_UNPACKED_BYTES = 500_000_000

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_NO_VALUE = re.compile(rb"</f>\s*(?:<v ?/>|<v></v>|</c>)")


def worksheets(data: bytes, path: PathLike) -> list[Sheet]:
    """A sheet for each worksheet."""
    import openpyxl

    @cache
    def book(values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)

    def cells(name: str, values: bool) -> Any:
        sheet = book(values)[name]
        sheet.reset_dimensions()  # some programs store a size that cuts the table short
        return sheet.iter_rows()

    def rows(name: str) -> Iterator[Row]:
        try:
            # The streaming reader shows neither merged cells nor which cells are formulas.
            markup = archive.read(book(True)[name]._worksheet_path)
            check_size(path, rows=markup.count(b"<row"), cells=markup.count(b"<c "))
            doubtful = _NO_VALUE.search(markup) or (uncalculated and b"</f><v>0<" in markup)
            formulas = cells(name, False) if doubtful else repeat(())
            found = map(_row, cells(name, True), formulas, repeat(uncalculated))
            yield from _unmerged(enumerate(found, start=1), markup)
        except InputError:
            raise
        except Exception:
            raise file_error(path, f"sheet {name!r} is damaged") from None

    # On a damaged workbook openpyxl raises whatever its zip and XML layers do.
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
            raise file_error(path, f"unpacks to more than the limit of {limit}")
        index = "xl/workbook.xml"
        uncalculated = index in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read(index)
        return [
            Sheet(filled(rows(each.title), path), each.title, hidden=each.sheet_state != "visible")
            for each in book(True).worksheets
        ]
    except InputError:
        raise
    except Exception:
        cause = "is damaged, or is an archive but no .xlsx workbook; save it as .xlsx or CSV"
        raise file_error(path, cause) from None


def _row(cells: Any, formulas: Any, uncalculated: bool) -> list[Cell]:
    """Programs that write formulas leave their values out, or put 0 and ask for a calculation."""
    row = [_cell(cell) for cell in cells]
    for position, (cell, formula) in enumerate(zip(cells, formulas, strict=False)):
        unsaved = cell.value is None or (uncalculated and cell.value == 0)
        if formula.data_type == "f" and cell.data_type == "n" and unsaved:
            row[position] = Formula(formula.value if isinstance(formula.value, str) else "=")
    return row


def _unmerged(rows: Iterator[Row], markup: bytes) -> Iterator[Row]:
    """Repeat a text in each of the rows that it is merged across."""
    from openpyxl.utils import column_index_from_string

    starts: dict[int, dict[int, int]] = {}
    for letters, first, last in _MERGED_DOWN.findall(markup):
        position = column_index_from_string(letters.decode()) - 1
        starts.setdefault(int(first), {})[position] = int(last)
    running: dict[int, tuple[int, Cell]] = {}
    for number, cells in rows:
        running = {position: run for position, run in running.items() if run[0] >= number}
        for position, (_, text) in running.items() if any(cells) else ():
            cells += [""] * (position + 1 - len(cells))
            cells[position] = text
        for position, last in starts.get(number, {}).items():
            if position < len(cells) and isinstance(cells[position], str):
                running[position] = last, cells[position]
        yield number, cells


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percentage(value) if _shows_percent(cell.number_format) else float(value)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    elif value == datetime(1900, 1, 1):  # day 1.0, which is how 24:00 is stored
        value = timedelta(days=1)
    if isinstance(value, datetime):  # a fraction of a day is rarely a whole second
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return trimmed(str(value))


def _shows_percent(number_format: str) -> bool:
    """A sign that is quoted or escaped is only a label, and does not scale the number."""
    return "%" in number_format and "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)
