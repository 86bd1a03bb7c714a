"""The allocation game's inputs. The defaults are those of Con Edison after Superstorm Sandy."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import model_validator

from gridgames.games.allocation.curves import Form
from gridgames.games.parameters import parameter
from gridgames.games.regulation import RegulatedParameters

Attitude = Literal["certain", "independent", "dependent", "robust"]
ATTITUDES: tuple[Attitude, ...] = get_args(Attitude)


class AllocationParameters(RegulatedParameters):
    """Everything that `AllocationGame` is built from. `docs/allocation.md` has the equations."""

    budget: float = parameter(1000.0, "$M", "the most that may be spent", ge=0, le=1e7)
    form: Form = parameter("logarithmic", "", "linear, exponential, quadratic or logarithmic")
    attitude: Attitude = parameter("certain", "", "certain, independent, dependent or robust")
    whole_projects: bool = parameter(False, "", "choose projects, in place of following curves")
    project_file: Path | None = parameter(
        None, "", "your projects, to fit curves to or choose from"
    )

    regulated: bool = parameter(True, "", "minimize cost under rules; else maximize resilience")
    loss_share: float = parameter(0.1, "share", "society's loss that the utility bears", ge=0, le=1)
    cost_recovery: float = parameter(0.2, "share", "spending that it recovers", ge=0, le=1)
    resilience_value: float = parameter(20_000.0, "$M", "society's loss at resilience 0", ge=0)

    loss: tuple[float, float, float] = parameter(
        (0.0734, 0.0302, 0.2163), "share", "performance lost: most likely, minimum, maximum"
    )
    duration: tuple[float, float, float] = parameter(
        (13.0, 3.0, 26.0), "days", "time to recover: most likely, minimum, maximum"
    )
    longest_duration: float = parameter(26.0, "days", "the longest recovery thought possible", gt=0)

    correlation: float = parameter(0.8, "", "its strength in the dependent attitude", ge=0, le=1)
    samples: int = parameter(1024, "", "Sobol points of a sampled attitude", ge=64, le=65_536)
    seed: int = parameter(0, "", "scrambles those points", ge=0)
    past_vertex: Literal["rise", "hold"] = parameter(
        "rise", "", "a sampled quadratic curve rises again, as published, or is held"
    )
    worst_case: Literal["corner", "published"] = parameter(
        "corner", "", "robust quadratic: the worst corner, or the smallest a, as published"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.regulated and (self.instruments or self.profit_floor is not None):
            raise ValueError("there is no regulator to choose instruments unless regulated is true")
        for name, most in (("loss", 1.0), ("duration", self.longest_duration)):
            likely, minimum, maximum = getattr(self, name)
            if not (0 <= minimum <= likely <= maximum <= most and likely > 0):
                raise ValueError(
                    f"{name} is most likely, minimum, maximum, and needs 0 <= minimum <= "
                    f"most likely <= maximum <= {most:g}, with the most likely above 0"
                )
        if self.samples & (self.samples - 1):
            raise ValueError(f"samples must be a power of two, not {self.samples}")
        return self
