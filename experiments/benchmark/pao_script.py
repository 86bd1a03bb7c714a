"""Runs under PAO's own Python, without gridgames: a request comes on standard input, as JSON.

The last line printed is a list of runs, or for an empty request the versions of what is installed.
"""

from __future__ import annotations

import gc
import json
import math
import sys
import time
from importlib import metadata
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import coo_matrix

_STATUSES = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
    "maxTimeLimit": "time_limit",
}
_TINY = {"bounds": [[0, 1]], "integers": 0, "cost": [[0, 1], [1, 1]], "offset": 0}
_WARM_UP = {
    "leader": {**_TINY, "rows": []},
    "follower": {**_TINY, "rows": [[[[0, 1], [1, 1]], 0, 1, None]]},
}


class _Ended(Exception):
    """The solve ended without an optimum, where PAO would fail on loading the solution."""


class _Highs:
    """The MIP solver that PAO is given."""

    def __init__(self, deadline: float, gap: float) -> None:
        self.deadline, self.gap, self.seconds = deadline, gap, 0.0

    def solve(self, model: Any, **_: Any) -> Any:
        began = time.perf_counter()
        options = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": self.gap, "output_flag": False}
        options["time_limit"] = max(self.deadline - began, 1e-3)
        results = pyo.SolverFactory("highs").solve(model, options=options, load_solutions=False)
        self.seconds = time.perf_counter() - began
        ended = results.solver.termination_condition.name
        if ended != "optimal":
            raise _Ended(_STATUSES.get(ended, "failed"))
        model.solutions.load_from(results)
        return results


def _with_bounds_as_rows(leader: dict[str, Any]) -> dict[str, Any]:
    """PAO 1.0.2 fails on the bounds of integer variables, but takes them as rows."""
    bounds, rows = list(leader["bounds"]), list(leader["rows"])
    for column in range(len(bounds) - leader["integers"], len(bounds)):
        lower, upper = bounds[column]
        rows.append([[[column, 1]], 0, lower, upper])
        bounds[column] = [None if lower is None or lower < 0 else 0, None]
    return leader | {"bounds": bounds, "rows": rows}


def _model(problem: dict[str, Any]) -> Any:
    from pao.mpr import LinearMultilevelProblem

    leader, follower = _with_bounds_as_rows(problem["leader"]), problem["follower"]
    split, size = len(leader["bounds"]), len(leader["bounds"]) + len(follower["bounds"])
    model = LinearMultilevelProblem()
    upper = model.add_upper(nxR=split - leader["integers"], nxZ=leader["integers"])
    lower = upper.add_lower(nxR=size - split)
    for level, data in ((upper, leader), (lower, follower)):
        level.x.lower_bounds = np.array([-np.inf if a is None else a for a, _ in data["bounds"]])
        level.x.upper_bounds = np.array([np.inf if b is None else b for _, b in data["bounds"]])
        cost = np.zeros(size)
        for column, value in data["cost"]:
            cost[column] += value
        level.c[upper], level.c[lower] = cost[:split], cost[split:]
        entries: list[tuple[int, int, float]] = []
        limits: list[float] = []
        for terms, constant, *sides in data["rows"]:
            for sign, side in zip((-1, 1), sides, strict=True):
                if side is not None:
                    entries += [(len(limits), column, sign * value) for column, value in terms]
                    limits.append(sign * (side - constant))
        if entries:
            rows, columns, values = zip(*entries, strict=True)
            matrix = coo_matrix((values, (rows, columns)), (len(limits), size), float).tocsr()
            level.A[upper], level.A[lower] = matrix[:, :split], matrix[:, split:]
            level.b = np.array(limits, float)
    return model


def _solve(problem: dict[str, Any], limit: float, gap: float) -> dict[str, Any]:
    from pao.mpr import Solver

    model = _model(problem)
    gc.collect()
    cpu, began = time.process_time(), time.perf_counter()
    highs = _Highs(began + limit, gap)
    status, cost, values = "optimal", math.nan, []
    try:
        Solver("pao.mpr.FA").solve(model, mip_solver=highs)
    except _Ended as ended:
        status = str(ended)
    seconds, wall = time.process_time() - cpu, time.perf_counter() - began
    if status == "optimal":
        values = [float(x or 0.0) for level in model.levels() for x in level.x.values]
        leader = problem["leader"]
        cost = leader["offset"] + sum(value * values[column] for column, value in leader["cost"])
    phases = {"building": wall - highs.seconds, "solving": highs.seconds}
    found = {"status": status, "cost": cost, "values": values}
    return found | {"seconds": seconds, "wall": wall, "phases": phases}


def _answer(request: dict[str, Any]) -> Any:
    _solve(_WARM_UP, 10.0, 1e-6)
    gc.freeze()
    if not request:
        return {name: metadata.version(name) for name in ("pao", "pyomo", "highspy", "numpy")}
    runs = []
    for _ in range(request["repeats"]):
        runs.append(_solve(request["problem"], request["limit"], request["gap"]))
        if runs[-1]["status"] == "time_limit" or runs[-1]["seconds"] >= request["long"]:
            break
    return runs


if __name__ == "__main__":
    print("\n" + json.dumps(_answer(json.load(sys.stdin))))
