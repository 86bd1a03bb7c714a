"""PAO as a baseline. It needs `numpy<2`, so it runs under a Python of its own."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from pyomo.repn import generate_standard_repn

from gridgames.errors import InputError
from gridgames.experiments.benchmark.declared import Party, declare
from gridgames.experiments.benchmark.isolation import LONG, patience
from gridgames.experiments.benchmark.records import (
    FAILED,
    NOT_APPLICABLE,
    TIME_LIMIT,
    NotApplicable,
    Run,
    median_of,
)
from gridgames.experiments.sweeps.workers import ONE_THREAD
from gridgames.games.game import Game

_SCRIPT = Path(__file__).with_name("pao_script.py")


def pao_versions(python: str) -> dict[str, str]:
    """What that Python has, or an `InputError` if it cannot run PAO."""
    try:
        done = _run(python, {}, 120.0)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"--pao: cannot run {python}: {error}") from None
    try:
        return dict(json.loads(_last_line(done.stdout)))
    except (TypeError, ValueError):
        needs = "pao, pyutilib, highspy and numpy<2"
        raise InputError(f"--pao: {python} needs {needs}: {_last_line(done.stderr)}") from None


def solve_pao(python: str, game: Game, repeats: int, limit: float, gap: float) -> Run:
    """PAO's method FA over HiGHS. It is handed matrices, and is not charged for making them."""
    try:
        problem, order = matrices(game)
    except NotApplicable as reason:
        return Run(NOT_APPLICABLE, note=str(reason))
    request = {"problem": problem, "repeats": repeats, "long": LONG, "limit": limit, "gap": gap}
    seconds = patience(limit) + (repeats - 1) * LONG
    try:
        done = _run(python, request, seconds)
    except subprocess.TimeoutExpired:
        return Run(TIME_LIMIT, note=f"it was stopped after {seconds:g} s")
    if done.returncode:
        return Run(FAILED, note=_last_line(done.stderr) or f"exit code {done.returncode}")
    runs = []
    for found in json.loads(_last_line(done.stdout)):
        values = found.pop("values")
        point = tuple(values[place] for place in order) if values else ()
        runs.append(Run(**found, point=point))
    return median_of(runs)


def matrices(game: Game) -> tuple[dict[str, Any], list[int]]:
    """The game as a linear bilevel problem, and the place in it of each declared variable.

    PAO's leader can constrain only its last follower, so independent followers become one.
    """
    problem = declare(game)
    lower = [variable for follower in problem.followers for variable in follower.variables]
    if not all(variable.is_continuous() for variable in lower):
        raise NotApplicable("a follower has integer decisions")
    theirs = set(map(id, lower))
    upper = [variable for variable in problem.variables if id(variable) not in theirs]
    upper.sort(key=lambda variable: variable.is_integer())  # PAO's order
    place = {id(variable): k for k, variable in enumerate(upper + lower)}

    def linear(expression: Any, hidden: set[int]) -> tuple[list[tuple[int, float]], float]:
        repn = generate_standard_repn(expression, quadratic=False)
        if not repn.is_linear():
            raise NotApplicable("the problem is not linear")
        if not hidden.isdisjoint(map(id, repn.linear_vars)):
            raise NotApplicable("the followers depend on each other")
        terms = zip(repn.linear_vars, repn.linear_coefs, strict=True)
        return [(place[id(variable)], float(c)) for variable, c in terms], float(repn.constant)

    def level(variables: list[Any], parties: list[Party], followers: bool) -> dict[str, Any]:
        cost, offset, rows = [], 0.0, []
        for party in parties:
            hidden = theirs.difference(map(id, party.variables)) if followers else set()
            terms, offset = linear(party.cost, hidden)
            cost += terms
            for constraint in party.constraints:
                terms, constant = linear(constraint.body, hidden)
                rows.append([terms, constant, constraint.lb, constraint.ub])
        return {
            "bounds": [(v.value, v.value) if v.fixed else v.bounds for v in variables],
            "integers": sum(variable.is_integer() for variable in variables),
            "cost": cost,
            "offset": offset,
            "rows": rows,
        }

    levels = {
        "leader": level(upper, [problem.leader], followers=False),
        "follower": level(lower, problem.followers, followers=True),
    }
    return levels, [place[id(variable)] for variable in problem.variables]


def _run(python: str, request: dict[str, Any], seconds: float) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [python, "-I", str(_SCRIPT)],
        input=json.dumps(request),
        capture_output=True,
        text=True,
        timeout=seconds,
        env=os.environ | ONE_THREAD,
    )


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]
