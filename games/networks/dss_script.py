"""An OpenDSS script as the commands that describe its circuit, and no others.

OpenDSS would also load libraries, start programs and write wherever a script says. So the script is
read here, and OpenDSS is given only the commands, classes and options in the lists below.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gridgames.errors import InputError, unknown
from gridgames.games.inputs import text as files
from gridgames.games.inputs.text import beside, blaming, file_error, quoted, read_bytes, read_text

MAX_REDIRECT_DEPTH = 20
MAX_FILES = 10_000

_CLASSES = (
    *("circuit", "vsource", "isource", "line", "linecode", "linegeometry", "linespacing"),
    *("wiredata", "cndata", "tsdata", "transformer", "autotrans", "xfmrcode", "regcontrol"),
    *("load", "loadshape", "growthshape", "xycurve", "spectrum", "tcc_curve", "capacitor"),
    *("reactor", "swtcontrol", "fuse", "recloser", "relay", "fault", "energymeter", "sensor"),
)
_SOURCES = ("generator", "pvsystem", "storage")
_OPTIONS = (
    *("loadmult", "defaultbasefrequency", "basefrequency", "frequency", "voltagebases"),
    *("earthmodel", "cktmodel", "allocationfactors", "cfactors", "allowduplicates", "controlmode"),
    *("reduceoption", "keeplist", "keepload", "zmag", "longlinecorrection", "numallociterations"),
)
_ON_AN_ELEMENT = ("new", "edit", "select", "enable", "disable", "open", "close", "batchedit")
_ON_THE_CIRCUIT = (
    *("calcvoltagebases", "setkvbase", "makebuslist", "reprocessbuses", "makeposseq", "reduce"),
    *("allocateloads", "remove", "reconductor", "interpolate", "rotate", "setbusxy"),
    "setloadandgenkv",
)
_VALUE = r""""[^"]*+"?|'[^']*+'?|\([^)]*+\)?|\[[^\]]*+\]?|\{[^}]*+\}?|(?:[^\s,=!/]|/(?!/))++"""
_PARAMETER = re.compile(rf"[\s,]*+(?:([^\s,=!\"'(\[{{/]++)\s*+=\s*+)?({_VALUE})")
_DATA_FILE = re.compile(
    r"""\b(file|(?:pq)?csv\w{0,4}|sng\w{0,4}|dbl\w{0,4}) ?= ?("[^"]*+"|'[^']*+'|[^\s,)\]}"']++)""",
    re.IGNORECASE,
)


class Command(NamedTuple):
    """What to tell OpenDSS, and where the script says it."""

    text: str
    path: Path
    line: int


class Vocabulary(NamedTuple):
    """OpenDSS's own names in lower case, and in its order, which settles abbreviations."""

    commands: Sequence[str]
    options: Sequence[str]
    classes: Sequence[str]


class Script:
    """Follows a script's redirects. Data files that it names are copied to `scratch`.

    Attributes:
        left_out: by kind, the elements that OpenDSS is not told of.
    """

    def __init__(self, vocabulary: Vocabulary, scratch: Path) -> None:
        self.left_out: dict[str, list[str]] = {}
        self._vocabulary = vocabulary
        self._scratch = scratch
        self._kind = ""
        self._variables: dict[str, str] = {}
        self._copies: dict[Path, str] = {}
        self._folder = Path()
        self._files = self._size = 0

    def commands(self, path: Path, depth: int = 0) -> Iterator[Command]:
        """The commands of this file and of those that it redirects to."""
        text = read_text(path).replace("\xa0", " ")
        self._folder, in_comment = path.parent, False
        self._files += 1
        self._spend(path, len(text))
        for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
            if in_comment or line.startswith("/*"):
                in_comment = "*/" not in line
                continue
            with blaming(path, f"line {number}"):
                word, rest = self._command(line, path)
                if word not in ("redirect", "compile"):
                    texts = list(self._translate(word, rest))
                elif depth == MAX_REDIRECT_DEPTH:
                    raise InputError(f"redirects go deeper than the limit of {depth} files")
                elif not (target := self._file(_first(rest)[1], ".dss")).is_file():
                    raise InputError(f"there is no file {quoted(_first(rest)[1])} to {word}")
            if word in ("redirect", "compile"):
                folder = self._folder
                yield from self.commands(target, depth + 1)
                self._folder = folder if word == "redirect" else target.parent
            else:
                yield from (Command(text, path, number) for text in texts)

    def copy(self, path: Path, binary: bool = False) -> str:
        """A plain name under which OpenDSS finds a data file, as UTF-8 if it is text."""
        if path not in self._copies:
            data = read_bytes(path) if binary else read_text(path).encode(errors="replace")
            self._spend(path, len(data))
            self._copies[path] = f"data{len(self._copies)}"
            (self._scratch / self._copies[path]).write_bytes(data)
        return self._copies[path]

    def _spend(self, path: Path, size: int) -> None:
        self._size += size
        if self._files > MAX_FILES or self._size > files.MAX_BYTES:
            limits = f"{MAX_FILES:,} redirects and {files.MAX_BYTES / 1e6:g} MB"
            raise file_error(path, f"takes the script past the limits of {limits}")

    def _file(self, name: str, suffix: str = "") -> Path:
        found = beside(self._folder, name)
        return found if found.suffix or not suffix else beside(self._folder, name + suffix)

    def _command(self, line: str, path: Path) -> tuple[str, str]:
        """A line's command in full, and its parameters."""
        if line.startswith("~"):
            line = f"more {line[1:]}"

        def substituted(variable: re.Match[str]) -> str:
            value = self._variables.get(variable[0].lower(), variable[0])
            self._spend(path, len(value))
            return value

        if "@" in line and not line.lower().startswith("var "):
            line = re.sub(r"@\w+", substituted, line)
        name, word, rest = _first(line)
        if name:  # `Load.a.kW=5`, or only `kW=5`
            element, dot, _ = name.rpartition(".")
            return ("edit", f"{element} {line[len(element) + 1 :]}") if dot else ("more", line)
        if not word:
            return "", ""
        return _in_full("command", word, self._vocabulary.commands), rest

    def _translate(self, word: str, rest: str) -> Iterator[str]:
        if word in _ON_AN_ELEMENT:
            yield from self._on_element(word, rest)
        elif word in ("more", "m") and self._kind in _CLASSES:
            yield f"more {self._with_copies(rest)}"
        elif word in ("set", "solve"):
            yield from self._options(rest)
            yield from ["solve"] if word == "solve" else ()
        elif word in ("buscoords", "latlongcoords"):
            yield f"{word} {self.copy(self._file(_first(rest)[1]))}"
        elif word in ("clear", "clearall"):
            self.left_out, self._kind = {}, ""
            yield "clear"
        elif word == "var":
            self._variables |= {name.lower(): value for name, value in _parameters(rest)}
        elif word == "cd":
            self._move(_first(rest)[1])
        elif word == "allocateloads" and any(f"{kind}s" in self.left_out for kind in _SOURCES):
            raise InputError("cannot allocate loads beside generators; save the circuit first")
        elif word in _ON_THE_CIRCUIT:
            yield f"{word} {self._with_copies(rest)}"

    def _on_element(self, word: str, rest: str) -> Iterator[str]:
        _, element, rest = _first(rest)
        kind, dot, name = element.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._kind, element)
        if kind not in _CLASSES and kind not in self._vocabulary.classes:
            raise unknown("class", kind[:60], self._vocabulary.classes)
        # OpenDSS names the reports that it writes after their elements.
        if not name or re.search(r'"|\.\.[/\\]', name):
            raise InputError(f"{quoted(element)} is no name for an element")
        self._kind = kind
        if kind in _CLASSES:
            yield f'{word} "{kind}.{name}" {self._with_copies(rest)}'
        elif word == "new" and not kind.endswith(("shape", "exp")):
            self.left_out.setdefault(f"{kind}s", []).append(name.lower())

    def _options(self, rest: str) -> Iterator[str]:
        for name, value in _parameters(rest):
            option = _in_full("option", name, self._vocabulary.options) if name else ""
            if option in _OPTIONS and '"' not in value:
                yield f'set {option}="{self._with_copies(value)}"'
            elif option == "datapath":
                self._move(value)
            elif option in ("class", "type"):
                self._kind = value.lower()
            elif option in ("object", "element"):
                yield from self._on_element("select", value)

    def _move(self, name: str) -> None:
        """Scripts often name a folder on their author's computer, which changes nothing here."""
        if self._file(name).is_dir():
            self._folder = self._file(name)

    def _with_copies(self, text: str) -> str:
        def copied(match: re.Match[str]) -> str:
            binary = match[1].lower().startswith(("sng", "dbl"))
            return f"{match[1]}={self.copy(self._file(_unquoted(match[2])), binary)}"

        end = 0
        while parameter := _PARAMETER.match(text, end):
            end = parameter.end()
        is_comment = text[end:].lstrip(" \t,").startswith(("!", "//"))
        return _DATA_FILE.sub(copied, text[:end] if is_comment else text)


def _in_full(what: str, word: str, known: Sequence[str]) -> str:
    word = word.lower()
    found = word if word in known else next((k for k in known if k.startswith(word)), None)
    if found is None:
        raise InputError(str(unknown(what, word[:60], known)).partition("; choose")[0])
    return found


def _unquoted(value: str) -> str:
    closing = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}.get(value[:1])
    return value[1:].removesuffix(closing) if closing else value


def _first(text: str) -> tuple[str, str, str]:
    """The first parameter's name, if it has one, its value, and the text after it."""
    found = _PARAMETER.match(text)
    return (found[1] or "", _unquoted(found[2]), text[found.end() :]) if found else ("", "", "")


def _parameters(text: str) -> Iterator[tuple[str, str]]:
    end = 0
    while found := _PARAMETER.match(text, end):
        yield found[1] or "", _unquoted(found[2])
        end = found.end()
