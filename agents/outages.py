"""Outage: the stretch of time for which agents plan their recourse."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from gridgames.errors import DeclarationError


@dataclass(frozen=True)
class Outage:
    """One event that interrupts supply. How often it happens is for the network to say.

    Attributes:
        periods: its consecutive steps, which index all recourse. They are hours of the year
            where loads are hourly, and any labels otherwise.
        hours_per_period: the length of each step.
    """

    name: str
    periods: tuple[Hashable, ...]
    hours_per_period: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.periods, Iterable):
            raise DeclarationError(
                f"outage {self.name!r}: list its periods, as in range(24), not {self.periods!r}"
            )
        steps = (int(step) if isinstance(step, np.integer) else step for step in self.periods)
        object.__setattr__(self, "periods", tuple(steps))
        if not self.periods or not self.hours_per_period > 0:
            raise DeclarationError(f"outage {self.name!r} must last for some time")

    @property
    def hours(self) -> float:
        """How long it lasts."""
        return len(self.periods) * self.hours_per_period


def periods_of(outages: Iterable[Outage]) -> list[Hashable]:
    """The periods of all the outages, in order."""
    periods = [period for outage in outages for period in outage.periods]
    if len(set(periods)) < len(periods):
        raise DeclarationError("two outage periods have the same label; each needs its own")
    return periods
