"""A case of the community game, as its JSON file states it."""

from __future__ import annotations

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from gridgames.agents.lines import MARKET
from gridgames.errors import unknown
from gridgames.games.inputs import read_json
from gridgames.games.inputs.text import file_error, quoted

BUILT_IN = Path(__file__).with_name("caiso_august_2024.json")


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Hours = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Series = Annotated[list[Amount], Field(min_length=1)]
ByCommunity = Annotated[dict[str, Series], Field(min_length=1)]


class _Entry(BaseModel):
    """Within an entry an unknown key is refused, since a misspelt one would pass for absent."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)


class LineEntry(_Entry):
    source: str = Field(alias="from")
    to: str
    cap: Amount
    max_upgrade: Amount = 0.0
    fixed: Amount = 0.0
    per_mw: Amount = 0.0


class ScenarioEntry(_Entry):
    failed: list[str]
    start: Hours
    duration: Hours
    probability: float = Field(gt=0, le=1)
    allow_upgrade: bool = True


class RatesEntry(_Entry):
    pv: Amount = 0.0
    batt: Amount = 0.0
    reserve: Amount = 0.0


class Case(_Entry):
    """`docs/community.md` describes each key."""

    model_config = ConfigDict(extra="ignore")

    format_version: Literal[1] = 1
    load: ByCommunity
    solar: ByCommunity
    price: ByCommunity
    annuity_days: Positive
    voll_factor: Amount
    cost_pv: Amount
    cost_batt: Amount
    batt_hours: Amount
    eta_ch: Positive
    eta_dis: Positive
    cycles: Amount
    budget: Amount
    lines: dict[str, LineEntry]
    scenarios: dict[str, ScenarioEntry] = Field(min_length=1)
    incentives: dict[str, RatesEntry] = Field(default_factory=lambda: {"base": RatesEntry()})

    @property
    def hours(self) -> int:
        return len(next(iter(self.load.values())))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if MARKET in self.load:
            raise ValueError(f"load: no community may be named {MARKET!r}")
        for key in ("load", "solar", "price"):
            series = getattr(self, key)
            if odd := set(series).symmetric_difference(self.load):
                raise ValueError(f"{key}: community {min(odd)!r} must be both here and in load")
            for name, values in series.items():
                if len(values) != self.hours:
                    raise ValueError(f"{key}.{name}: has {len(values)} hours, not {self.hours}")
        if self.eta_ch * self.eta_dis > 1 + 1e-9:
            raise ValueError("eta_ch and eta_dis: their product is above 1, which creates energy")
        nodes = [MARKET, *self.load]
        for name, line in self.lines.items():
            for end in {line.source, line.to}.difference(nodes):
                raise ValueError(f"lines.{name}: {unknown('node', end, nodes)}")
            if line.source == line.to:
                raise ValueError(f"lines.{name}: it must join two different nodes")
        for name, scenario in self.scenarios.items():
            for failed in set(scenario.failed).difference(self.lines):
                raise ValueError(f"scenarios.{name}.failed: {unknown('line', failed, self.lines)}")
            if scenario.start >= self.hours:
                raise ValueError(f"scenarios.{name}.start: the last hour is {self.hours - 1}")
        return self


_ENTRIES: dict[str, type[_Entry]] = {
    "lines": LineEntry,
    "scenarios": ScenarioEntry,
    "incentives": RatesEntry,
}


def read_case(path: Path | None = None) -> Case:
    """The case in a file; by default the built-in one."""
    path = path or BUILT_IN
    content = read_json(path)
    if not isinstance(content, dict):
        raise file_error(path, "it must hold one JSON object, with the keys of a case")
    known = list(Case.model_fields)
    for key in sorted(content.keys() - known):  # other keys are the author's notes
        for meant in get_close_matches(key.casefold(), set(known) - set(content), 1, 0.8):
            raise file_error(path, f"is not a known key (did you mean {meant!r}?)", key)
    try:
        return Case.model_validate(content)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing.
        problem = max(error.errors(), key=lambda each: each["type"] == "extra_forbidden")
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    place = [".".join(map(str, problem["loc"]))] if problem["loc"] else []
    if problem["type"] == "missing":
        cause = "is missing"
    elif problem["type"] == "extra_forbidden":
        fields = _ENTRIES[str(problem["loc"][0])].model_fields
        keys = [field.alias or name for name, field in fields.items()]
        close = get_close_matches(str(problem["loc"][-1]).casefold(), keys, n=1)
        cause = "is not a known key" + (f" (did you mean {close[0]!r}?)" if close else "")
        cause += f"; choose from {', '.join(keys)}"
    elif problem["type"] == "model_type":
        cause = "it should be a JSON object"
    elif place and not isinstance(problem["input"], dict | list):
        cause += f", not {quoted(problem['input'])}"
    raise file_error(path, cause, *place)
