"""The hardening game's inputs. The defaults are those of the 2021 working paper."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from gridgames.agents.customer import HOURS_PER_YEAR
from gridgames.games.parameters import parameter
from gridgames.games.regulation import RegulatedParameters

HourOfDay = Annotated[int, Field(ge=0, le=23)]


class HardeningParameters(RegulatedParameters):
    """Everything that `HardeningGame` is built from. `docs/hardening.md` has the equations."""

    cost_recovery: float = parameter(
        0.0, "share", "hardening cost that the price recovers", ge=0, le=1
    )
    damage_recovery: float = parameter(
        0.2, "1/year", "storm damage that the price recovers", ge=0, le=1
    )
    compensation: float = parameter(0.0, "$/kWh", "paid by the utility for unserved energy", ge=0)
    lost_load_counted: Literal["twice", "once"] = parameter(
        "twice", "", "twice as published (a lost benefit and a cost), or once"
    )
    load_file: dict[str, Path] | Path | None = parameter(
        None, "", "hourly loads, in one file or one per class; else a stylized year"
    )

    whole_generators: bool = parameter(
        False, "", "a customer buys a generator of the full rating, or none"
    )
    population: Annotated[int, Field(ge=2, le=1_000_000)] | Path | None = parameter(
        None,
        "customers",
        "how many differing customers to draw, or a table of them; else one for each class",
        union_mode="left_to_right",
    )
    population_seed: int = parameter(0, "", "seeds the draw of a population", ge=0)
    lost_load_spread: float = parameter(
        0.5, "share", "standard deviation of drawn values of lost load", ge=0, le=10
    )
    size_spread: float = parameter(
        0.3, "share", "standard deviation of drawn loads and ratings", ge=0, le=10
    )
    backup_cost_spread: float = parameter(
        0.2, "share", "standard deviation of drawn costs of owning backup", ge=0, le=10
    )
    load_shift_spread: float = parameter(
        2.0, "hours", "standard deviation of drawn shifts of the load shape", ge=0, le=24
    )

    outage_probability: float = parameter(
        11 / 89 / 19, "1/year", "chance of the outage with nothing hardened", ge=0, le=1
    )
    outage_start: int = parameter(5112, "hour", "first hour of the outage, from 0", ge=0)
    outage_days: int = parameter(3, "days", "length of the outage", ge=1)
    damage: float = parameter(47_703_900.0, "$", "storm damage with nothing hardened", ge=0)
    damage_reduction: float = parameter(
        25_808_317.0, "$", "damage avoided per unit of ln(1 + hardened share)", ge=0
    )
    crew_share: float = parameter(0.75, "share", "damage that is the cost of crews", ge=0, le=1)
    crew_cost: float = parameter(2000.0, "$/day", "cost of one restoration crew", gt=0)

    feeders: int = parameter(20, "feeders", "size of the network", ge=1)
    hardening_cost: float = parameter(
        8907.0 + 5000.0, "$/feeder-year", "cost of a hardened feeder", ge=0
    )
    hardening_effectiveness: float = parameter(
        0.5, "share", "outage probability that full hardening removes", ge=0, le=1
    )
    rate_base: float = parameter(70_170_036.0, "$", "capital that earns the return", ge=0)
    rate_of_return: float = parameter(0.06265, "1/year", "allowed return", ge=0, le=1)
    fixed_expenses: float = parameter(
        80_000_000.0, "$/year", "fixed expenses that the price recovers", ge=0
    )
    generation_cost: float = parameter(0.02707585, "$/kWh", "variable cost of energy", ge=0)
    refuelling_hours: tuple[HourOfDay, ...] = parameter(
        (5, 11, 17, 23), "hour of day", "when backup generators stand still"
    )

    residential_customers: int = parameter(44_000, "customers", "size of the class", ge=1)
    residential_lost_load_value: float = parameter(6.9, "$/kWh", "value of lost load", ge=0)
    residential_fuel_cost: float = parameter(0.49, "$/kWh", "cost of running backup", ge=0)
    residential_backup_cost: float = parameter(37.53, "$/kW-year", "cost of owning backup", ge=0)
    residential_backup_rating: float = parameter(3.65, "kW", "largest generator", ge=0)
    residential_mean_load: float | None = parameter(
        None, "kW", "rescales the year's loads to this mean", gt=0
    )
    residential_outage_load: float | None = parameter(
        None, "kWh", "rescales the outage's loads to this total", ge=0
    )

    commercial_customers: int = parameter(6000, "customers", "size of the class", ge=1)
    commercial_lost_load_value: float = parameter(75.0, "$/kWh", "value of lost load", ge=0)
    commercial_fuel_cost: float = parameter(0.52, "$/kWh", "cost of running backup", ge=0)
    commercial_backup_cost: float = parameter(46.51, "$/kW-year", "cost of owning backup", ge=0)
    commercial_backup_rating: float = parameter(10.5, "kW", "largest generator", ge=0)
    commercial_mean_load: float | None = parameter(
        None, "kW", "rescales the year's loads to this mean", gt=0
    )
    commercial_outage_load: float | None = parameter(
        None, "kWh", "rescales the outage's loads to this total", ge=0
    )

    @property
    def outage_hours(self) -> range:
        """The hours of the year that the outage covers."""
        return range(self.outage_start, self.outage_start + 24 * self.outage_days)

    @field_validator("population", mode="wrap")
    @classmethod
    def _size_or_file(cls, value: object, read: ValidatorFunctionWrapHandler) -> int | Path | None:
        with suppress(ValidationError):
            found = read(value)
            if not isinstance(found, Path) or found.suffix[1:2].isalpha() or found.is_file():
                return found
        raise ValueError("it should be a whole number from 2 to 1,000,000, or a table's file")

    @model_validator(mode="after")
    def _outage_fits_the_year(self) -> Self:
        if self.outage_hours.stop > HOURS_PER_YEAR:
            raise ValueError(
                f"with outage_start={self.outage_start} and outage_days={self.outage_days} the "
                f"outage runs past the year's last hour, {HOURS_PER_YEAR - 1}"
            )
        return self
