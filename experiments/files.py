"""Writing files safely: whole or not at all, and with text that stays text."""

from __future__ import annotations

import io
import json
import os
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridgames.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Refuse a folder that could not be created or written to. Creates nothing."""
    if not os.fspath(folder):
        raise InputError("the output folder needs a name")
    path = Path(folder)
    try:
        nearest = next(p for p in (path, *path.parents) if p.exists() or p.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"cannot write to {path}: {nearest} is not a folder")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    return path


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, so that a reader or a crash never meets half a file."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def json_text(value: Any) -> str:
    """Strict JSON, which has no NaN or Infinity."""
    return json.dumps(value, indent=2, allow_nan=False)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table's columns as UTF-8 CSV. Text that a spreadsheet would run gets a leading `'`."""
    safe = table.rename(columns=inert).astype(object).map(inert)
    return safe.to_csv(index=False, lineterminator="\r\n").encode("utf-8", "backslashreplace")


def png_bytes(figure: Figure) -> bytes:
    """The figure as a PNG."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150)
    return buffer.getvalue()


def inert(cell: Any) -> Any:
    """The cell as a CSV file holds it."""
    formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if formula else cell
