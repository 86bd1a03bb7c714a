"""The community game's inputs: which case, and what to change in it."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from gridgames.games.parameters import Parameters, parameter


class CommunityParameters(Parameters):
    """Everything that `CommunityGame` is built from. `docs/community.md` has the equations."""

    contingency: str | None = parameter(
        None, "", "the case's scenario (S1 or S2), or several as S1+S2; else its first"
    )
    incentives: str | None = parameter(
        None, "", "the case's rates (base, low or high), or optimal; else its first"
    )
    goal: Literal["shed", "cost"] = parameter(
        "shed", "", "what the operator minimizes first: load shed, or resource cost"
    )
    budget: float | None = parameter(None, "$M", "replaces the case's budget", ge=0)
    pv_rate: float | None = parameter(None, "$M/MW", "fixes the incentive for PV", ge=0)
    battery_rate: float | None = parameter(None, "$M/MW", "fixes the incentive for storage", ge=0)
    reserve_rate: float | None = parameter(None, "$M/MWh", "fixes the credit for reserve", ge=0)

    data_file: Path | None = parameter(None, "", "a case in JSON; else the built-in one")
    hourly_file: Path | None = parameter(
        None, "", "a table of hourly load, price or solar, whose mean day replaces the case's"
    )
    load_columns: tuple[str, ...] = parameter(
        (), "", "that table's load: one column for all communities, or one for each"
    )
    price_columns: tuple[str, ...] = parameter((), "", "the same for prices, in $/MWh")
    solar_columns: tuple[str, ...] = parameter((), "", "the same for solar output")

    @model_validator(mode="after")
    def _columns_have_a_table(self) -> Self:
        for name in ("load_columns", "price_columns", "solar_columns"):
            if getattr(self, name) and self.hourly_file is None:
                raise ValueError(f"{name} needs an hourly_file to take them from")
        return self
