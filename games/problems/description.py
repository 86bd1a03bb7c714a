"""A bilevel problem as plain data, whichever file it came from."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

# Solvers, and the files written for them, take a bound this large to mean none.
_INFINITY = 1e20


def as_bound(value: float) -> float:
    """A bound from a file, where `1e+30` stands for infinity."""
    return value if abs(value) < _INFINITY else math.copysign(math.inf, value)


@dataclass
class Variable:
    """One decision. Its bounds belong to its owner's problem."""

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False


@dataclass
class Polynomial:
    """`constant + Σ c·x + Σ c·x·y`, over the names of variables."""

    constant: float = 0.0
    linear: dict[str, float] = field(default_factory=dict)
    quadratic: list[tuple[str, str, float]] = field(default_factory=list)


@dataclass
class Row:
    """The constraint `lower <= body <= upper`."""

    name: str
    body: Polynomial = field(default_factory=Polynomial)
    lower: float = -math.inf
    upper: float = math.inf


@dataclass
class Level:
    """One player's problem. Its objective and rows may use either player's variables."""

    variables: list[Variable] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    objective: Polynomial = field(default_factory=Polynomial)
    maximize: bool = False


@dataclass
class BilevelProblem:
    """A leader and a follower. Variable names are unique across both."""

    name: str
    leader: Level
    follower: Level


def unused_name(name: str, taken: set[str]) -> str:
    """`name` with as many underscores after it as make it new. Adds it to `taken`."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name
