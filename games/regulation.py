"""The parameters with which a game's regulator becomes a player."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import field_validator

from gridgames.games.parameters import Parameters, parameter

if TYPE_CHECKING:
    from gridgames.agents.regulator import Regulator


class RegulatedParameters(Parameters):
    """The base of the parameters of a game that has a `Regulator`."""

    instruments: tuple[str, ...] = parameter(
        (), "", "the rules that the regulator chooses, by name"
    )
    instrument_ranges: dict[str, tuple[float, float]] | None = parameter(
        None, "", "where it looks for them, as NAME=LOW:HIGH,..."
    )
    regulator_goal: Literal["welfare", "customers"] = parameter(
        "welfare", "", "what it maximizes: welfare, or the surplus of customers"
    )
    profit_floor: float | None = parameter(None, "", "the least payoff that it leaves the utility")
    price_cap: float | None = parameter(None, "$/kWh", "the highest price that it accepts", ge=0)

    @field_validator("instrument_ranges", mode="before")
    @classmethod
    def _read_ranges(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value.strip().lower() in ("", "none"):
            return None
        items = [item.partition("=") for item in value.split(",")]
        if any(span.count(":") != 1 for _, _, span in items):
            raise ValueError("write each range as NAME=LOW:HIGH")
        return {name.strip(): span.split(":") for name, _, span in items}

    def empower(self, regulator: Regulator) -> None:
        """Have the regulator choose the instruments that these parameters name, if any."""
        regulator.choose(
            self.instruments,
            goal=self.regulator_goal,
            ranges=self.instrument_ranges,
            profit_floor=self.profit_floor,
            price_cap=self.price_cap,
        )
