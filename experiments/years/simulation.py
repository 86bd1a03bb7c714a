"""A game played year after year, under random storms."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import pandas as pd

from gridgames.equilibria.clock import Clock
from gridgames.equilibria.options import Options
from gridgames.equilibria.outcome import FORMAT_VERSION
from gridgames.equilibria.plans import Plans
from gridgames.equilibria.populations.template import Template
from gridgames.equilibria.solve import CONCEPTS
from gridgames.equilibria.status import Status
from gridgames.errors import InputError, UnsupportedError, unknown
from gridgames.experiments.compare import payoff_unit
from gridgames.experiments.text import columns, numbers
from gridgames.experiments.years.history import History, Setting, Weather
from gridgames.games.game import Game
from gridgames.games.inputs.outages import OutageRecord

# With fewer events than this in all, a standard error says little.
_FEW_EVENTS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The replications of one game. A year without a solution has NaN for every number.

    Attributes:
        paths: a row per `replication` and `year`, from 1. Columns are pairs. An agent has each
            commitment, with `_built` and `_age` for one that lasts, its `payoff` as the year
            turned out, and its `expected_payoff`; all for one member, or a population's mean.
            The agent `""` has `welfare`, `expected_welfare` and, for a hazard named `storm`,
            the count `storm`, `storm_hours` and `believed_storm`.
        statuses: the status of each year's solve.
        hazards: the hazards' names.
        labels: by agent and commitment, its description.
        settings: the arguments that it was run with, and the game's parameters.
        solves: how many solves it took; the other years reused one.
    """

    game: str
    unit: str
    paths: pd.DataFrame
    statuses: pd.Series
    hazards: tuple[str, ...]
    labels: Mapping[tuple[str, str], str]
    settings: Mapping[str, Any]
    warnings: tuple[str, ...]
    solves: int
    seconds: float

    @property
    def summary(self) -> pd.DataFrame:
        """Each quantity's `mean` over all years, and its `standard_error` across replications."""
        return _summary(self.paths)

    def bands(self, level: float = 0.9) -> pd.DataFrame:
        """By year, agent and quantity: the `mean`, and `low` and `high` around this share."""
        if not 0 < level <= 1:
            raise InputError(f"level must be above 0 and at most 1, not {level!r}")
        years = self.paths.groupby(level="year")
        ends = {"low": (1 - level) / 2, "high": (1 + level) / 2}
        parts = {"mean": years.mean()} | {name: years.quantile(q) for name, q in ends.items()}
        return pd.DataFrame({k: part.stack([0, 1], future_stack=True) for k, part in parts.items()})

    def difference(self, baseline: Simulation) -> pd.DataFrame:
        """The `summary` of this less `baseline`, year by year on the same storms."""
        for name in ("years", "replications", "seed"):
            if self.settings[name] != baseline.settings[name]:
                raise InputError(f"to meet the same storms, two simulations need the same {name}")
        both = [key for key in self.paths if key in baseline.paths]
        return _summary(self.paths[both] - baseline.paths[both])

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain JSON values; a missing number is None."""
        return {
            "format_version": FORMAT_VERSION,
            "game": self.game,
            **self.settings,
            "statuses": dict(Counter(self.statuses)),
            "warnings": list(self.warnings),
            "solves": self.solves,
            "seconds": self.seconds,
            **nested(self.summary),
        }

    def __repr__(self) -> str:
        statuses = ", ".join(f"{n:,} {status}" for status, n in Counter(self.statuses).items())
        size = "{concept}: {years:,} years x {replications:,} replications, seed {seed}"
        head = f"{self.game}, {size.format(**self.settings)}"
        effort = f"years: {statuses}; solves: {self.solves:,}; {self.seconds:.1f} s"
        notes = [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([head, effort, "", *table_lines(self.summary, "yearly mean"), *notes])


def _summary(paths: pd.DataFrame) -> pd.DataFrame:
    means = paths.groupby(level="replication").mean()
    return pd.DataFrame({"mean": means.mean(), "standard_error": means.sem()})


def nested(summary: pd.DataFrame) -> dict[str, Any]:
    """A summary as JSON: by agent under `agents`, and the rest under `totals`."""
    result: dict[str, Any] = {"agents": {}, "totals": {}}
    for (agent, name), row in summary.iterrows():
        place = result["agents"].setdefault(agent, {}) if agent else result["totals"]
        place[name] = {key: float(v) if math.isfinite(v) else None for key, v in row.items()}
    return result


def table_lines(summary: pd.DataFrame, title: str, signed: bool = False) -> list[str]:
    """A summary as text."""
    rows = [["agent", "quantity", title, "standard error"]]
    for (agent, name), (mean, error) in summary.iterrows():
        error = 0.0 if error < 1e-13 * abs(mean) else error
        rows.append([agent, name, *numbers([mean], signed=signed), *numbers([error])])
    return columns(rows, left=2)


def simulate(
    game: Game,
    years: int = 30,
    *,
    replications: int = 100,
    seed: int = 0,
    concept: str = "stackelberg",
    outages: OutageRecord | None = None,
    learning: float = 0.0,
    review_every: int = 5,
    lifetimes: Mapping[str, int] | None = None,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Simulation:
    """Play a game for many years, many times over. The same seed brings the same storms.

    Args:
        game: a game with at least one `Hazard`.
        concept: how the agents play each year.
        outages: from `read_outages`, in place of the game's own frequency and duration.
        learning: the weight of the last year in followers' beliefs about the hazards.
        review_every: the years between the moves of a regulator that chooses its rules.
        lifetimes: by a commitment's name, the years that it lasts, over the game's `lifetimes`.
        time_limit: seconds for each solve; by default the game's own.
        progress: called with a line of text every few seconds.
    """
    clock = Clock(None, progress)
    template = Template(game, hazards=True)
    lives = {**game.lifetimes, **(lifetimes or {})}
    whole = {"years": years, "replications": replications, "review_every": review_every}
    for name, value in (whole | {f"the lifetime of {k}": v for k, v in lives.items()}).items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise InputError(f"{name} must be a whole number from 1 up, not {value!r}")
    if concept not in CONCEPTS:
        raise unknown("concept", concept, CONCEPTS)
    if not isinstance(outages, OutageRecord | None):
        raise InputError(f"outages must come from read_outages(), not be {outages!r}")
    Options(seed=seed, learning=learning)
    if not template.risks:
        raise UnsupportedError(
            f"{game.name} declares no Hazard, so nothing in it happens by chance"
        )
    options = Options(
        seed=game.seed, time_limit=game.time_limit if time_limit is None else time_limit
    )
    weather = Weather(template, outages)
    plans = Plans(template, concept, options, weather.truth)
    setting = Setting.of(plans, weather, float(learning), int(review_every), lives)
    rows, endings = [], []
    for replication in range(1, replications + 1):
        history = History(setting, int(seed), replication)
        for year in range(1, years + 1):
            history.step()
            clock.report(f"replication {replication} of {replications}, year {year}")
        rows += history.datacollector.model_vars["row"]
        endings += history.datacollector.model_vars["ending"]
    index = pd.MultiIndex.from_product(
        [range(1, replications + 1), range(1, years + 1)], names=["replication", "year"]
    )
    paths = _paths(rows, [*template.game.actors, ""]).set_axis(index)
    hazards = tuple(risk.name for risk in template.risks)
    settings = {name: int(value) for name, value in (whole | {"seed": seed}).items()} | {
        "concept": concept,
        "learning": float(learning),
        "lifetimes": {name: int(life) for name, life in lives.items()},
        "outages": outages and {"frequency": outages.frequency, "mean_hours": outages.mean_hours},
        "parameters": dict(game.parameters),
    }
    variables = template.expanded.variables
    return Simulation(
        game.name,
        payoff_unit(game),
        paths,
        pd.Series([status for status, _ in endings], index=index, name="status"),
        hazards,
        {key: variables[indices[0]].doc for key, (indices, _) in setting.commitments.items()},
        settings,
        _warnings(paths, hazards, endings),
        len(plans.solved),
        clock.elapsed,
    )


def _paths(rows: list[dict[tuple[str, str], float]], agents: list[str]) -> pd.DataFrame:
    keys = sorted(max(rows, key=len) or [("", "welfare")], key=lambda key: agents.index(key[0]))
    return pd.DataFrame(
        [[row.get(key, math.nan) for key in keys] for row in rows],
        columns=pd.MultiIndex.from_tuples(keys, names=["agent", "quantity"]),
        dtype=float,
    )


def _warnings(
    paths: pd.DataFrame, hazards: tuple[str, ...], endings: list[tuple[str, str]]
) -> tuple[str, ...]:
    found, messages = [], dict(endings)
    for status, count in Counter(status for status, _ in endings).items():
        if status not in (Status.OPTIMAL, Status.CONVERGED):
            why = f": {messages[status]}" if messages[status] else ""
            found.append(f"{count:,} of {len(endings):,} years have the status {status}{why}")
    if unsolved := int(paths["", "welfare"].isna().sum()):
        found.append(f"{unsolved:,} years have no solution, and are left out of the means")
    events = sum(paths["", name].sum() for name in hazards if ("", name) in paths)
    if events < _FEW_EVENTS:
        found.append(
            f"only {events:.0f} events struck in all, too few for bands and standard errors; "
            "read the expected payoffs, or add replications"
        )
    return tuple(found)
