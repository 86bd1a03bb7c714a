"""The instances on which the engine meets the baselines."""

from __future__ import annotations

import csv
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gridgames.experiments.benchmark.checks import Known
from gridgames.experiments.benchmark.generated import random_linear, with_buses
from gridgames.games.catalog import load_game
from gridgames.games.game import Game
from gridgames.games.inputs import read_json
from gridgames.games.inputs.text import file_error
from gridgames.games.problems import describe_problem

BUILT_IN = ("hardening", "feeder", "community")

#: Cost recovery and compensation, with the published profit where it does not depend on loads.
_HARDENING = {
    (0, 0): 84_147_901,
    (0.25, 0): 84_153_085,
    (0.5, 0): 84_183_766,
    **dict.fromkeys([(0, 0.411), (0, 1), (0, 2), (0, 3), (0.25, 0.411), (0.25, 1)]),
}
#: The settings of docs/feeder.md, with the utility's cost on four buses.
_FEEDER: dict[str, tuple[dict[str, Any], float]] = {
    "A": ({"export_limit": 200, "consumer_weight": 0}, 18_190),
    "B": ({}, 136_425),
    "C": ({"capital_share": 0.1, "utility_budget": 150_000}, 51_380),
}
_RANDOM_SIZES, _SEEDS = (2, 5, 10, 15, 20, 25), range(3)


@dataclass(frozen=True)
class Instance:
    """`ordered` says that the leader has later goals, which the baselines leave out."""

    name: str
    build: Callable[[], Game]
    known: Known | None = None
    ordered: bool = False


def instances(problems: Path | None) -> Iterator[Instance]:
    """All of them, with the problem files in and below `problems`."""
    for (recovery, rate), profit in _HARDENING.items():
        build = partial(load_game, "hardening", cost_recovery=recovery, compensation=rate)
        known = None if profit is None else Known("optimal", -profit, 2.0)
        yield Instance(f"hardening-{recovery:g}-{rate:g}", build, known)
    for setting, (values, cost) in _FEEDER.items():
        build = partial(load_game, "feeder", **values)
        yield Instance(f"feeder-4-{setting}", build, Known("optimal", cost, 0.5), ordered=True)
    for buses, (setting, (values, _)) in itertools.product((26, 123), _FEEDER.items()):
        build = partial(with_buses, buses, **values)
        yield Instance(f"feeder-{buses}-{setting}", build, ordered=True)
    for fault, level in itertools.product(("S1", "S2"), ("base", "low", "high")):
        build = partial(load_game, "community", contingency=fault, incentives=level)
        yield Instance(f"community-{fault}-{level}", build, ordered=True)
    for size, seed in itertools.product(_RANDOM_SIZES, _SEEDS):
        yield Instance(f"random-{size}-{seed}", partial(random_linear, size, seed))
    if problems is not None:
        for path in sorted(problems.rglob("*.json")):
            yield Instance(f"json-{path.stem}", partial(load_game, path), _stated(path))
        for path in sorted(problems.rglob("*.mps")):
            known = _listed(path)
            if known is not None and describe_problem(path).leader.maximize:
                known = known._replace(cost=-known.cost)
            yield Instance(f"mps-{path.stem}", partial(load_game, path), known)


def _stated(path: Path) -> Known | None:
    content = read_json(path)
    stated = content.get("expected") if isinstance(content, dict) else None
    return None if stated is None else _known(path, stated)


def _listed(path: Path) -> Known | None:
    table = path.with_name("optima.csv")
    if not table.is_file():
        return None
    rows = csv.DictReader(table.read_text(encoding="utf-8", errors="replace").splitlines())
    return next((_known(table, row) for row in rows if row.get("name") == path.stem), None)


def _known(path: Path, stated: Any) -> Known | None:
    try:
        if stated["status"] in ("infeasible", "unbounded"):
            return Known(stated["status"], math.nan)
        if stated["status"] != "optimal":
            return None
        return Known("optimal", float(stated["leader_objective"]), float(stated["tolerance"]))
    except (KeyError, TypeError, ValueError):
        needs = "an expected answer needs a status, and if optimal a leader_objective and tolerance"
        raise file_error(path, needs) from None
