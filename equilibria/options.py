"""The options of a solve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

from gridgames.errors import InputError


@dataclass(frozen=True)
class Options:
    """What `solve` takes as keywords.

    Attributes:
        method: how `stackelberg` is solved; by default it is chosen from the game's structure.
        pessimistic: in `stackelberg`, followers break ties against the leader.
        time_limit: seconds for building, solving and certifying; by default the game's own.
        restarts: further starting points of `iterated` and of the penalty method.
        max_rounds: the most rounds of `iterated` and `nash`.
        damping: in `nash`, the share of its old commitment that a mover keeps.
        seed: seeds the restarts; by default the game's own seed.
    """

    method: str | None = None
    pessimistic: bool = False
    time_limit: float | None = None
    restarts: int = 4
    max_rounds: int = 200
    damping: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("restarts", 0), ("max_rounds", 1), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")
        limit = math.inf if self.time_limit is None else self.time_limit
        if not (isinstance(limit, Real) and float(limit) > 0):
            raise InputError(f"time_limit must be a number of seconds above 0, not {limit!r}")
        if not (isinstance(self.damping, Real) and 0 <= float(self.damping) < 1):
            raise InputError(f"damping must be at least 0 and below 1, not {self.damping!r}")
