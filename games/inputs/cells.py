"""The cells of a table, whichever kind of file holds them, and how many there may be."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from gridgames.games.inputs.text import PathLike, file_error

Cell = str | float
Row = tuple[int, list[Cell]]

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000

_INVISIBLE = str.maketrans("\xa0\u2007\u202f", "   ", "\u200b\u200e\u200f\ufeff\xad")


class Percentage(float):
    """A share that a spreadsheet shows as a percentage: 0.076 for 7.6%."""


class Formula(str):
    """A formula that was saved without its value."""


@dataclass
class Sheet:
    """One way to read a file: a worksheet, or the text split at one delimiter.

    `rows` gives, once, each row that is not empty, with the number that an editor shows for it.
    """

    rows: Iterator[Row]
    name: str | None = None
    delimiter: str | None = None
    encoding_assumed: bool = False
    hidden: bool = False


def trimmed(text: str) -> str:
    """A cell's text with plain spaces, none around it, and no invisible marks."""
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip()


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def name_key(name: Cell) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", cell_text(name)).casefold()))


def check_size(path: PathLike, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise file_error(path, f"has more than the limit of {limit:,} {what}")


def filled(rows: Iterator[Row], path: PathLike) -> Iterator[Row]:
    """The rows that are not empty, within the limits."""
    count = 0
    for number, cells in rows:
        count += len(cells)
        if count > MAX_CELLS or len(cells) > MAX_COLUMNS or number > MAX_ROWS:
            check_size(path, number, len(cells), count)
        if cells.count("") < len(cells):
            yield number, cells
