"""Resilience metrics for any performance curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridgames.errors import InputError


class Resilience(NamedTuple):
    """A curve's score. The first four are shares, and 1 is best.

    Attributes:
        resilience: the weighted sum of the next three.
        absorption: performance over its target, from the event to the trough.
        adaptation: the same, from the trough to `recovery_time`.
        recovery: the desired recovery time over `recovery_time`.
        recovery_time: from the event until the target is met for good; at least the desired time.
        recovered: false if the curve ends below its target, so that `recovery_time` is too short.
    """

    resilience: float
    absorption: float
    adaptation: float
    recovery: float
    recovery_time: float
    recovered: bool


def measure_resilience(
    times: ArrayLike,
    performance: ArrayLike,
    target: ArrayLike = 1.0,
    *,
    desired_recovery: float,
    trough: float | None = None,
    weights: Sequence[float] = (1 / 3, 1 / 3, 1 / 3),
    steps: bool = False,
    tolerance: float = 1e-9,
) -> Resilience:
    """Score a curve by absorption, adaptation and recovery.

    After Najarian and Lim, "Optimizing Infrastructure Resilience under Budgetary Constraint".

    Args:
        times: increasing numbers, in any unit. The event strikes at the first.
        performance: a value for each time. What exceeds the target earns nothing.
        target: one value, or one for each time.
        desired_recovery: the time from the event within which recovery scores 1.
        trough: the time from the event to the end of absorption; by default, to the worst point.
        weights: of absorption, adaptation and recovery.
        steps: each value holds until the next time, and the last for one more such step, as with
            hourly readings. Otherwise straight lines join the points.
        tolerance: a shortfall up to this, in the units of `performance`, counts as recovered.
    """
    check_weights(weights)
    t, actual, wanted = _curve(times, performance, target)
    if not 0 < desired_recovery < math.inf:
        raise InputError(f"desired_recovery must be above 0, not {desired_recovery!r}")
    if not tolerance >= 0:
        raise InputError(f"tolerance cannot be negative, as {tolerance!r} is")
    if trough is None:
        trough = float(t[np.argmin(actual / wanted)])
    recovered = bool(wanted[-1] - actual[-1] <= tolerance)
    if steps:
        t = np.repeat(np.append(t, 2 * t[-1] - t[-2]), 2)[1:-1]
        actual, wanted = np.repeat(actual, 2), np.repeat(wanted, 2)
    short = np.flatnonzero(wanted - actual > tolerance)
    end = max(desired_recovery, float(t[min(short[-1] + 1, len(t) - 1)]) if len(short) else 0.0)
    if not 0 <= trough <= end:
        if len(short) or not trough >= 0:
            raise InputError(f"trough must lie from 0 to the recovery at {end:g}, not {trough!r}")
        trough = end
    if end > t[-1]:  # it stays as it ended
        t, actual, wanted = np.append(t, end), *(np.append(v, v[-1]) for v in (actual, wanted))

    def share(start: float, stop: float) -> float:
        if start == stop:
            return float(np.interp(start, t, actual) / np.interp(start, t, wanted))
        return _area(t, actual, start, stop) / _area(t, wanted, start, stop)

    parts = share(0.0, trough), share(trough, end), desired_recovery / end
    return Resilience(float(np.dot(weights, parts)), *parts, float(end), recovered)


def triangle_resilience(loss: Any, duration: Any, longest_duration: float) -> Any:
    """`1 - loss · duration / longest_duration`, where `loss` is the average share that is lost.

    After MacKenzie and Zobel, "Allocating Resources to Enhance Resilience". Arrays work.
    """
    if not 0 < longest_duration < math.inf:
        raise InputError(f"longest_duration must be above 0, not {longest_duration!r}")
    return 1 - np.multiply(loss, duration) / longest_duration


def check_weights(weights: Sequence[float]) -> None:
    """Refuse weights of absorption, adaptation and recovery that are not three shares of 1."""
    if len(weights) != 3 or min(weights) < 0 or not abs(sum(weights) - 1) <= 1e-6:
        raise InputError(f"weights must be three shares that add up to 1, not {tuple(weights)}")


def _curve(times: ArrayLike, performance: ArrayLike, target: ArrayLike) -> tuple[Any, Any, Any]:
    if np.asarray(times).dtype.kind in "mM":
        raise InputError("times must be plain numbers, such as hours since the event")
    try:
        t, actual, wanted = (np.asarray(v, dtype=float) for v in (times, performance, target))
    except (TypeError, ValueError):
        raise InputError("times, performance and target must be numbers") from None
    if t.ndim != 1 or len(t) < 2 or actual.shape != t.shape or wanted.shape not in ((), t.shape):
        raise InputError(
            "give two times or more, a performance for each, and one target or as many"
        )
    for name, values in (("times", t), ("performance", actual), ("target", wanted)):
        if not np.isfinite(values).all():
            raise InputError(f"{name} holds a missing or infinite value")
    if (np.diff(t) <= 0).any():
        raise InputError("times must increase")
    if (wanted <= 0).any() or (actual < 0).any():
        raise InputError("the target must be above 0, and performance cannot be negative")
    return t - t[0], np.minimum(actual, wanted), np.broadcast_to(wanted, t.shape)


def _area(t: Any, values: Any, start: float, stop: float) -> float:
    left, right, width = np.clip(t[:-1], start, stop), np.clip(t[1:], start, stop), np.diff(t)
    along = ((left + right) / 2 - t[:-1]) / np.where(width > 0, width, 1.0)
    return float((right - left) @ (values[:-1] + along * np.diff(values)))
