"""Seeded games of any size."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import numpy as np

from gridgames.agents.assets import BackupGenerator
from gridgames.agents.customer import Customer
from gridgames.games.catalog import load_game
from gridgames.games.community.case import BUILT_IN
from gridgames.games.game import Game
from gridgames.games.hardening import HardeningGame, HardeningParameters
from gridgames.games.problems import BilevelProblem, build_game
from gridgames.games.problems.description import Level, Polynomial, Row, Variable


def random_linear(size: int, seed: int) -> Game:
    """A linear bilevel problem with `size` variables for each player, and `size` follower's rows.

    Variables lie in [0, 10], and half the coefficients of a row are zero. The origin is feasible
    and the leader has no rows, so there is always an optimum.
    """
    rng = np.random.default_rng([size, seed])
    xs, ys = ([f"{letter}{k}" for k in range(size)] for letter in "xy")

    def linear(names: list[str], density: float = 1.0) -> Polynomial:
        values = rng.integers(-20, 21, len(names)) * (rng.random(len(names)) < density)
        return Polynomial(linear=dict(zip(names, map(float, values), strict=True)))

    rows = [
        Row(f"row{k}", linear(xs + ys, 0.5), upper=float(rng.integers(10, 101)))
        for k in range(size)
    ]
    leader = Level([Variable(name, 0, 10) for name in xs], [], linear(xs + ys))
    follower = Level([Variable(name, 0, 10) for name in ys], rows, linear(ys))
    return build_game(BilevelProblem(f"random {size}-{seed}", leader, follower))


def with_classes(classes: int) -> Game:
    """The hardening game with further classes, each a seeded variation on one of its own two."""
    inputs = HardeningParameters(compensation=1.0)
    game, rng = HardeningGame(inputs), np.random.default_rng(0)
    customers = game.utility.customers
    for k in range(2, classes):
        like = customers[k % 2]
        size, value, cost = rng.lognormal(0.0, 0.3, 3).tolist()
        generator = BackupGenerator(
            capital_cost=cost * getattr(inputs, f"{like.name}_backup_cost"),
            energy_cost=getattr(inputs, f"{like.name}_fuel_cost"),
            max_kw=size * getattr(inputs, f"{like.name}_backup_rating"),
            refuelling_hours=inputs.refuelling_hours,
        )
        load = np.roll(np.asarray(like.load_kw), int(rng.integers(-3, 4)))
        Customer(
            game,
            f"class_{k}",
            utility=game.utility,
            load_kw=size * load * rng.uniform(0.9, 1.1, load.size),
            value_of_service=value * like.value_of_service,
            value_of_lost_load=value * like.value_of_lost_load,
            assets=[generator],
            count=like.count,
        )
    # The town keeps its size, so that hardening stays a close decision.
    for customer in game.utility.customers:
        customer.count *= 2 / classes
    game.stages = [[game.utility], game.utility.customers]
    return game


def with_hours(hours: int) -> Game:
    """The hardening game with a longer outage."""
    return load_game("hardening", compensation=1.0, outage_days=hours // 24)


def with_buses(buses: int, **parameters: float) -> Game:
    """The feeder game on a generated feeder, with three consumers."""
    consumers = [str(buses * k // 3) for k in (1, 2, 3)]
    return load_game("feeder", None, synthetic_buses=buses, consumer_buses=consumers, **parameters)


def with_rated_lines(buses: int) -> Game:
    """The same with a limit on every line, so that no buses can be merged into a section."""
    return with_buses(buses, line_limit=25.0 * buses)


def with_communities(communities: int) -> Game:
    """The community game in S1 with `low` incentives, on copies of its network of three.

    Each copy has its own line to the market, and each community its own loads and prices. The
    same line fails in every copy.
    """
    case, rng = json.loads(BUILT_IN.read_text(encoding="utf-8")), np.random.default_rng(0)
    copies = range(communities // len(case["load"]))
    for key in ("load", "price", "solar"):
        case[key] = {
            f"{name}_{k}": (rng.uniform(0.8, 1) * rng.uniform(0.95, 1, len(day)) * day).tolist()
            for k in copies
            for name, day in case[key].items()
        }
    case["lines"] = {
        f"{name}_{k}": line
        | {end: f"{line[end]}_{k}" for end in ("from", "to") if line[end] != "market"}
        for k in copies
        for name, line in case["lines"].items()
    }
    fault = case["scenarios"]["S1"]
    fault["failed"] = [f"{name}_{k}" for k in copies for name in fault["failed"]]
    case |= {"scenarios": {"S1": fault}, "budget": case["budget"] * len(copies)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.json")
        path.write_text(json.dumps(case), encoding="utf-8")
        return load_game("community", data_file=path, incentives="low")
