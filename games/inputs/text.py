"""Text files, in whatever encoding and line ends they were saved with."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridgames.errors import InputError, InputWarning
from gridgames.games.provenance import note_input

PathLike = str | os.PathLike[str]

MAX_BYTES = 100_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile(r"[\x00-\x08]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def file_error(path: PathLike, cause: str, *place: str) -> InputError:
    """The one-line error `file, place, place: cause`."""
    where = ", ".join([os.fspath(path), *place])
    return InputError(" ".join(f"{where}: {cause}".splitlines()))


def warn(about: InputError) -> None:
    """Say in an error's words what does not stop the reading."""
    warnings.warn(str(about), InputWarning, stacklevel=2)


@contextmanager
def blaming(path: PathLike, *place: str) -> Iterator[None]:
    """Put the file's name before any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise file_error(path, str(error), *place) from None


def beside(folder: Path, name: str) -> Path:
    """The file that another file names, perhaps with Windows' backslashes and letter case."""
    exact = folder / (name if "\0" in name else os.path.expanduser(name))
    if os.path.exists(exact):
        return exact
    found = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not os.path.exists(found / part):
            try:
                [part] = [n for n in os.listdir(found) if n.casefold() == part.casefold()]
            except (OSError, ValueError):
                return exact
        found /= part
    return found


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def read_bytes(path: PathLike, limit: int | None = None) -> bytes:
    """The content of a file of at most `limit` bytes, by default `MAX_BYTES`."""
    limit = limit or MAX_BYTES
    try:
        with Path(os.path.expanduser(path)).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > limit else file.read((size or min(limit, MAX_BYTES)) + 1)
    except FileNotFoundError:
        raise file_error(path, "no such file") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):
            raise file_error(path, "is a directory, not a file") from None
        raise file_error(path, f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if max(size, len(data)) > limit:
        raise file_error(path, f"is larger than the limit of {limit / 1e6:g} MB")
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
        text, assumed = _legacy(data), True
    if _BINARY.search(text):
        raise file_error(path, "holds binary data, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return _unfenced(re.sub(r"\r\r?\n|\r", "\n", text)), assumed


def _legacy(data: bytes) -> str:
    """Windows-1252, or UTF-8 into which a few bytes of it were pasted."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(text) - len(text.encode("utf-8", errors="ignore").decode())
    if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * strays:
        return data.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="replace"), text
    )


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
