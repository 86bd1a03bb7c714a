"""The feeder game's inputs. Prices and loads default to those of the published 4-bus example."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import NonNegativeFloat, field_validator, model_validator

from gridgames.games.parameters import Parameters, parameter


class FeederParameters(Parameters):
    """Everything that `FeederGame` is built from. `docs/feeder.md` has the equations."""

    feeder_file: Path | None = parameter(
        None, "", "OpenDSS, MATPOWER, pandapower or tables; else the 4-bus chain"
    )
    phase: Literal["a", "b", "c", "all"] | None = parameter(
        None, "", "of feeder_file; by default a for OpenDSS, and all for the others"
    )
    synthetic_buses: int | None = parameter(
        None, "buses", "size of a generated feeder, where there is no file", ge=2, le=10_000
    )
    seed: int = parameter(0, "", "seeds the generated feeder and the storms", ge=0)
    bus_loads: dict[str, NonNegativeFloat] = parameter(
        {}, "kW", "passive loads to replace, as BUS:KW,BUS:KW"
    )
    line_limit: float | Literal["feeder"] | None = parameter(
        "feeder", "kW", "for every line and the substation; feeder keeps its own, none lifts them"
    )

    fault_file: Path | None = parameter(None, "", "a table of faults; else they are generated")
    fault_count: int = parameter(13, "lines", "the longest overhead lines, failing alone", ge=0)
    fault_frequency: float = parameter(5.0, "1/year", "of each fault", ge=0)
    fault_rate: float | None = parameter(
        None, "1/km-year", "makes a line's frequency proportional to its length", ge=0
    )
    fault_frequencies: dict[str, NonNegativeFloat] = parameter(
        {}, "1/year", "frequencies to replace, as FAULT:N,FAULT:N"
    )
    fault_hours: float = parameter(2.0, "hours", "length of each fault", gt=0)
    storm_count: int = parameter(0, "faults", "further faults of several lines", ge=0, le=10_000)
    storm_lines: int = parameter(3, "lines", "that each storm cuts, drawn by length", ge=1)
    storm_frequency: float = parameter(0.5, "1/year", "of each storm", ge=0)

    lost_load_value: float = parameter(18.19, "$/kWh", "value of lost load", ge=0)
    capital_share: float = parameter(1.0, "1/year", "capital that is charged each year", ge=0)
    burial_price: float = parameter(100_000.0, "$", "of burying one line", ge=0)
    utility_battery_price: float = parameter(1000.0, "$/kW", "of the utility's batteries", ge=0)
    utility_budget: float | None = parameter(None, "$", "the utility's capital", ge=0)
    consumer_weight: float = parameter(
        1.0, "share", "consumers' lost load that the utility counts", ge=0
    )

    consumer_buses: tuple[str, ...] = parameter(
        ("farthest",), "", "buses with a proactive consumer, or farthest, all (loaded) or none"
    )
    consumer_load: float = parameter(50.0, "kW", "on top of the bus's passive load", ge=0)
    consumer_lost_load_value: float | None = parameter(
        None, "$/kWh", "if not lost_load_value", ge=0
    )
    consumer_battery_price: float = parameter(800.0, "$/kW", "of a consumer's battery", ge=0)
    consumer_battery_limit: float = parameter(200.0, "kW", "largest consumer battery", ge=0)
    consumer_budget: float | None = parameter(None, "$", "each consumer's capital", ge=0)

    export_limit: float = parameter(0.0, "kW", "most that the utility draws from a consumer", ge=0)
    export_price: float = parameter(0.0, "$/kWh", "paid for what it draws", ge=0)
    max_export_price: float | None = parameter(
        None, "$/kWh", "lets the utility choose the price, from export_price to this", ge=0
    )
    no_worse_off: bool = parameter(False, "", "no consumer may pay more than it would alone")

    @field_validator("consumer_buses", mode="before")
    @classmethod
    def _bus_names(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = re.split(r"[,;+]", value.strip("[]() "))
        elif not hasattr(value, "__iter__"):
            value = [value]
        return tuple(name for item in value if (name := str(item).strip("'\" ")))

    @field_validator("bus_loads", "fault_frequencies", mode="before")
    @classmethod
    def _pairs(cls, value: Any) -> Any:
        if isinstance(value, str):
            pairs = [item.rpartition(":") for item in value.split(",") if item.strip()]
            if not all(name.strip() for name, _, _ in pairs):
                raise ValueError("write it as NAME:NUMBER,NAME:NUMBER")
            return {name.strip(): number for name, _, number in pairs}
        return {str(k): v for k, v in value.items()} if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if isinstance(self.line_limit, float) and self.line_limit < 0:
            raise ValueError(f"line_limit cannot be {self.line_limit:g}: it is negative")
        if self.phase is not None and self.feeder_file is None:
            raise ValueError("phase chooses from a feeder_file, and none is given")
        if self.fault_rate is not None and self.fault_file is not None:
            raise ValueError("fault_rate generates frequencies, so it cannot go with fault_file")
        if (self.export_price or self.max_export_price) and not self.export_limit:
            raise ValueError("an export price needs exports: set export_limit above 0")
        return self
