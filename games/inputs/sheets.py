"""The rows of cells in a CSV file or an Excel workbook, before any header is known."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from gridgames.errors import InputError
from gridgames.games.inputs.text import PathLike, decode, file_error, read_bytes

Cell = str | float
Row = tuple[int, list[Cell]]

MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 500_000_000

# On a tie the first wins, so a single column of decimal commas stays in one piece.
_DELIMITERS = ";,\t|"


@dataclass
class Sheet:
    """One way to read a file: a worksheet, or the text split at one delimiter.

    `rows` gives, once, each row that is not empty, with the number that an editor shows for it.
    """

    rows: Iterator[Row]
    name: str | None = None
    delimiter: str | None = None
    encoding_assumed: bool = False


def open_sheets(path: PathLike, encoding: str | None = None) -> list[Sheet]:
    """Every way to read the file. Its content tells the format, not its extension."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(path, "is an old or password-protected workbook; save it as .xlsx or CSV")
    text, assumed = decode(data, path, encoding)
    delimiters = _DELIMITERS
    if declared := re.match(r'"?sep=([^\s"]|\t)"?[ ,;]*(?=\n)', text, re.IGNORECASE):
        delimiters, text = declared[1], text[declared.end() :]
    return [
        Sheet(_filled(_split(text, delimiter, path), path), None, delimiter, assumed)
        for delimiter in delimiters
    ]


def _filled(rows: Iterator[Row], path: PathLike) -> Iterator[Row]:
    count = 0
    for number, cells in rows:
        count += len(cells) or 1
        if count > MAX_CELLS:
            raise file_error(path, f"has more than the limit of {MAX_CELLS:,} cells")
        if any(cell != "" for cell in cells):
            yield number, cells


def _split(text: str, delimiter: str, path: PathLike) -> Iterator[Row]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text)
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if ended:
                raise file_error(path, "a quotation mark is never closed", f"row {line}")
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        cause = "a cell is too long; is a quotation mark never closed?"
        raise file_error(path, cause, f"row {line}") from None


def _worksheets(data: bytes, path: PathLike) -> list[Sheet]:
    import openpyxl

    # On a damaged workbook openpyxl raises whatever its zip and XML layers do.
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
                raise file_error(path, f"unpacks to more than the limit of {limit}")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:
        raise file_error(path, "is damaged, or is an archive but no .xlsx workbook") from None

    def rows(name: str) -> Iterator[Row]:
        try:
            sheet = book[name]
            sheet.reset_dimensions()  # some programs store a size that cuts the table short
            for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                yield number, [_cell(value) for value in values]
        except Exception:
            raise file_error(path, f"sheet {name!r} is damaged") from None

    return [Sheet(_filled(rows(sheet.title), path), sheet.title) for sheet in book.worksheets]


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime):  # a fraction of a day is rarely a whole second
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
