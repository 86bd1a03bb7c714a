"""Regulator: sets the rules between a utility and its customers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mesa

from gridgames.agents.agent import Agent
from gridgames.agents.declarations import Payoff
from gridgames.agents.instruments import Instrument
from gridgames.errors import DeclarationError

if TYPE_CHECKING:
    from gridgames.agents.customer import Customer
    from gridgames.agents.utility import Utility


class Regulator(Agent):
    """Holds each of its instruments at a fixed level. It decides nothing, so needs no stage."""

    def __init__(
        self, game: mesa.Model, name: str = "regulator", *, instruments: Sequence[Instrument] = ()
    ) -> None:
        names = [instrument.name for instrument in instruments]
        if len(set(names)) < len(names):
            raise DeclarationError(f"regulator {name!r} has an instrument twice: {names}")
        super().__init__(game, name)
        self.instruments = list(instruments)

    def level(self, instrument: Instrument) -> Any:
        """The instrument's setting. A regulator that chooses it returns its own variable here."""
        return instrument.value

    def allowance(self, utility: Utility) -> Any:
        """The $ a year that the rules add to the utility's revenue requirement."""
        return sum(rule.allowance(self.level(rule), utility) for rule in self.instruments)

    def payments(self, customer: Customer) -> dict[str, Any]:
        """The $ a year that the rules make the utility pay one member of `customer`, by name."""
        return {
            name: amount
            for rule in self.instruments
            for name, amount in rule.payments(self.level(rule), customer).items()
        }

    def problem(self, b: Any) -> None:
        b.payoff = Payoff()
