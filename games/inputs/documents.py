"""The one loader of JSON, and the one of TOML."""

from __future__ import annotations

import json
import math
import re
import sys
import tomllib
from typing import Any

from gridgames.errors import InputError
from gridgames.games.inputs.text import PathLike, decode, file_error, quoted, read_bytes

MAX_NESTING = 100
MAX_TOML_CHARACTERS = 2_000_000

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_BRACKET = re.compile(r"[\[\]{}]")
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)
# A no-break space, as web pages and word processors leave them, outside strings and comments.
_PASTED_SPACE = re.compile(
    r'''("""[\s\S]*?(?:"""|\Z)|\'\'\'[\s\S]*?(?:\'\'\'|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)'''
    r"|[\xa0\u202f]"
)


def read_json(path: PathLike, *, finite: bool = True) -> Any:
    """The content of a JSON file, as `parse_json` gives it."""
    text, encoding_assumed = decode(read_bytes(path), path)
    if not text.strip():
        raise file_error(path, "is empty")
    try:
        return parse_json(text, path, finite=finite)
    except InputError as error:
        if encoding_assumed and "not valid JSON" in str(error):
            raise InputError(f"{error}; it is not UTF-8, so save it as that first") from None
        raise


def read_stored(path: PathLike) -> Any:
    """A JSON file that gridgames wrote, which has to open whatever its size."""
    text, _ = decode(read_bytes(path, sys.maxsize), path)
    try:
        return parse_json(text, path, finite=False)
    except InputError as error:
        raise InputError(f"{error}; the file is damaged") from None


def parse_json(text: str, path: PathLike, *, finite: bool = True) -> Any:
    """JSON from the file `path`. Repeated keys are refused, and with `finite`, NaN and infinity."""
    depth = 0
    for bracket in _BRACKET.finditer(_STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            raise _too_deep(path)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise file_error(path, f"the key {quoted(key)} appears twice in one object")
            members[key] = value
        return members

    def checked(token: str) -> float:
        if not math.isfinite(number := float(token)):
            position = _STRING.sub(lambda match: " " * len(match[0]), text).find(token)
            line = text.count("\n", 0, position) + 1
            raise file_error(path, f"{quoted(token)} is not a finite number", f"line {line}")
        return number

    def whole(token: str) -> int:
        if len(token) > 300:
            checked(token)
        return int(token)

    real = checked if finite else float
    try:
        return json.loads(
            text, object_pairs_hook=unique, parse_constant=real, parse_float=real, parse_int=whole
        )
    except json.JSONDecodeError as error:
        cause, rest = error.msg, text[error.pos : error.pos + 2]
        if rest.startswith(("//", "/*", "#")):
            cause = "JSON has no comments"
        elif rest.startswith(("]", "}")) and text[: error.pos].rstrip()[-1:] == ",":
            cause = "remove the comma before the closing bracket"
        elif rest.startswith(("'", "“", "”")):
            cause = 'write text in straight double quotes, "like this"'
        place = f"line {error.lineno}", f"column {error.colno}"
        raise file_error(path, f"not valid JSON ({cause})", *place) from None


def read_toml(path: PathLike) -> dict[str, Any]:
    """The content of a TOML file."""
    text = decode(read_bytes(path), path)[0]
    if len(text) > MAX_TOML_CHARACTERS:
        raise file_error(path, f"is longer than the limit of {MAX_TOML_CHARACTERS:,} characters")
    if _DEEP_KEY.search(text):
        raise _too_deep(path)
    try:
        content = tomllib.loads(_PASTED_SPACE.sub(lambda match: match[1] or " ", text))
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise file_error(path, f"not valid TOML: {error}{_advice(str(error), text)}") from None
    level: list[Any] = [content]
    for _ in range(MAX_NESTING):
        nested = (v.values() if isinstance(v, dict) else v for v in level)
        level = [item for items in nested for item in items if isinstance(item, dict | list)]
    if level:
        raise _too_deep(path)
    return content


def _advice(problem: str, text: str) -> str:
    if "\\" in problem or "hex value" in problem:
        return "; put a Windows path in single quotes"
    number = re.search(r"at line (\d+)", problem)
    line = text.rstrip().split("\n")[int(number[1]) - 1 if number else -1 :] or [""]
    value = line[0].partition("=")[2].strip()
    if re.match(r"\d+,\d", value):
        return "; write numbers with a decimal point and no commas"
    if value.lower().startswith(("true", "false", "yes", "no")):
        return "; write true or false, in lower case, and text in quotes"
    if value[:1].isalpha() or value.startswith(("“", "‘")):
        return '; write text in straight quotes, "like this"'
    return ""


def _too_deep(path: PathLike) -> InputError:
    return file_error(path, f"is nested deeper than the limit of {MAX_NESTING} levels")
