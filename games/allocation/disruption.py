"""The disruption that the utility plans for: its two curves, under an attitude to uncertainty."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from gridgames.agents.nature import Uncertain
from gridgames.errors import InputError
from gridgames.games.allocation import sandy
from gridgames.games.allocation.curves import LEVERS, Curve, corners, whole
from gridgames.games.allocation.parameters import AllocationParameters
from gridgames.games.allocation.projects import fit_curve, read_projects
from gridgames.games.allocation.sampling import draw

#: Nature's decision about each lever's curve.
FACTORS = {"hardening": "loss", "recovery": "duration"}
# The samples are cut into this many runs, whose spread gives the sampling error.
_RUNS = 8


class Disruption:
    """The shortfall `loss · duration / longest_duration`, as numbers and as Pyomo expressions."""

    def __init__(self, inputs: AllocationParameters) -> None:
        self.inputs = inputs
        self.sampled = inputs.attitude in ("independent", "dependent")
        path = inputs.project_file
        self.projects = sandy.PROJECTS if path is None else tuple(read_projects(path))
        self.baselines = {lever: Uncertain(*getattr(inputs, FACTORS[lever])) for lever in LEVERS}
        #: By lever: the published curve, or the one fitted to the user's projects.
        self.curves = {} if inputs.whole_projects else {k: self._curve(k) for k in LEVERS}

    def _curve(self, lever: str) -> Curve:
        inputs, baseline = self.inputs, self.baselines[lever]
        if inputs.project_file is None:
            a, *b = sandy.COEFFICIENTS[inputs.form, lever]
            curve = Curve(inputs.form, baseline, a, b[0] if b else None)
        else:
            try:
                own = [project for project in self.projects if project.kind == lever]
                curve = fit_curve(own, inputs.form, baseline)
            except InputError as error:
                raise InputError(f"{inputs.project_file}, {lever} projects: {error}") from None
        if (inputs.form, inputs.attitude, inputs.worst_case) == (
            "quadratic",
            "robust",
            "published",
        ):
            curve = replace(curve, a=Uncertain(*[curve.a.minimum] * 3))
        return replace(curve, rises=self.sampled and inputs.past_vertex == "rise")

    def parameters(self, lever: str) -> tuple[Uncertain, ...]:
        """What is uncertain about a factor. Whole projects have known benefits."""
        if self.inputs.whole_projects:
            return (self.baselines[lever],)
        return self.curves[lever].parameters

    @cached_property
    def scenarios(self) -> dict[str, Any]:
        """By lever, a row of parameters for each sample or corner, or the most likely row."""
        inputs, (loss, time) = self.inputs, map(self.parameters, LEVERS)
        if self.sampled:
            strength = inputs.correlation if inputs.attitude == "dependent" else 0.0
            rows = draw(loss, time, strength, inputs.samples, inputs.seed)
            return dict(zip(LEVERS, rows, strict=True))
        count = None if inputs.attitude == "robust" else 1
        return {k: np.array(list(corners(self.parameters(k)).values())[:count]) for k in LEVERS}

    def resilience(self, hardening: ArrayLike, recovery: ArrayLike) -> Any:
        """Resilience along the curves, at any spending."""
        if self.inputs.whole_projects:
            raise InputError("with whole_projects, resilience depends on which projects are built")
        loss, time = (
            self.curves[lever](np.asarray(spent)[..., None], self.scenarios[lever].T)
            for lever, spent in zip(LEVERS, (hardening, recovery), strict=True)
        )
        if self.inputs.attitude == "robust":
            product = loss.max(axis=-1) * time.max(axis=-1)
        elif self.inputs.attitude == "dependent":
            product = (loss * time).mean(axis=-1)
        else:
            product = loss.mean(axis=-1) * time.mean(axis=-1)
        return 1 - product / self.inputs.longest_duration

    def declare(self, b: Any, nature: Any) -> tuple[Any, Any]:
        """The shortfall and its sampling error, from the utility's block and Nature's, if any."""
        loss, time = (self._factors(b, lever) for lever in LEVERS)
        longest = self.inputs.longest_duration
        if nature is not None:
            depth, days = (
                sum(y * f for y, f in zip(nature.component(name).values(), factors, strict=True))
                for name, factors in zip(FACTORS.values(), (loss, time), strict=True)
            )
            return depth * days / longest, 0.0
        if not self.sampled:
            return loss[0] * time[0] / longest, 0.0
        # A few terms multiplied out merge across samples; a kinked curve's many terms do not.
        merges = self.inputs.whole_projects or self.inputs.form == "exponential"
        if self.inputs.attitude == "dependent":
            pairs = zip(loss, time, strict=True)
            runs = _runs([x * t if merges else whole(x) * whole(t) for x, t in pairs])
            product = _mean(runs)
        else:
            group = (lambda mean: mean) if self.inputs.whole_projects else whole
            depths, times = _runs(loss), _runs(time)
            runs = [group(x) * group(t) for x, t in zip(depths, times, strict=True)]
            product = group(_mean(depths)) * group(_mean(times))
        steps = sum(abs(first - second) ** 2 for first, second in itertools.pairwise(runs))
        return product / longest, pyo.sqrt(steps / (2 * (_RUNS - 1) * _RUNS)) / longest

    def _factors(self, b: Any, lever: str) -> list[Any]:
        rows = self.scenarios[lever].tolist()
        if self.inputs.whole_projects:
            own = [project for project in self.projects if project.kind == lever]
            left = pyo.exp(sum(math.log1p(-p.benefit) * b.project[p.name] for p in own))
            return [baseline * left for (baseline,) in rows]
        curve, spending = self.curves[lever], b.component(lever)
        return [curve.expression(spending, row, self.inputs.budget) for row in rows]


def _mean(terms: Sequence[Any]) -> Any:
    return sum(terms) / len(terms)


def _runs(terms: Sequence[Any]) -> list[Any]:
    size = len(terms) // _RUNS
    return [_mean(terms[start : start + size]) for start in range(0, len(terms), size)]
