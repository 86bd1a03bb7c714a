"""The figures and tables that a built-in game adds to a saved result."""

from __future__ import annotations

from collections.abc import Callable
from pkgutil import resolve_name

from gridgames.equilibria.outcome import Outcome
from gridgames.games.game import Game

#: By the game's class, the function `(game, outcome, progress)` that makes its files.
_MAKERS = {
    "gridgames.games.allocation.game.AllocationGame": (
        "gridgames.experiments.allocation.files:files"
    ),
    "gridgames.games.components.game.ComponentsGame": (
        "gridgames.experiments.components.files:files"
    ),
    "gridgames.games.community.game.CommunityGame": "gridgames.experiments.community.files:files",
}


def game_files(
    game: Game, outcome: Outcome | None, progress: Callable[[str], None] | None = None
) -> dict[str, bytes]:
    """The game's own files for this outcome, by name. Making them may take further solves."""
    maker = _MAKERS.get(f"{type(game).__module__}.{type(game).__qualname__}")
    if maker is None or outcome is None:
        return {}
    return resolve_name(maker)(game, outcome, progress)
