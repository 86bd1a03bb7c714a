"""Which files a game was built from, and their hashes."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridgames.games.game import Game

_RECORDS: ContextVar[tuple[dict[str, str], ...]] = ContextVar("records", default=())


@contextmanager
def recording() -> Iterator[dict[str, str]]:
    """The SHA-256 of each file that is read meanwhile, by its absolute path."""
    hashes: dict[str, str] = {}
    token = _RECORDS.set((*_RECORDS.get(), hashes))
    try:
        yield hashes
    finally:
        _RECORDS.reset(token)


def note_input(path: str | os.PathLike[str], content: bytes) -> None:
    """Tell whoever is recording that a file was read."""
    for hashes in _RECORDS.get():
        hashes[os.path.abspath(os.path.expanduser(path))] = hashlib.sha256(content).hexdigest()


def stamped(game: Game, hashes: dict[str, str]) -> Game:
    """The game, knowing the files that were read for it and those that its parameters name."""
    named = [value for value in game.parameters.values() if isinstance(value, str | os.PathLike)]
    paths = {os.path.abspath(name) for name in named if os.path.splitext(name)[1]} - set(hashes)
    found = {path: digest for path in sorted(paths) if (digest := file_hash(path))}
    game.input_hashes = {**game.input_hashes, **hashes, **found}
    return game


def file_hash(path: str) -> str | None:
    """The file's SHA-256 as it is now; None if there is no such file to read."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
