"""Seeded quasi-random draws of the two curves' parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from gridgames.agents.nature import Uncertain


def draw(
    loss: Sequence[Uncertain], time: Sequence[Uncertain], correlation: float, count: int, seed: int
) -> tuple[Any, Any]:
    """For each curve, `count` rows of triangular parameters, the baseline first.

    A Gaussian copula ties the baselines together by `correlation`, and each coefficient to its own
    baseline by its negative. Every other correlation is the product along that chain.
    """
    from scipy.stats import qmc  # takes half a second to import, which other attitudes need not pay

    points = qmc.Sobol(len(loss) + len(time), rng=seed).random(count)
    noise = iter(special.ndtri(np.clip(points, 1e-12, 1 - 1e-12)).T)
    free = math.sqrt(1 - correlation**2)
    first = next(noise)
    second = correlation * first + free * next(noise)

    def sample(parameters: Sequence[Uncertain], baseline: Any) -> Any:
        scores = [baseline, *(free * next(noise) - correlation * baseline for _ in parameters[1:])]
        return np.column_stack(list(map(_triangular, parameters, special.ndtr(scores))))

    return sample(loss, first), sample(time, second)


def _triangular(p: Uncertain, quantile: Any) -> Any:
    width, rise = p.maximum - p.minimum, p.likely - p.minimum
    return np.where(
        quantile * width < rise,
        p.minimum + np.sqrt(quantile * width * rise),
        p.maximum - np.sqrt((1 - quantile) * width * (p.maximum - p.likely)),
    )
