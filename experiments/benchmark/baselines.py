"""The KKT baselines, written in Pyomo with none of the engine's devices.

Each gets the absolute gap at which the engine calls its own answer optimal, and one thread.
Every other setting is the solver's default.
"""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.expr import identify_mutable_parameters, replace_expressions
from pyomo.repn import generate_standard_repn

from gridgames.experiments.benchmark import kkt
from gridgames.experiments.benchmark.declared import declare
from gridgames.experiments.benchmark.records import FAILED, TIME_LIMIT, NotApplicable, Run, Timer
from gridgames.games.game import Game

NONLINEAR = "the KKT model is not linear, so HiGHS cannot take it"

#: By name: how complementarity is written, and Pyomo's name for the solver.
BASELINES = {
    "sos1": (kkt.add_sos1, "scip_direct"),
    "big_m": (kkt.add_big_m, "highs"),
    "big_m_scip": (kkt.add_big_m, "scip_direct"),
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "scip_direct": {"display/verblevel": 0},  # with a log, it can block on its pipe for ever
    "highs": {"output_flag": False},
}
_STATUSES = {
    "convergenceCriteriaSatisfied": "optimal",
    "provenInfeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
    "maxTimeLimit": TIME_LIMIT,
}


def solve_baseline(name: str, game: Game, limit: float, gap: float) -> Run:
    """Solve for the leader's first goal, or raise `NotApplicable`."""
    complementarity, solver = BASELINES[name]
    timer = Timer()
    problem = declare(game)
    model, pairs = problem.model, kkt.add_conditions(problem)
    complementarity(model.kkt, pairs)
    cost = generate_standard_repn(problem.leader.cost)
    offset, cost.constant = cost.constant, 0
    if (rest := cost.nonlinear_expr) is not None:  # Pyomo's SCIP interface knows no `Symbol`
        numbers = {id(symbol): symbol.value for symbol in identify_mutable_parameters(rest)}
        cost.nonlinear_expr = replace_expressions(rest, numbers)
    model.cost = pyo.Objective(expr=cost.to_expression())
    built = timer.wall
    before = timer.cpu
    if solver == "highs" and not (cost.is_linear() and _has_linear_rows(model)):
        raise NotApplicable(NONLINEAR)
    checking, checking_wall = timer.cpu - before, timer.wall - built  # not part of the method
    results = SolverFactory(solver).solve(
        model,
        threads=1,
        time_limit=max(limit - built, 1e-3),
        rel_gap=0.0,
        abs_gap=gap,
        solver_options=_OPTIONS[solver],
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    ended = results.termination_condition.name
    status = _STATUSES.get(ended, FAILED)
    found = status in ("optimal", TIME_LIMIT) and results.incumbent_objective is not None
    if found:
        results.solution_loader.load_vars()
    seconds, wall = timer.cpu - checking, timer.wall - checking_wall
    point = tuple(map(_value, problem.variables)) if found else ()
    solving = results.timing_info.timer.get_total_time("optimize")
    return Run(
        status,
        offset + results.incumbent_objective if found else math.nan,
        seconds,
        wall,
        {"building": wall - solving, "solving": solving},
        note=f"the solver ended with {ended}" if status == FAILED else "",
        point=point,
    )


def _has_linear_rows(model: Any) -> bool:
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return all(generate_standard_repn(row.body, quadratic=False).is_linear() for row in rows)


def _value(variable: Any) -> float:
    """A variable that no row uses has no value, and may take any within its bounds."""
    if variable.value is not None:
        return float(variable.value)
    return float(next((bound for bound in variable.bounds if bound is not None), 0.0))
