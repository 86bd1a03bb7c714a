"""The parameters with which a game's regulator becomes a player."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import field_validator

from gridgames.agents.regulator import Regulator
from gridgames.errors import InputError
from gridgames.games.game import Game
from gridgames.games.parameters import Parameters, parameter

#: For each parameter, the argument of `Regulator.choose`.
_ARGUMENTS = {
    "instruments": "instruments",
    "instrument_ranges": "ranges",
    "regulator_goal": "goal",
    "profit_floor": "profit_floor",
    "price_cap": "price_cap",
}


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
        """Lay those of these parameters that were given over what the regulator was told."""
        given = {
            argument: getattr(self, name)
            for name, argument in _ARGUMENTS.items()
            if name in self.model_fields_set
        }
        regulator.choose(**regulator._mandate | given)


def regulate(game: Game, values: Mapping[str, Any]) -> None:
    """Give values of `RegulatedParameters` to the regulator of a game that does not take them."""
    regulators = [agent for agent in game.agents if isinstance(agent, Regulator)]
    if len(regulators) != 1:
        raise InputError(
            f"{', '.join(values)} can only be set in a game with one Regulator, "
            f"and this one has {len(regulators)}"
        )
    inputs = RegulatedParameters(**values)
    inputs.empower(regulators[0])
    game.parameters = {**game.parameters, **inputs.model_dump(mode="json", include=set(values))}
