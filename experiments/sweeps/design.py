"""The points of a sweep: a grid, crossed with a Latin hypercube and with replications."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gridgames.errors import InputError

MOST_POINTS = 200_000


def levels(name: str, given: Any) -> list[Any]:
    """One parameter's distinct values, from a list or from `A,B,C` or `START:STOP:STEP`."""
    if isinstance(given, str):
        values = [value for item in given.split(",") for value in _expand(name, item.strip())]
    elif isinstance(given, Iterable) and not isinstance(given, Mapping):
        values = list(itertools.islice(given, MOST_POINTS + 1))
        values = [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in values]
    else:
        values = [given]
    if not values:
        raise InputError(f"{name} has no values to vary over")
    if any(isinstance(value, float) and not math.isfinite(value) for value in values):
        raise InputError(f"the values of {name} must be finite")
    return list({v if isinstance(v, int | float) else repr(v): v for v in values}.values())


def _expand(name: str, item: str) -> list[Any]:
    if not item:
        raise InputError(f"{name} has an empty value; write A,B,C or START:STOP:STEP")
    parts = [_number(part) for part in item.split(":")]
    if len(parts) == 1 or isinstance(parts[0], str):
        return [_number(item)]
    if len(parts) != 3 or any(isinstance(p, str) or not math.isfinite(p) for p in parts):
        raise InputError(f"{name}={item} is not a range; write START:STOP:STEP, such as 0:1:0.25")
    # In decimals, so that 0:1:0.1 holds 0.3 and ends on 1.
    start, stop, step = (Decimal(str(part)) for part in parts)
    if not step or (stop - start) / step < 0:
        raise InputError(f"{name}={item}: steps of {step} never lead from {start} to {stop}")
    count = int((stop - start) / step) + 1
    _check_size(count)
    kind = int if isinstance(parts[0], int) and isinstance(parts[2], int) else float
    return [kind(start + k * step) for k in range(count)]


def _number(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def bounds(name: str, given: Any) -> tuple[float, float]:
    """The range to sample from, given as a pair or as `LOW:HIGH`."""
    pair = [_number(part) for part in given.split(":")] if isinstance(given, str) else given
    pair = list(pair) if isinstance(pair, Iterable) else []
    numeric = all(isinstance(end, Real) and math.isfinite(end) for end in pair)
    if len(pair) != 2 or not numeric or not pair[0] < pair[1]:
        raise InputError(f"sample {name} between two numbers, LOW:HIGH, not {given!r}")
    return float(pair[0]), float(pair[1])


def size(grid: Mapping[str, list[Any]], samples: int, replications: int) -> int:
    """The number of points. A design that is too large is refused before any of it is made."""
    count = math.prod(map(len, grid.values())) * samples * replications
    _check_size(count)
    return count


def _check_size(count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"the sweep has more points than the limit of {MOST_POINTS:,}")


def points(
    grid: Mapping[str, list[Any]],
    ranges: Mapping[str, tuple[float, float]],
    samples: int,
    whole: Collection[str],
    seed: int,
) -> list[dict[str, Any]]:
    """Each point of the grid with each sample. Parameters in `whole` take whole numbers."""
    rng = np.random.default_rng(seed)
    drawn: list[dict[str, Any]] = [{} for _ in range(samples)]
    for name, (low, high) in ranges.items():
        shares = ((rng.permutation(samples) + rng.random(samples)) / samples).tolist()
        first, last = math.ceil(low), math.floor(high)
        if name in whole and first > last:
            raise InputError(f"{name} is a whole number, and none lies from {low:g} to {high:g}")
        for point, share in zip(drawn, shares, strict=True):
            integer = first + int(share * (last - first + 1))
            point[name] = integer if name in whole else low + share * (high - low)
    nodes = (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))
    return [node | sample for node in nodes for sample in drawn]


def replication_seeds(seed: int, count: int) -> list[int]:
    """A seed for each replication. Asking for more leaves the first ones as they are."""
    return [int(word) >> 1 for word in np.random.SeedSequence(seed).generate_state(count)]
