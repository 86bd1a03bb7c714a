"""How long the command takes from a cold process."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from gridgames.experiments.benchmark.markdown import number, table, target
from gridgames.experiments.benchmark.records import FAILED, Entry, Run, Settings, median_of
from gridgames.experiments.sweeps.workers import ONE_THREAD

_HUNG = 120.0


class _Command(NamedTuple):
    arguments: str
    prints: str
    target: float


_COMMANDS = {
    "help": _Command("--help", "usage: gridgames", 0.3),
    # What the planner costs the utility, which is published and does not depend on the loads.
    "compare": _Command("compare hardening", "-107,467", 6.0),
}


def jobs(settings: Settings) -> dict[str, Callable[[], Entry]]:
    return {name: partial(_measure, name, settings) for name in _COMMANDS}


def _measure(name: str, settings: Settings) -> Entry:
    run = median_of([_start(_COMMANDS[name]) for _ in range(settings.repeats)])
    return Entry(name, {"command": run}, faults=(run.note,) if run.status == FAILED else ())


def _start(command: _Command) -> Run:
    line = [sys.executable, "-m", "gridgames", *command.arguments.split()]
    began, before = time.perf_counter(), _children_cpu()
    try:
        done = subprocess.run(line, capture_output=True, env=os.environ | ONE_THREAD, timeout=_HUNG)
    except subprocess.TimeoutExpired:
        return Run(FAILED, note=f"it was stopped after {_HUNG:g} s")
    if done.returncode:
        return Run(FAILED, note=f"its exit status was {done.returncode}")
    if command.prints.encode() not in done.stdout:
        return Run(FAILED, note=f"it did not print {command.prints!r}")
    return Run("finished", seconds=_children_cpu() - before, wall=time.perf_counter() - began)


def _children_cpu() -> float:
    return os.times().children_user + os.times().children_system


def report(entries: Sequence[Entry], settings: Settings) -> str:
    rows, lines = [], []
    for entry in entries:
        run, command = entry.runs["command"], _COMMANDS[entry.name]
        typed = f"`gridgames {command.arguments}`"
        rows.append([typed, number(run.wall), number(run.seconds)])
        text = f"{typed} takes {number(run.wall)} s, for a target of {command.target:g}"
        lines.append(target(text, run.wall <= command.target and not entry.faults))
    about = "Seconds from the start of a new process to its end."
    header = ["Command", "On the clock", "CPU"]
    return "\n\n".join([about, table(header, rows), "Targets:", "\n".join(lines)])
