"""The `gridgames` command.

A subcommand is a module named in `entry.COMMANDS`, with `add_parser(subparsers)`, which returns its
parser, and `run(args)`, which returns a `Reply`. It imports the library inside `run`, to keep
`--help` quick.
"""

from gridgames.experiments.cli.entry import build_parser, main

__all__ = ["build_parser", "main"]
