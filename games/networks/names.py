"""Names of buses and lines as people type and sort them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

from gridgames.agents.feeders import listed
from gridgames.errors import InputError


def natural(name: str) -> list[tuple[str, int]]:
    """A sort key that puts `L9` before `L10`."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name)]


def matcher(what: str, known: Collection[str]) -> Callable[[str], str]:
    """A function from a name to the known one that it means, whatever its case."""
    exact, folded = set(known), {name.casefold(): name for name in known}

    def match(name: str) -> str:
        if name in exact:
            return name
        if name.casefold() not in folded:
            raise InputError(f"{what} {name!r} is not among {listed(sorted(exact, key=natural))}")
        return folded[name.casefold()]

    return match
