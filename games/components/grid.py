"""A transmission grid with unit-commitment data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from gridgames.errors import InputError

HOURS = 24


@dataclass(frozen=True, kw_only=True)
class Component:
    """What can fail. `value` is in k$, and `outage_cost` is its owner's k$ per hour out."""

    name: str
    repair_hours: float
    value: float
    outage_cost: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Unit(Component):
    """A generator, in MW, hours and $. Its first `first_mw` cost `first_cost` per MWh."""

    bus: Hashable
    min_mw: float
    max_mw: float
    first_mw: float
    first_cost: float
    second_cost: float
    no_load_cost: float = 0.0
    start_cost: float = 0.0
    stop_cost: float = 0.0
    min_up: int = 1
    min_down: int = 1
    ramp_mw: float


@dataclass(frozen=True, kw_only=True)
class Line(Component):
    """A branch of a DC power flow. Its `capacity_mw` may be infinite."""

    ends: tuple[Hashable, Hashable]
    reactance: float
    capacity_mw: float


@dataclass(frozen=True)
class Grid:
    """Units and lines that serve `load_mw` in each hour, split among buses by `load_shares`.

    Attributes:
        lost_load_cost: $ per MWh that is shed.
        assumptions: the data that its source does not give, in words.
    """

    units: tuple[Unit, ...]
    lines: tuple[Line, ...]
    load_shares: Mapping[Hashable, float]
    load_mw: tuple[float, ...]
    lost_load_cost: float = 1000.0
    assumptions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len({component.name for component in self.components}) < len(self.components):
            raise InputError("two of the grid's components have the same name")
        if len(self.load_mw) < 2 or not all(load > 0 for load in self.load_mw):
            raise InputError("the grid needs a load above 0 in each of two hours or more")
        if not abs(sum(self.load_shares.values()) - 1) <= 1e-6:
            raise InputError("the buses' shares of the load must add up to 1")
        for line in self.lines:
            if not line.reactance:
                raise InputError(f"line {line.name} has no reactance")

    @property
    def components(self) -> tuple[Component, ...]:
        return (*self.units, *self.lines)
