"""Figures of outcomes. Each function returns a new `Figure` and leaves pyplot alone."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridgames.equilibria.outcome import Outcome
from gridgames.equilibria.status import Status
from gridgames.errors import InputError
from gridgames.experiments.compare import Comparison, commitments
from gridgames.experiments.text import numbers, percent, with_unit

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {
    "stackelberg": "#0072B2",
    "iterated": "#56B4E9",
    "nash": "#E69F00",
    "decentralized": "#CC79A7",
    "planner": "#009E73",
    "status_quo": "#999999",
}
_MARKERS = "os^D"
_MOST_PANELS = 4
_MOST_AGENTS = 6


def plot_comparison(comparison: Comparison) -> Figure:
    """Bars by concept: welfare lost and the commitments above, who gains what below.

    Of many commitments or agents, it draws those that differ most between the concepts.
    """
    welfare, unit = comparison.welfare, comparison.unit
    choices = _most_varied(comparison.commitments, _MOST_PANELS - 1)
    relative = comparison.gains.notna().to_numpy().any()
    everyone = comparison.gains if relative else comparison.payoffs
    agents = _most_varied(everyone, _MOST_PANELS)
    rows = 1 if agents.empty else 2
    width = max(1 + len(choices), len(agents))
    figure = Figure(figsize=(1.8 + 2.9 * width, 0.5 + 2.7 * rows), layout="constrained")
    top, *bottom = figure.subfigures(rows, 1, squeeze=False)[:, 0]

    axes = top.subplots(1, 1 + len(choices), sharey=True, squeeze=False)[0]
    _welfare_bars(axes[0], welfare, unit)
    docs = _docs(list(comparison.outcomes.values()))
    for ax, (key, values) in zip(axes[1:], choices.iterrows(), strict=True):
        _bars(ax, values, numbers(values), key[0], docs.get(key) or key[1])
    _name_concepts(axes[0], welfare["status"])

    for part in bottom:
        axes = part.subplots(1, len(agents), sharey=True, squeeze=False)[0]
        label = with_unit("gain over status quo" if relative else "payoff", unit)
        for ax, (agent, values) in zip(axes, agents.iterrows(), strict=True):
            _bars(ax, values, numbers(values, signed=relative), agent, label)
        _name_concepts(axes[0], welfare["status"])
    shown = _shown(len(choices), len(comparison.commitments), "commitments")
    shown += _shown(len(agents), len(everyone), "agents")
    figure.suptitle(_literal(f"{comparison.game}: solution concepts compared{shown}"))
    return figure


def plot_trajectories(*runs: Outcome, exact: Outcome | None = None, unit: str = "") -> Figure:
    """A row per agent: its commitments and one member's payoff, round by round.

    Args:
        runs: outcomes of one game that have a trajectory, such as `iterated` and `nash`.
        exact: the `stackelberg` outcome, drawn as a dashed line if it has a solution.
        unit: the unit of payoffs.
    """
    if not runs or any(run.trajectory.empty for run in runs):
        raise InputError("only outcomes with a trajectory, from iterated or nash, can be drawn")
    series = _series(runs[0])
    agents = list(series)[:_MOST_AGENTS]
    width = max(len(series[agent]) for agent in agents)
    figure = Figure(figsize=(4.4 * max(width, 1.5), 0.9 + 2.2 * len(agents)), layout="constrained")
    grid = figure.add_gridspec(len(agents), width)
    docs = _docs(runs)
    for row, agent in enumerate(agents):
        for column, name in enumerate(series[agent], start=width - len(series[agent])):
            ax = figure.add_subplot(grid[row, column])
            for place, run in enumerate(runs):
                _path(ax, run, (agent, name), _MARKERS[place % len(_MARKERS)])
            if exact is not None and exact.has_solution:
                _target(ax, exact, agent, name)
            label = with_unit("payoff", unit) if name == "payoff" else docs.get((agent, name))
            count = runs[0].agents.loc[agent, "count"]
            title = agent if count == 1 else f"{agent} (each of {count:,.10g})"
            _style(ax, title, "round", label or name)
            _scale_path(ax)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    shown = _shown(len(agents), len(series), "agents")
    figure.suptitle(_literal(f"{runs[0].game}: moves by round{shown}"))
    return figure


def _series(run: Outcome) -> dict[str, list[str]]:
    """By agent, what to draw: the commitments that move most, then its payoff."""
    paths = run.trajectory.T
    series = {}
    for agent in run.agents.index:
        own = paths[[owner == agent and name != "payoff" for owner, name in paths.index]]
        names = [name for _, name in _most_varied(own, _MOST_PANELS - 1).index]
        if names or agent in set(run.accounts["agent"]):
            series[agent] = [*names, "payoff"]
    return series or {run.agents.index[0]: ["payoff"]}


def _path(ax: Axes, run: Outcome, key: tuple[str, str], marker: str) -> None:
    path = run.trajectory[key]
    ax.plot(
        path.index,
        path.to_numpy(),
        marker=marker,
        markersize=4,
        color=COLOURS.get(run.concept),
        label=f"{run.concept} ({run.status})",
    )


def _target(ax: Axes, exact: Outcome, agent: str, name: str) -> None:
    value = exact.payoff(agent) if name == "payoff" else commitments(exact)["value"][agent, name]
    proved = exact.status == Status.OPTIMAL
    label = f"exact {exact.concept}" if proved else f"{exact.concept} ({exact.status})"
    ax.axhline(value, color="black", linestyle="--", linewidth=1, label=label)


def _scale_path(ax: Axes) -> None:
    """Whole rounds, and values in full: an offset would hide moves of 1e3 in payoffs of 1e8."""
    low, high = ax.dataLim.intervaly
    if high - low < 1e-6 + 1e-11 * abs(high):
        ax.set_ylim(low - 1, high + 1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0:,.12g}"))
    ax.grid(axis="y", color="0.92")


def _welfare_bars(ax: Axes, welfare: pd.DataFrame, unit: str) -> None:
    lost = welfare["welfare_lost"]
    if lost.isna().all():
        values = welfare["welfare"]
        _bars(ax, values, numbers(values), "everyone", with_unit("welfare", unit))
        return
    shares = welfare["share_lost"]
    labels = [
        f"{amount} ({percent(share)})" if math.isfinite(share) and amount != "0" else amount
        for amount, share in zip(numbers(lost), shares, strict=True)
    ]
    label = with_unit("lost against the planner", unit)
    title = "welfare (share of possible gain)" if shares.notna().any() else "welfare"
    _bars(ax, lost, labels, title, label)


def _bars(ax: Axes, values: pd.Series, labels: Sequence[str], title: str, xlabel: str) -> None:
    """Labelled bars, so the axis needs no scale. What is shown as 0 is drawn as 0."""
    lengths = [0.0 if text in ("-", "0") else v for v, text in zip(values, labels, strict=True)]
    ax.barh(range(len(values)), lengths, color=[COLOURS.get(c, "0.5") for c in values.index])
    for place, (length, text) in enumerate(zip(lengths, labels, strict=True)):
        ax.annotate(
            "no answer" if text == "-" else text,
            (max(length, 0), place),
            xytext=(3, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    low, high = min(0.0, *lengths), max(0.0, *lengths)
    span = (high - low) or 1.0
    ax.set_xlim(low - 0.02 * span, high + span * max(0.06 * max(map(len, labels)), 0.5))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xticks([])
    ax.tick_params(left=False)
    _style(ax, title, xlabel, "")
    ax.spines[:].set_visible(False)


def _name_concepts(ax: Axes, statuses: pd.Series) -> None:
    names = [
        concept if status == Status.OPTIMAL else f"{concept} ({status})"
        for concept, status in statuses.items()
    ]
    ax.set_yticks(range(len(names)), names)
    ax.invert_yaxis()


def _style(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    ax.set_title(_literal(title, 34), loc="left", fontsize="medium", fontweight="bold")
    ax.set_xlabel(_literal(xlabel, 40))
    ax.set_ylabel(_literal(ylabel, 26))
    ax.spines[["top", "right"]].set_visible(False)


def _docs(outcomes: Sequence[Outcome]) -> dict[tuple[str, str], str]:
    """Each commitment's description and unit, with its index if it has one."""
    for outcome in outcomes:
        if outcome.has_solution:
            return {
                (agent, name): f"{name}: {doc}" if "[" in name and doc else doc
                for (agent, name), doc in commitments(outcome)["doc"].items()
            }
    return {}


def _most_varied(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The `most` rows with the widest range, in their own order."""
    spread = (table.max(axis="columns") - table.min(axis="columns")).reset_index(drop=True)
    return table if len(table) <= most else table.iloc[sorted(spread.nlargest(most).index)]


def _shown(shown: int, total: int, what: str) -> str:
    return f", {shown} of {total:,} {what}" if shown < total else ""


def _literal(text: str, width: int = 100) -> str:
    """Wrapped text that matplotlib will not read as mathematics."""
    return textwrap.fill(text, width, max_lines=3).replace("$", r"\$")
