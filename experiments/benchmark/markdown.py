"""Tables and figures of merit as Markdown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def number(value: float) -> str:
    """Two or three significant digits, which is all that a timing has."""
    if not math.isfinite(value):
        return "-"
    places = next((k for k, least in enumerate((99.5, 9.95, 0.0995)) if abs(value) >= least), 3)
    return f"{value:,.{places}f}"


def target(text: str, met: bool) -> str:
    return f"- {text}: {'met' if met else 'MISSED'}."
