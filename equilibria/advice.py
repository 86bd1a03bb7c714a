"""A game's hints in the engine's terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

#: A variable by its position, or a row's multiplier by the row's name. The multiplier is the one
#: in the Lagrangian `cost + multiplier * row.body`.
Target: TypeAlias = int | str


@dataclass(frozen=True)
class Advice:
    """`bounds` are facts about the followers as they were declared; `starts` claim nothing."""

    starts: tuple[Mapping[Target, float], ...] = ()
    bounds: Mapping[Target, tuple[float, float]] = field(default_factory=dict)
