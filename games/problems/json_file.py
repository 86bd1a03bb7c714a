"""Bilevel problems written as JSON."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gridgames.errors import InputError, unknown
from gridgames.games.inputs.documents import read_json
from gridgames.games.inputs.text import PathLike, file_error, quoted
from gridgames.games.problems.description import (
    BilevelProblem,
    Level,
    Polynomial,
    Row,
    Variable,
    as_bound,
)

_SENSES = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "==": "==", "=": "=="}


class _Field:
    """A value in the file that knows where it stands, for the sake of messages."""

    def __init__(self, value: Any, path: PathLike, place: str = "") -> None:
        self.value = value
        self.path = path
        self.place = place

    def error(self, cause: str) -> InputError:
        return file_error(self.path, cause, *([self.place] if self.place else []))

    def _expect(self, kind: Any, described: str) -> Any:
        if not isinstance(self.value, kind) or isinstance(self.value, bool):
            found = "null" if self.value is None else quoted(self.value)
            raise self.error(f"must be {described}, not {found}")
        return self.value

    def entries(self) -> dict[str, _Field]:
        prefix = f"{self.place}." if self.place else ""
        members = self._expect(dict, "an object")
        return {key: _Field(value, self.path, prefix + key) for key, value in members.items()}

    def members(self, required: Sequence[str], optional: Sequence[str]) -> dict[str, _Field]:
        known = [*required, *optional]
        members: dict[str, _Field] = {}
        for written, member in self.entries().items():
            key = written.strip().casefold()
            if key not in known:
                raise self.error(str(unknown("key", written[:60], known)))
            if members.setdefault(key, member) is not member:
                raise self.error(f"the key {key!r} appears twice")
        for key in required:
            if key not in members:
                raise self.error(f"the key {key!r} is missing")
        return members

    def items(self) -> list[_Field]:
        values = self._expect(list, "a list")
        return [_Field(value, self.path, f"{self.place}[{i}]") for i, value in enumerate(values)]

    def number(self) -> float:
        return float(self._expect(int | float, "a number"))

    def text(self) -> str:
        text = self._expect(str, "text").strip()
        if not text or not text.isprintable():
            raise self.error(f"must be a line of text, not {quoted(self.value)}")
        return text

    def choice(self, what: str, known: Collection[str]) -> str:
        if (text := self.text().casefold()) not in known:
            raise self.error(str(unknown(what, text[:60], filter(str.isascii, known))))
        return text

    def flag(self) -> bool:
        if self.value not in (True, False):
            raise self.error(f"must be true or false, not {quoted(self.value)}")
        return bool(self.value)


def read_json_problem(path: PathLike) -> BilevelProblem:
    """The problem in a JSON file. Its `expected` and `source` are not looked at."""
    top = _Field(read_json(path), path).members(
        ("variables", "leader", "follower"), ("name", "source", "expected")
    )
    levels = {"leader": Level(), "follower": Level()}
    names: set[str] = set()
    for entry in top["variables"].items():
        members = entry.members(("name", "owner"), ("lb", "ub", "integer"))
        variable = _variable(members)
        if variable.name in names:
            raise entry.error(f"a second variable is named {quoted(variable.name)}")
        names.add(variable.name)
        levels[members["owner"].choice("owner", levels)].variables.append(variable)
    if not names:
        raise top["variables"].error("is empty")
    for owner, level in levels.items():
        members = top[owner].members(("objective",), ("constraints",))
        terms = members["objective"].members((), ("constant", "linear", "quadratic"))
        level.objective = _polynomial(terms, names)
        entries = members["constraints"].items() if "constraints" in members else []
        level.rows = [_row(entry, f"constraint_{i}", names) for i, entry in enumerate(entries)]
    title = top["name"].value if "name" in top else None
    name = " ".join(title.split()) if isinstance(title, str) else ""
    return BilevelProblem(name or Path(path).stem, levels["leader"], levels["follower"])


def _variable(members: dict[str, _Field]) -> Variable:
    def bound(key: str, none: float) -> float:
        if key not in members or members[key].value is None:
            return none
        if (value := as_bound(members[key].number())) == -none:
            raise members[key].error("is infinite on the wrong side")
        return value

    lower, upper = bound("lb", -math.inf), bound("ub", math.inf)
    if lower > upper:
        raise members["lb"].error(f"{lower:g} is above ub, {upper:g}")
    integer = "integer" in members and members["integer"].flag()
    return Variable(members["name"].text(), lower, upper, integer)


def _row(entry: _Field, default_name: str, names: set[str]) -> Row:
    members = entry.members(("sense", "rhs"), ("linear", "quadratic", "name"))
    if "linear" not in members and "quadratic" not in members:
        raise entry.error("the key 'linear' is missing")
    sense, rhs = _SENSES[members["sense"].choice("sense", _SENSES)], members["rhs"].number()
    return Row(
        members["name"].text() if "name" in members else default_name,
        _polynomial(members, names),
        lower=-math.inf if sense == "<=" else rhs,
        upper=math.inf if sense == ">=" else rhs,
    )


def _polynomial(members: dict[str, _Field], names: set[str]) -> Polynomial:
    def declared(name: str, where: _Field) -> str:
        if name not in names:
            close = get_close_matches(name, sorted(names), n=1)
            guess = f" (did you mean {quoted(close[0])}?)" if close else ""
            raise where.error(f"{quoted(name)} is not among the variables{guess}")
        return name

    polynomial = Polynomial(members["constant"].number() if "constant" in members else 0.0)
    for key, entry in members["linear"].entries().items() if "linear" in members else ():
        name = declared(key.strip(), members["linear"])
        polynomial.linear[name] = polynomial.linear.get(name, 0.0) + entry.number()
    for entry in members["quadratic"].items() if "quadratic" in members else ():
        if len(parts := entry.items()) != 3:
            raise entry.error("must be [variable, variable, coefficient]")
        first, second = (declared(part.text(), part) for part in parts[:2])
        polynomial.quadratic.append((first, second, parts[2].number()))
    return polynomial
