"""Components and the events that hit them, from the user's tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gridgames.errors import InputError, unknown
from gridgames.games.components.grid import Component
from gridgames.games.inputs import Quantity, read_table
from gridgames.games.inputs.labels import as_first_spelt, finder

#: The names of the other agents, which no component may take.
_RESERVED = ("regulator", "planner")
_VALUE = Quantity(("value",), ("k$",), assumed=True)
_REPAIR = Quantity(("repair", "repair_time"), ("hours",))
_OUTAGE_COST = Quantity(("outage_cost",), ("k$/h",), assumed=True)
_IMPORTANCE, _DEPTH, _WEIGHT = (
    Quantity((name,), ("share",), assumed=True) for name in ("importance", "depth", "weight")
)


@dataclass(frozen=True)
class Event:
    """`damage` gives the depth and the repair hours of each component that it hits."""

    name: str
    weight: float
    damage: Mapping[str, tuple[float, float]]


def read_components(path: Path) -> tuple[tuple[Component, ...], dict[str, float]]:
    """The components, and the importance of each."""
    if path.suffix.lower() == ".m":
        raise InputError(
            f"{path} is a MATPOWER case, not a table; run `gridgames importance {path} --out DIR` "
            "and give DIR/components.csv"
        )
    label = ("component", "name")
    table = read_table(path, [label, _VALUE, _REPAIR, _IMPORTANCE])
    table.refuse_misspelt([_OUTAGE_COST])
    names = table.texts(label, unique=True)
    for row, name in enumerate(names):
        if name in _RESERVED:
            raise table.error(f"{name!r} is the name of another agent", row, label)
    values, hours = (table.numbers(key, minimum=0).tolist() for key in (_VALUE, _REPAIR))
    costs = [0.0] * len(names)
    if table.has(_OUTAGE_COST):
        costs = table.numbers(_OUTAGE_COST, minimum=0).tolist()
    components = tuple(
        Component(name=name, value=value, repair_hours=repair, outage_cost=cost)
        for name, value, repair, cost in zip(names, values, hours, costs, strict=True)
    )
    drops = table.numbers(_IMPORTANCE, minimum=0, maximum=1).tolist()
    return components, dict(zip(names, drops, strict=True))


def read_events(path: Path, usual: Mapping[str, tuple[float, float]]) -> list[Event]:
    """The events, with weights that add up to 1. `usual` has the components' names."""
    table = read_table(path, ["event", _WEIGHT, "component", _DEPTH, _REPAIR])
    rows = zip(
        as_first_spelt(table.texts("event")),
        table.numbers(_WEIGHT, minimum=0).tolist(),
        table.texts("component"),
        table.numbers(_DEPTH, minimum=0, maximum=1).tolist(),
        table.numbers(_REPAIR, minimum=0).tolist(),
        strict=True,
    )
    weights: dict[str, float] = {}
    damage: dict[str, dict[str, tuple[float, float]]] = {}
    find = finder(usual)
    for row, (event, weight, written, depth, hours) in enumerate(rows):
        if (name := find(written)) is None:
            raise table.error(str(unknown("component", written, usual)), row, "component")
        if weights.setdefault(event, weight) != weight:
            raise table.error(f"{event!r} has the weight {weights[event]:g} above", row, _WEIGHT)
        if name in damage.setdefault(event, {}):
            raise table.error(f"{event!r} already hits {name!r}", row, "component")
        damage[event][name] = depth, hours
    if not (total := sum(weights.values())):
        raise table.error("every weight is 0", column=_WEIGHT)
    return [Event(event, weight / total, damage[event]) for event, weight in weights.items()]
