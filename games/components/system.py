"""The components, the events that hit them, and the resilience of a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridgames.errors import InputError, unknown
from gridgames.games.components.commitment import service_resilience
from gridgames.games.components.parameters import ComponentsParameters
from gridgames.games.components.six_bus import SHED_MW, SIX_BUS
from gridgames.games.components.tables import Event, read_components, read_events
from gridgames.games.resilience import Resilience, measure_resilience

#: The shares by which a component's depth and repair time are cut.
Cuts = tuple[float, float]


class System:
    """Performance is the importance-weighted mean of the components' own triangular curves.

    Attributes:
        drops: by component, the resilience that is lost without it.
        shares: by component, its weight in performance.
    """

    def __init__(self, inputs: ComponentsParameters) -> None:
        self.inputs = inputs
        self.metric: dict[str, Any] = inputs.model_dump(
            include={"weights", "trough", "desired_recovery"}
        )
        on_menu = inputs.funding not in ("reward", "continuous")
        self.intact_rule = on_menu if inputs.intact_rule is None else inputs.intact_rule
        if inputs.component_file is None:
            self.components = SIX_BUS.components
            self.drops = {
                c.name: 1 - service_resilience(SIX_BUS, SHED_MW[c.name], **self.metric)
                if c.name in SHED_MW
                else 0.0
                for c in self.components
            }
        else:
            self.components, self.drops = read_components(inputs.component_file)
        raw = {k: v if inputs.importance == "drop" else 1 - v for k, v in self.drops.items()}
        if not (total := sum(raw.values())):
            raise InputError(
                f"{inputs.component_file or 'the six-bus system'}: every component's "
                f"{inputs.importance} importance is 0, so none can be weighed against another"
            )
        self.shares = {name: value / total for name, value in raw.items()}
        usual = {c.name: (inputs.depth, c.repair_hours) for c in self.components}
        path = inputs.event_file
        self.events = [Event("event", 1.0, usual)] if path is None else read_events(path, usual)

    def dip(self, event: Event, name: str, cuts: Cuts) -> tuple[float, float]:
        """The depth of a component's dip, and the hour at which it is over."""
        (a, r), trough = cuts, self.inputs.trough
        if name not in event.damage or (self.intact_rule and 1 in (a, r)):
            return 0.0, trough
        depth, hours = event.damage[name]
        return depth * (1 - a), max(trough, round(hours * (1 - r), 9))

    def outage_hours(self, name: str, cuts: Cuts) -> float:
        """The expected area of a component's dip, in hours of full outage."""
        return sum(e.weight * float(np.prod(self.dip(e, name, cuts))) / 2 for e in self.events)

    def performance(self, event: Event, plan: Mapping[str, Cuts]) -> tuple[Any, Any]:
        """The hours at which the system's curve bends, up to its recovery, and its values there."""
        for name in plan:
            if name not in self.shares:
                raise unknown("component", name, self.shares)
        dips = {name: self.dip(event, name, plan.get(name, (0.0, 0.0))) for name in self.shares}
        trough = self.inputs.trough
        ends = [end for _, end in dips.values()]
        hours = np.unique([0.0, trough, trough + 1e-9, self.inputs.desired_recovery, *ends])
        lost = sum(
            self.shares[name]
            * np.interp(hours, [0, trough, max(end, trough + 1e-9)], [0, depth, 0])
            for name, (depth, end) in dips.items()
        )
        return hours, np.maximum(1 - lost, 0.0)

    def score(self, event: Event, plan: Mapping[str, Cuts]) -> Resilience:
        """The metric of one event. Recovery waits for the last repair, however unimportant."""
        hours, values = self.performance(event, plan)
        metric: dict[str, Any] = self.metric | {"desired_recovery": float(hours[-1])}
        whole = measure_resilience(hours, values, **metric)
        recovery = self.inputs.desired_recovery / whole.recovery_time
        total = whole.resilience - self.inputs.weights[2] * (1 - recovery)
        return whole._replace(resilience=total, recovery=recovery)

    def resilience(self, plan: Mapping[str, Cuts]) -> float:
        """The mean over events, by integrating the curves. Components left out get nothing."""
        return sum(event.weight * self.score(event, plan).resilience for event in self.events)
