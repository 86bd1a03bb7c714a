"""A utility's network: what it can invest in, when it fails and what it then delivers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import pyomo.environ as pyo

from gridgames.agents.checks import require_amounts
from gridgames.agents.declarations import Commitment
from gridgames.agents.outages import Outage
from gridgames.agents.symbols import Hazard
from gridgames.errors import InputError

if TYPE_CHECKING:
    from gridgames.agents.customer import Customer


class Network(ABC):
    """The physical part of a `Utility`. In every method `b` is that utility's block."""

    #: Whether `delivered` can be negative. Shedding must then be capped at the customer's load.
    draws_from_customers: ClassVar[bool] = True

    @property
    @abstractmethod
    def outages(self) -> Sequence[Outage]:
        """The events that interrupt supply."""

    @abstractmethod
    def declare(self, b: Any, customers: Sequence[Customer]) -> None:
        """Put the utility's variables, and the constraints among them, on `b`."""

    @abstractmethod
    def frequency(self, b: Any, outage: Outage) -> Any:
        """How many times a year the outage is expected."""

    @abstractmethod
    def delivered(self, b: Any, customer: Customer, period: Hashable) -> Any:
        """The kW that one member of `customer` receives in a period of an outage."""

    @abstractmethod
    def investments(self, b: Any) -> Mapping[str, Any]:
        """What the utility spends on resilience in $ per year, by name."""

    @abstractmethod
    def damages(self, b: Any) -> Mapping[str, Any]:
        """What outages are expected to cost the utility in $ per year, by name."""


@dataclass(frozen=True, kw_only=True)
class FeederHardening(Network):
    """Identical feeders under one storm, of which the utility hardens any share `s`.

    The storm's outage then has probability `probability·(1 − effectiveness·s)`, does
    `damage − damage_reduction·ln(1 + s)` of damage, and leaves every customer the share `s` of
    its load.

    Attributes:
        cost: $ per hardened feeder and year.
        probability: of the outage in a year, with nothing hardened.
        damage: $ per storm, with nothing hardened.
    """

    draws_from_customers: ClassVar[bool] = False

    storm: Outage
    feeders: float
    cost: float
    probability: float
    effectiveness: float
    damage: float
    damage_reduction: float

    def __post_init__(self) -> None:
        owner = "feeder hardening"
        require_amounts(owner, feeders=self.feeders, cost=self.cost, damage=self.damage)
        require_amounts(owner, damage_reduction=self.damage_reduction)
        require_amounts(
            owner, most=1, probability=self.probability, effectiveness=self.effectiveness
        )
        if self.feeders == 0:
            raise InputError(f"{owner}: there must be at least one feeder")
        if self.damage_reduction * math.log(2) > self.damage:
            raise InputError(
                f"damage_reduction of {self.damage_reduction:,.0f} would make a damage of "
                f"{self.damage:,.0f} negative; it can be at most {self.damage / math.log(2):,.0f}"
            )

    @property
    def outages(self) -> Sequence[Outage]:
        return (self.storm,)

    def declare(self, b: Any, customers: Sequence[Customer]) -> None:
        b.hardened_feeders = Commitment(bounds=(0, self.feeders), doc="hardening (feeders)")
        chance = self.probability * (1 - self.effectiveness * self.share(b))
        b.storm = Hazard(chance, hours=len(self.storm.periods) * self.storm.hours_per_period)

    def share(self, b: Any) -> Any:
        """The share of feeders that is hardened."""
        return b.hardened_feeders / self.feeders

    def storm_damage(self, b: Any) -> Any:
        """The $ of damage if the storm comes."""
        return self.damage - self.damage_reduction * pyo.log(1 + self.share(b))

    def frequency(self, b: Any, outage: Outage) -> Any:
        return b.storm.frequency

    def delivered(self, b: Any, customer: Customer, period: Hashable) -> Any:
        return self.share(b) * customer.load(period)

    def investments(self, b: Any) -> Mapping[str, Any]:
        return {"hardening": self.cost * b.hardened_feeders}

    def damages(self, b: Any) -> Mapping[str, Any]:
        return {"storm_damage": self.frequency(b, self.storm) * self.storm_damage(b)}
