"""`gridgames dashboard`: watch the rounds in a browser."""

from __future__ import annotations

import argparse
from contextlib import suppress
from typing import Any

from gridgames.experiments.cli import shared
from gridgames.games.catalog import GAMES

_RUNS = ("nash", "iterated")


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    summary = "move a game's parameters and watch its rounds in a browser"
    parser = subparsers.add_parser("dashboard", help=summary, description=summary)
    shared.add_game_arguments(parser, default=next(iter(GAMES)))
    parser.add_argument("--concept", choices=_RUNS, help="the rounds to play; by default nash")
    parser.add_argument("--port", metavar="N", type=int, default=8765, help="0 takes any free one")
    shared.add_solver_arguments(parser)
    return parser


def run(args: argparse.Namespace) -> shared.Reply:
    from gridgames.experiments.dashboard.server import Opening, serve

    options, scenario = shared.options_from(args), shared.scenario_from(args)
    shared.game_from(args)  # so that bad input is refused here, and not in the browser
    stated = scenario.solve.get("concept") if scenario else None
    concept = args.concept or (stated if stated in _RUNS else "nash")
    with suppress(KeyboardInterrupt):
        serve(Opening(shared.recipe_from(args), str(concept), options), args.port, shared.tell)
    return shared.Reply("the dashboard has ended")
