"""Figures of the components game. Each function returns a new `Figure`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridgames.equilibria.outcome import Outcome
from gridgames.equilibria.solve import solve
from gridgames.equilibria.status import Status
from gridgames.experiments.figures.style import COLOURS, literal, style
from gridgames.games.components import ComponentsGame, ComponentsParameters, CostCurve
from gridgames.games.components.costs import FAMILIES

_MOST_BARS = 25
_MOST_EVENTS = 4
_CURVE_COLOURS = ("#0072B2", "#E69F00", "#009E73")


def plot_importance(importance: Mapping[str, float]) -> Figure:
    """The resilience lost without each component, the most important first."""
    ranked = sorted(importance.items(), key=lambda item: -item[1])[:_MOST_BARS]
    figure = Figure(figsize=(7, 1.2 + 0.26 * len(ranked)), layout="constrained")
    ax = figure.subplots()
    bars = ax.barh(range(len(ranked)), [value for _, value in ranked], color=_CURVE_COLOURS[0])
    ax.bar_label(bars, fmt="%.3g", padding=3, fontsize="small")
    ax.set_yticks(range(len(ranked)), [literal(name[:40]) for name, _ in ranked])
    ax.set_ylim(len(ranked) - 0.4, -0.6)
    ax.set_xlim(0, 1.12 * ranked[0][1] or 1.0)
    some = f", top {len(ranked)} of {len(importance)}" if len(ranked) < len(importance) else ""
    style(ax, f"importance{some}", "resilience lost without the component", "")
    return figure


def plot_performance(game: ComponentsGame, *outcomes: Outcome) -> Figure:
    """System performance before investment and after each outcome's, in the weightiest events."""
    system = game.system
    events = sorted(system.events, key=lambda event: -event.weight)[:_MOST_EVENTS]
    figure = Figure(figsize=(7.5, 1.2 + 3 * len(events)), layout="constrained")
    plans: list[tuple[str, Any, str]] = [("before", {}, COLOURS["status_quo"])]
    for outcome in outcomes:
        proved = "" if outcome.status == Status.OPTIMAL else f" ({outcome.status})"
        plans.append((outcome.concept + proved, game.plan(outcome), COLOURS[outcome.concept]))
    for ax, event in zip(figure.subplots(len(events), squeeze=False)[:, 0], events, strict=True):
        last = 1.05 * system.score(event, {}).recovery_time
        for name, plan, colour in plans:
            hours, values = system.performance(event, plan)
            label = f"{name}: resilience {system.score(event, plan).resilience:.3f}"
            look = {"color": colour, "linestyle": "-" if plan else "--", "label": label}
            ax.plot([*hours, last], [*values, 1.0], marker="o", markevery=[len(hours) - 1], **look)
        title = "performance" if len(system.events) == 1 else f"performance in {event.name}"
        style(ax, title, "hours since the event (dot: last repair)", "share of target")
        ax.legend(loc="lower right", frameon=False)
    return figure


def budget_table(
    game: ComponentsGame,
    budgets: Sequence[float] | None = None,
    *,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """`status`, `resilience` and `paid`, by `funding`, `curve` and `budget`.

    It covers each family of cost curve that the game can use, and beside a game of shares the
    paper's planner. By default, budgets run up to 60% of the components' value.
    """
    inputs = game.inputs
    if budgets is None:
        total = sum(component.value for component in game.system.components)
        budgets = sorted({inputs.budget, *np.linspace(0, 0.6 * total, 6).round(6).tolist()})
    curves = {family: str(CostCurve.parse(family)) for family in FAMILIES}
    curves[CostCurve.parse(inputs.curve).family] = inputs.curve
    on_menu = inputs.funding not in ("reward", "continuous")
    rows = []
    for funding in dict.fromkeys([inputs.funding, "options"] if on_menu else [inputs.funding]):
        for curve in curves.values() if on_menu else [inputs.curve]:
            if progress:
                progress(f"solving {len(budgets)} budgets with funding {funding} and {curve}")
            for budget in budgets:
                changes: dict[str, Any] = {"funding": funding, "curve": curve, "budget": budget}
                other = ComponentsGame(ComponentsParameters(**(inputs.model_dump() | changes)))
                outcome = solve(other, time_limit=10.0)
                if outcome.status == Status.INTERRUPTED:
                    raise KeyboardInterrupt
                figures = (outcome.indicators[key] for key in ("resilience", "paid"))
                shown = "quadratic" if funding == "reward" else curve
                rows.append((funding, shown, budget, str(outcome.status), *figures))
    return pd.DataFrame(
        rows, columns=["funding", "curve", "budget", "status", "resilience", "paid"]
    )


def plot_budget(table: pd.DataFrame) -> Figure:
    """A `budget_table`, a line for each cost curve. A cross marks what is not proved."""
    figure = Figure(figsize=(8.5, 4.8), layout="constrained")
    ax, curves = figure.subplots(), list(table["curve"].unique())
    for (funding, curve), rows in table.groupby(["funding", "curve"], sort=False):
        planner = funding in ("options", "continuous")
        ax.plot(
            rows["budget"],
            rows["resilience"],
            "s--" if planner else "o-",
            markersize=4,
            color=_CURVE_COLOURS[curves.index(curve) % len(_CURVE_COLOURS)],
            label=f"{curve}, " + ("paper's planner" if planner else funding),
        )
    unproved = table[table["status"] != Status.OPTIMAL]
    if len(unproved):
        ax.plot(unproved["budget"], unproved["resilience"], "kx", markersize=9, label="not proved")
    style(ax, "resilience against the budget", "budget (k$)", "resilience")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
