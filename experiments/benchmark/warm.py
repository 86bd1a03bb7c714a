"""What a child process loads before it is timed, so that no side pays for imports."""

from __future__ import annotations

import gc
import pkgutil
from contextlib import suppress
from importlib import import_module

from gridgames import equilibria
from gridgames.experiments.benchmark.baselines import BASELINES, solve_baseline
from gridgames.experiments.benchmark.engine import solve_engine
from gridgames.experiments.benchmark.generated import random_linear


def warm_up() -> None:
    """Have every solver start once, on a problem that is no instance."""
    for name in BASELINES:
        with suppress(Exception):  # the measurement will say what is wrong with it
            solve_baseline(name, random_linear(2, 0), 5.0, 1e-6)
    solve_engine(random_linear(2, 0), 5.0)
    gc.freeze()  # or a full collection would walk every imported module, in whichever run it fell


def _load() -> None:
    for module in pkgutil.walk_packages(equilibria.__path__, f"{equilibria.__name__}."):
        with suppress(ImportError):  # of an optional solver
            import_module(module.name)
    gc.freeze()
    warm_up()


# The fork server imports this module, and so does once what each of its children would have to.
_load()
