"""The rows of cells in a file, before any header is known."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from gridgames.games.inputs.cells import Row, Sheet, check_size, filled, trimmed
from gridgames.games.inputs.text import PathLike, decode, file_error, read_bytes
from gridgames.games.inputs.workbooks import worksheets

# On a tie the first wins, so a single column of decimal commas stays in one piece.
_DELIMITERS = ";,\t|"


def open_sheets(path: PathLike, encoding: str | None = None) -> list[Sheet]:
    """Every way to read the file. Its content tells the format, not its extension."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return worksheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(path, "is an old or password-protected workbook; save it as .xlsx or CSV")
    if data.startswith(b"\x1f\x8b"):
        raise file_error(path, "is compressed; unpack it first")
    text, assumed = decode(data, path, encoding)
    delimiters = _DELIMITERS
    if declared := re.match(r'"?sep=([^\s"]|\t)"?[ ,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiters, text = declared[1], text[declared.end() :]
    lines = text.count("\n")
    check_size(path, rows=lines, cells=lines + max(map(text.count, delimiters)))
    return [
        Sheet(filled(_split(text, delimiter, path), path), None, delimiter, assumed)
        for delimiter in delimiters
    ]


def _split(text: str, delimiter: str, path: PathLike) -> Iterator[Row]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text)
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    clean = _unguarded if '="' in text else str.strip if text.isascii() else trimmed
    line = 1
    try:
        for cells in reader:
            if ended:
                raise file_error(path, "a quotation mark is never closed", f"row {line}")
            yield line, [clean(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        cause = "a cell is too long; is a quotation mark never closed?"
        raise file_error(path, cause, f"row {line}") from None


def _unguarded(cell: str) -> str:
    """Exports write `="007"` to make Excel keep the zeros."""
    cell = trimmed(cell)
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell
