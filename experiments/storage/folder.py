"""What every result's folder has beside its own files: the archive, the report and the manifest."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridgames.experiments.storage.archive import ARCHIVE, archive_bytes
from gridgames.experiments.storage.manifest import versions, write_folder
from gridgames.experiments.storage.report import page


def write_result(
    folder: Path,
    result: Any,
    files: Mapping[str, bytes],
    finding: str,
    tables: str,
    made: Mapping[str, Any],
    pictures: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """Write a result's folder, and return its files.

    Args:
        files: its own, by name.
        finding, tables: the report's opening sentences, and its HTML.
        made: its `parameters`, `options` and `input_hashes`; also its `seed` and `versions`, where
            those are not the options' and today's.
        pictures: for the report, by caption; by default the PNGs among the files.
    """
    about = {"kind": type(result).__name__.lower(), "game": result.game, **made}
    about.setdefault("seed", made["options"].get("seed"))
    about.setdefault("versions", versions())
    if pictures is None:
        pictures = {name[:-4]: content for name, content in files.items() if name.endswith(".png")}
    more = {ARCHIVE: archive_bytes(result), "report.html": page(finding, pictures, tables, about)}
    return write_folder(folder, {**files, **more}, about)
