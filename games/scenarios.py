"""Scenario files: a game, its parameters and how to solve or sweep it, in TOML."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from gridgames.errors import InputError, unknown
from gridgames.games.catalog import GAMES, parameters_of
from gridgames.games.inputs.text import MAX_NESTING, PathLike, file_error, read_text
from gridgames.games.regulation import RegulatedParameters

FORMAT_VERSION = 1
MAX_CHARACTERS = 2_000_000

_NUMBER = (int, float)
_KEYS: dict[str, dict[str, Any]] = {
    "": {
        "format_version": int,
        "game": str,
        "case": str,
        "parameters": dict,
        "solve": dict,
        "sweep": dict,
    },
    "solve": {
        "concept": str,
        "method": str,
        "pessimistic": bool,
        "time_limit": _NUMBER,
        "restarts": int,
        "max_rounds": int,
        "damping": _NUMBER,
        "seed": int,
        "order": str,
        "inertia": _NUMBER,
        "noise": _NUMBER,
        "learning": _NUMBER,
    },
    "sweep": {"concepts": list, "vary": dict, "sample": dict, "samples": int, "replications": int},
}
_WORDS = {
    int: "a whole number",
    _NUMBER: "a number",
    str: "text in quotes",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)


@dataclass(frozen=True)
class Scenario:
    """A scenario file's content, with its paths made absolute."""

    game: str
    case: str | None
    parameters: Mapping[str, Any]
    solve: Mapping[str, Any]
    sweep: Mapping[str, Any]


def read_scenario(path: PathLike, game: str | None = None) -> Scenario:
    """Read and check a scenario file.

    Args:
        path: the TOML file.
        game: the game that the user named beside it. A scenario by itself never runs a `.py` file.
    """
    content = _parse(path)
    version = content.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise file_error(path, f"format_version is {version!r}; this release reads 1")
    _check_keys(path, "", content)
    for section in ("solve", "sweep"):
        _check_keys(path, section, content.get(section, {}))
    folder = Path(os.path.abspath(os.path.expanduser(path))).parent
    name = _game(path, folder, content.get("game"), game)
    values, sweep = dict(content.get("parameters", {})), dict(content.get("sweep", {}))
    try:
        parameters = parameters_of(name)
        fields, case = parameters.model_fields, content.get("case")
        for key in (*values, *sweep.get("sample", ())):
            if key not in fields and key not in RegulatedParameters.model_fields:
                raise unknown("parameter", key, fields)
        for key in set(sweep.get("vary", ())) - {"case", "concept", *fields}:
            raise unknown("parameter", key, fields)

        def located(given: Mapping[str, Any]) -> dict[str, Any]:
            kinds = {key: fields[key].annotation if key in fields else None for key in given}
            return {k: _locate(v, folder, _takes_paths(kinds[k])) for k, v in given.items()}

        values = located(values)
        if "vary" in sweep:
            sweep["vary"] = located(sweep["vary"])
        if name in GAMES:
            parameters(**{**GAMES[name].case_values(case), **values})
    except InputError as error:
        raise file_error(path, str(error)) from None
    return Scenario(name, case, values, content.get("solve", {}), sweep)


def _parse(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise file_error(path, f"is longer than the limit of {MAX_CHARACTERS:,} characters")
    too_deep = file_error(path, f"is nested deeper than the limit of {MAX_NESTING} levels")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        escape = "\\" in str(error) or "hex value" in str(error)
        advice = "; put a Windows path in single quotes" if escape else ""
        raise file_error(path, f"not valid TOML: {error}{advice}") from None
    level: list[Any] = [content]
    for _ in range(MAX_NESTING):
        nested = (v.values() if isinstance(v, dict) else v for v in level)
        level = [item for items in nested for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return content


def _check_keys(path: PathLike, section: str, table: Mapping[str, Any]) -> None:
    known, place = _KEYS[section], [f"[{section}]"] if section else []
    for key, value in table.items():
        if key not in known:
            home = next((name for name, keys in _KEYS.items() if key in keys), None)
            where = f"under [{home}]" if home else "at the top, before any [table]"
            cause = unknown("key", key, known) if home is None else f"{key} belongs {where}"
            raise file_error(path, str(cause), *place)
        if not isinstance(value, known[key]) or isinstance(value, bool) != (known[key] is bool):
            raise file_error(path, f"{key} must be {_WORDS[known[key]]}, not {value!r:.60}", *place)


def _game(path: PathLike, folder: Path, stated: str | None, named: str | None) -> str:
    if stated is None:
        if named is None:
            raise file_error(path, f'it names no game; add game = "{next(iter(GAMES))}", say')
        return named
    is_file = stated.lower().endswith((".py", ".json", ".mps"))
    if not is_file and stated not in GAMES:
        raise file_error(path, str(unknown("game", stated, GAMES)))
    found = os.path.normpath(folder / stated) if is_file else stated
    if named is not None:
        if found != (named if named in GAMES else os.path.abspath(named)):
            raise file_error(path, f"it is a scenario for {found}, not for {named}")
        return named
    if stated.lower().endswith(".py"):
        raise file_error(
            path,
            "a scenario cannot run Python code by itself; if you trust that file, name it: "
            f"{found} --scenario {os.fspath(path)}",
        )
    return found


def _takes_paths(kind: Any) -> bool:
    return kind is Path or any(_takes_paths(part) for part in get_args(kind))


def _locate(value: Any, folder: Path, is_path: bool) -> Any:
    """Make file names relative to `folder`. Other text counts as one if that file is there."""
    if isinstance(value, list):
        return [_locate(item, folder, is_path) for item in value]
    if isinstance(value, dict):
        return {key: _locate(item, folder, is_path) for key, item in value.items()}
    if not isinstance(value, str) or not value.strip() or value.lower() == "none":
        return value
    full = os.path.normpath(os.path.join(folder, os.path.expanduser(value)))
    suffix = os.path.splitext(value)[1][1:2].isalpha()
    if os.path.exists(full) and (is_path or suffix):
        return full
    if not is_path:
        return value
    if "," in value:  # several files, each perhaps as NAME=FILE
        return ",".join(_locate(part.strip(), folder, True) for part in value.split(","))
    name, equals, file = value.partition("=")
    if equals:
        return f"{name}={_locate(file.strip(), folder, True)}"
    return full if suffix or "/" in value else value
