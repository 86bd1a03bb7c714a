"""For linear followers whose leader only caps their decisions and sets their costs."""

from __future__ import annotations

from gridgames.equilibria.bilevel import Bilevel
from gridgames.equilibria.methods import alternation
from gridgames.equilibria.methods.caps import Tolled, with_tolls
from gridgames.equilibria.methods.search import Search


def refusal(problem: Bilevel) -> str | None:
    tolled = with_tolls(problem)
    return tolled if isinstance(tolled, str) else None


def run(search: Search) -> None:
    tolled = with_tolls(search.problem)
    assert isinstance(tolled, Tolled)
    alternation.run(search, tolled)
    search.start_proof()
