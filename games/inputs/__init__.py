"""Readers for the files that users bring. Bad input raises `InputError`, in one line."""

from gridgames.games.inputs.documents import read_json
from gridgames.games.inputs.headers import Quantity
from gridgames.games.inputs.loads import LoadSource, read_loads
from gridgames.games.inputs.tables import Table, read_table
from gridgames.games.inputs.text import read_text

__all__ = ["LoadSource", "Quantity", "Table", "read_json", "read_loads", "read_table", "read_text"]
