"""The rows under a header that are not data: comments, repeated headers, totals and notes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from statistics import fmean

from gridgames.games.inputs.cells import Cell, Formula, Row, cell_text, name_key
from gridgames.games.inputs.headers import Header, words
from gridgames.games.inputs.numerals import is_number, parse_number, split_unit

_NOTE = re.compile(r"[#*©†]+ |\*+[^\W\d]+ \w|(?:notes?|sources?|remarks?) ?\d? ?:", re.IGNORECASE)
_SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("total", "totals", "subtotal", "sum", "grandtotal", "summe", "gesamt"), sum),
    **dict.fromkeys(("average", "avg", "mean"), fmean),
    **dict.fromkeys(("max", "maximum", "peak"), max),
    **dict.fromkeys(("min", "minimum"), min),
}
_MOST_CLOSING_ROWS = 50
_WORDS_IN_A_SENTENCE = 4


def data_rows(rows: list[Row], header: Header) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the lines under them that were taken for notes with some doubt."""
    rows = [row for row in rows if not _is_comment(row) and not _repeats(row, header)]
    end, width = len(rows), sum(map(bool, header.names))
    doubtful: list[Row] = []
    while end > max(1, len(rows) - _MOST_CLOSING_ROWS):
        cells = [cell for cell in rows[end - 1][1] if cell != ""]
        first, numeric = cell_text(cells[0]), any(map(is_number, cells))
        is_short = len(cells) < max(width, 2)
        if _NOTE.match(first) and is_short and not numeric:
            doubtful = [] if first.endswith(":") else doubtful  # a heading marks what follows
        elif (_NOTE.match(first) and (is_short or not numeric)) or (
            len(cells) == 1 < width and _is_prose(first)
        ):
            doubtful.insert(0, rows[end - 1])
        else:
            break
        end -= 1
    rows = rows[:end]
    while end > max(1, len(rows) - len(_SUMMARIES)) and _summary(rows[end - 1]):
        end -= 1
    # A row of data may be named Total or Max too, so a summary has to come out right.
    while end < len(rows) and not _sums_up(rows[end], rows[:end]):
        end += 1
    return rows[:end], doubtful


def _is_comment(row: Row) -> bool:
    first, cells = row[1][0], row[1]
    return isinstance(first, str) and first[:2] == "# " and cells.count("") == len(cells) - 1


def _repeats(row: Row, header: Header) -> bool:
    """Files that were joined end to end keep their headers."""
    return row[1][0] == header.names[0] and row[1] == header.names


def _is_prose(text: str) -> bool:
    is_labelled = re.match(r"[^\W\d][\w ]*: ", text) is not None
    return is_labelled or sum(word.isalpha() for word in words(text)) >= _WORDS_IN_A_SENTENCE


def _summary(row: Row) -> Callable[[list[float]], float] | None:
    for cell in row[1]:
        for word in (name_key(cell), *words(cell_text(cell))[:3]):
            if word in _SUMMARIES:
                return _SUMMARIES[word]
    return None


def _sums_up(row: Row, above: list[Row]) -> bool:
    summary = _summary(row)
    verdicts = []
    for position, cell in enumerate(row[1]):
        if isinstance(cell, Formula):
            verdicts.append(bool(re.match(r"=(SUM|SUBTOTAL|AVERAGE|MAX|MIN)\(", cell.upper())))
        elif summary and is_number(split_unit(cell)[0]):
            column = [cells[position] for _, cells in above if position < len(cells)]
            verdicts.append(any(_gives(summary, column, cell, mark) for mark in ".,"))
    # The largest value of a column is often repeated by chance, and a sum is not.
    is_plain_total = any(_SUMMARIES.get(name_key(cell)) is sum for cell in row[1])
    has_gaps = sum(cell != "" for cell in row[1]) < sum(cell != "" for cell in above[-1][1])
    is_named = name_key(row[1][0]) in _SUMMARIES
    return any(verdicts) and (is_plain_total or has_gaps or (is_named and all(verdicts)))


def _gives(
    summary: Callable[[list[float]], float], column: list[Cell], cell: Cell, mark: str
) -> bool:
    result, *found = (parse_number(split_unit(each)[0], mark) for each in (cell, *column))
    parts = [part for part in found if part is not None and abs(part) < 1e300]
    return bool(result and parts and math.isclose(summary(parts), result, rel_tol=5e-3))
