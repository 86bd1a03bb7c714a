"""`gridgames importance`: what a grid loses without each of its components."""

from __future__ import annotations

import argparse
from typing import Any

from gridgames.experiments.cli import shared
from gridgames.experiments.files import check_folder, json_text


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    summary = "rank a grid's generators and lines by unit commitment without each"
    parser = subparsers.add_parser("importance", help=summary, description=summary)
    add = parser.add_argument
    add("grid", metavar="FILE", nargs="?", help="a MATPOWER case; by default the six-bus system")
    add("--time-limit", metavar="SECONDS", type=float, help="for each solve")
    shared.add_output_arguments(parser)
    return parser


def run(args: argparse.Namespace) -> shared.Reply:
    folder = None if args.out is None else check_folder(args.out)

    from gridgames.equilibria.outcome import FORMAT_VERSION
    from gridgames.experiments.components.figures import plot_importance
    from gridgames.experiments.components.importance import component_importance
    from gridgames.experiments.files import csv_bytes, png_bytes, write_atomically
    from gridgames.games.components.six_bus import SIX_BUS

    grid = SIX_BUS if args.grid is None else args.grid
    found = component_importance(grid, time_limit=args.time_limit, progress=True)
    document = json_text(
        {
            "format_version": FORMAT_VERSION,
            "whole": found.whole.to_dict(),
            "components": found.table.to_dict("index"),
            "assumptions": found.assumptions,
        }
    )
    if folder is not None:
        files = {
            "components.csv": csv_bytes(found.table.reset_index()),
            "importance.png": png_bytes(plot_importance(found.table["importance"].to_dict())),
            "importance.json": document.encode(),
        }
        for name, content in files.items():
            write_atomically(folder / name, content)
        shared.tell(f"wrote {len(files)} files to {args.out}")
    return shared.Reply(document if args.json else repr(found))
