"""Text and JSON files, in whatever encoding and line ends they were saved with."""

from __future__ import annotations

import codecs
import json
import math
import os
import re
from pathlib import Path
from typing import Any

from gridgames.errors import InputError
from gridgames.games.provenance import note_input

PathLike = str | os.PathLike[str]

MAX_BYTES = 100_000_000
MAX_NESTING = 100

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile(r"[\x00-\x08]")
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]')


def file_error(path: PathLike, cause: str, *place: str) -> InputError:
    """The one-line error `file, place, place: cause`."""
    where = ", ".join([os.fspath(path), *place])
    return InputError(" ".join(f"{where}: {cause}".splitlines()))


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def read_bytes(path: PathLike) -> bytes:
    """The content of a file of at most `MAX_BYTES`."""
    try:
        with Path(os.path.expanduser(path)).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise file_error(path, "no such file") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):
            raise file_error(path, "is a directory, not a file") from None
        raise file_error(path, f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if too_large or len(data) > MAX_BYTES:
        raise file_error(path, f"is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    note_input(path, data)
    return data


def decode(data: bytes, path: PathLike, encoding: str | None = None) -> tuple[str, bool]:
    """The text with `\\n` line ends, and whether Windows-1252 had to be assumed for it."""
    declared = _marked_encoding(data) or encoding
    assumed = False
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise file_error(path, f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if declared:
            raise file_error(path, f"byte {error.start} is not valid {declared} text") from None
        text, assumed = data.decode("cp1252", errors="replace"), True
    if _BINARY.search(text):
        raise file_error(path, "holds binary data, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return _unfenced(re.sub(r"\r\r?\n|\r", "\n", text)), assumed


def _unfenced(text: str) -> str:
    """Text pasted with a Markdown code fence around it, with those two lines left empty."""
    opening = re.match(r"```\w* *(?=\n)", text)
    if opening and text.rstrip().endswith("\n```"):
        return text.rstrip()[opening.end() : -3]
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every Latin letter and digit.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 20:
            return encoding
    return None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` line ends.

    The encoding is that of the byte-order mark, else `encoding`, else UTF-8, else Windows-1252.
    """
    return decode(read_bytes(path), path, encoding)[0]


def read_json(path: PathLike) -> Any:
    """The content of a JSON file. Repeated keys and numbers that are not finite are refused."""
    text, encoding_assumed = decode(read_bytes(path), path)
    if not text.strip():
        raise file_error(path, "is empty")
    _check_nesting(text, path)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise file_error(path, f"the key {quoted(key)} appears twice in one object")
            members[key] = value
        return members

    def finite(token: str) -> float:
        if not math.isfinite(number := float(token)):
            line = text.count("\n", 0, _position_outside_strings(text, token)) + 1
            raise file_error(path, f"{quoted(token)} is not a finite number", f"line {line}")
        return number

    def whole(token: str) -> int:
        finite(token)
        return int(token)

    try:
        return json.loads(
            text,
            object_pairs_hook=unique,
            parse_constant=finite,
            parse_float=finite,
            parse_int=whole,
        )
    except json.JSONDecodeError as error:
        cause = error.msg
        if text[error.pos :].startswith(("//", "/*", "#")):
            cause = "JSON has no comments"
        elif text[error.pos :].startswith(("]", "}")) and text[: error.pos].rstrip()[-1:] == ",":
            cause = "remove the comma before the closing bracket"
        elif encoding_assumed:
            cause += "; it is not UTF-8, so save it as that first"
        place = f"line {error.lineno}", f"column {error.colno}"
        raise file_error(path, f"not valid JSON ({cause})", *place) from None


def _position_outside_strings(text: str, token: str) -> int:
    return _STRING_OR_BRACKET.sub(lambda match: " " * len(match[0]), text).find(token)


def _check_nesting(text: str, path: PathLike) -> None:
    depth = 0
    for match in _STRING_OR_BRACKET.finditer(text):
        depth += (match[0] in "[{") - (match[0] in "]}")
        if depth > MAX_NESTING:
            raise file_error(path, f"is nested deeper than the limit of {MAX_NESTING} levels")
