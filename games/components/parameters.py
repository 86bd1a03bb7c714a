"""The components game's inputs."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from gridgames.games.components.costs import CostCurve
from gridgames.games.parameters import Parameters, parameter
from gridgames.games.resilience import check_weights


class ComponentsParameters(Parameters):
    """Everything that `ComponentsGame` is built from. `docs/components.md` has the equations."""

    budget: float = parameter(50.0, "k$", "the most that the regulator pays", ge=0)
    curve: str = parameter(
        "linear:0.5:0.5", "", "linear, cobb_douglas or ces; coefficients optional"
    )
    funding: Literal["shares", "common_share", "reward", "options", "continuous"] = parameter(
        "shares", "", "owners get shares, a common_share or a reward; or options or continuous"
    )
    round_costs: bool = parameter(False, "", "round the curve to two decimals, as published")
    intact_rule: bool | None = parameter(
        None, "", "a full cut of depth or time means no outage; by default on for the menu"
    )

    component_file: Path | None = parameter(None, "", "your components; else the six-bus system")
    event_file: Path | None = parameter(None, "", "your events; else one that hits everything")
    depth: float = parameter(0.5, "share", "of each component that an event takes", ge=0, le=1)
    importance: Literal["drop", "printed"] = parameter(
        "drop", "", "weigh by the drop in resilience, or by one less that, as printed"
    )

    weights: tuple[float, float, float] = parameter(
        (1 / 3, 1 / 3, 1 / 3), "shares", "of absorption, adaptation and recovery"
    )
    trough: float = parameter(1.0, "h", "from the event to the lowest point", gt=0)
    desired_recovery: float = parameter(8.0, "h", "a recovery this quick scores 1", gt=0)
    resilience_value: float = parameter(300.0, "k$", "society's gain from resilience 1", ge=0)
    outage_cost_scale: float = parameter(1.0, "", "multiplies every owner's outage cost", ge=0)

    @field_validator("curve", mode="before")
    @classmethod
    def _spell_curve(cls, value: Any) -> str:
        return str(CostCurve.parse(str(value)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_weights(self.weights)
        if self.desired_recovery <= self.trough:
            raise ValueError("desired_recovery must be later than the trough")
        if self.funding in ("reward", "continuous"):
            for name in ("intact_rule", "round_costs"):
                if getattr(self, name):
                    raise ValueError(f"{name} is for the menu of options, not for {self.funding}")
        if self.funding == "continuous" and not self.curve.startswith("linear"):
            raise ValueError(f"continuous cuts need a linear curve, not {self.curve}")
        if self.funding == "reward" and self.curve != str(CostCurve.parse("linear")):
            raise ValueError("under a reward, hardening costs value × cut², so there is no curve")
        return self
