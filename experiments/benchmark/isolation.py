"""Work in a child process, where a hang or a crash costs one measurement."""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from gridgames.experiments.benchmark.records import (
    FAILED,
    NOT_APPLICABLE,
    TIME_LIMIT,
    NotApplicable,
    Run,
    median_of,
)
from gridgames.experiments.sweeps.workers import ONE_THREAD

#: Seconds beyond which a run is not repeated.
LONG = 3.0

_WARM = "gridgames.experiments.benchmark.warm"
_STARTING = 120.0


def patience(limit: float) -> float:
    """The seconds after which a solve under this limit counts as hung."""
    return 1.25 * limit + 10.0


def measure(task: Callable[[], Run], repeats: int, seconds: float) -> Run:
    """The median of a task's runs in a new process, which is ended if one takes `seconds`."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context: Any = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        context.set_forkserver_preload([_WARM])
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_work, args=(task, repeats, theirs))
    with _one_thread():
        child.start()
    theirs.close()
    runs: list[Run] = []
    try:
        if not ours.poll(_STARTING):
            return Run(FAILED, note="its process did not start")
        ours.recv()
        while ours.poll(seconds):
            if (run := ours.recv()) is None:
                return median_of(runs)
            runs.append(run)
        return Run(TIME_LIMIT, note=f"it was stopped after {seconds:g} s")
    except EOFError:
        child.join(1.0)
        return Run(FAILED, note=f"its process crashed, with exit code {child.exitcode}")
    finally:
        child.kill()
        child.join()
        ours.close()


@contextmanager
def _one_thread() -> Iterator[None]:
    """Hold the numerical libraries of the processes that start meanwhile to one thread."""
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    os.environ.update(ONE_THREAD)
    try:
        yield
    finally:
        for name in ONE_THREAD:
            del os.environ[name]
        os.environ.update(before)


def _work(task: Callable[[], Run], repeats: int, parent: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    import_module(_WARM).warm_up()
    parent.send("ready")
    for _ in range(repeats):
        try:
            run = task()
        except NotApplicable as reason:
            run = Run(NOT_APPLICABLE, note=str(reason))
        except Exception as error:
            run = Run(FAILED, note=" ".join(f"{type(error).__name__}: {error}".split())[:200])
        parent.send(replace(run, peak_mb=_peak_mb()))
        if run.status == TIME_LIMIT or not run.seconds < LONG:
            break
    parent.send(None)


def _peak_mb() -> float:
    if sys.platform == "win32":
        return math.nan
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
