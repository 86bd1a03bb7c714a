"""Figures of outcomes. Each draws on a new pyplot figure, or on yours, and returns its axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridgames.equilibria.outcome import Outcome
from gridgames.equilibria.status import Status
from gridgames.errors import InputError
from gridgames.experiments.compare import Comparison, commitments
from gridgames.experiments.style import COLOURS, MARKERS, canvas, literal, scale_values, style
from gridgames.experiments.text import numbers, percent, with_unit

_MOST_PANELS = 4
_MOST_AGENTS = 6


def plot_comparison(comparison: Comparison, *, figure: Figure | None = None) -> list[Axes]:
    """Bars by concept: welfare lost and the commitments above, who gains what below.

    Of many commitments or agents, it draws those that differ most between the concepts.
    """
    welfare = comparison.welfare
    choices = _most_varied(comparison.commitments, _MOST_PANELS - 1)
    everyone = _gains(comparison)[0]
    agents = _most_varied(everyone, _MOST_PANELS)
    counts = [1 + len(choices)] + ([] if agents.empty else [len(agents)])
    figure = canvas(figure, 1.8 + 2.9 * max(counts), 0.5 + 2.7 * len(counts))
    span = math.lcm(*counts)
    grid = figure.add_gridspec(len(counts), span, hspace=0.1)
    top, *bottom = (
        [figure.add_subplot(grid[row, k * span // n : (k + 1) * span // n]) for k in range(n)]
        for row, n in enumerate(counts)
    )
    _welfare_bars(top[0], welfare, comparison.unit)
    docs = _docs(list(comparison.outcomes.values()))
    for ax, (key, values) in zip(top[1:], choices.iterrows(), strict=True):
        _bars(ax, values, numbers(values), key[0], docs.get(key) or key[1])
    _name_concepts(top, welfare["status"])
    for row in bottom:
        _gain_bars(row, comparison, agents)
    shown = _shown(len(choices), len(comparison.commitments), "commitments")
    shown += _shown(len(agents), len(everyone), "agents")
    figure.suptitle(literal(f"{comparison.game}: solution concepts compared{shown}"))
    return list(figure.axes)


def plot_gains(comparison: Comparison, *, figure: Figure | None = None) -> list[Axes]:
    """Who gains and who loses against the status quo: a panel per agent, a bar per concept."""
    everyone = _gains(comparison)[0]
    agents = _most_varied(everyone, 3 * _MOST_PANELS)
    if agents.empty:
        raise InputError("no agent has a payoff to draw")
    starts = range(0, len(agents), _MOST_PANELS)
    width = min(len(agents), _MOST_PANELS)
    figure = canvas(figure, 1.8 + 2.9 * width, 0.5 + 2.7 * len(starts))
    grid = figure.add_gridspec(len(starts), width)
    for row, start in enumerate(starts):
        some = agents.iloc[start : start + width]
        _gain_bars([figure.add_subplot(grid[row, k]) for k in range(len(some))], comparison, some)
    shown = _shown(len(agents), len(everyone), "agents")
    figure.suptitle(literal(f"{comparison.game}: who gains and who loses{shown}"))
    return list(figure.axes)


def _gains(comparison: Comparison) -> tuple[pd.DataFrame, bool]:
    """The gains, and True; or the payoffs, where there is no status quo to gain over."""
    relative = bool(comparison.gains.notna().to_numpy().any())
    return comparison.gains if relative else comparison.payoffs, relative


def _gain_bars(axes: Sequence[Axes], comparison: Comparison, agents: pd.DataFrame) -> None:
    relative = _gains(comparison)[1]
    label = with_unit("gain over status quo" if relative else "payoff", comparison.unit)
    for ax, (agent, values) in zip(axes, agents.iterrows(), strict=True):
        _bars(ax, values, numbers(values, signed=relative), agent, label)
    _name_concepts(axes, comparison.welfare["status"])


def plot_trajectories(
    *runs: Outcome,
    exact: Outcome | None = None,
    planner: Outcome | None = None,
    figure: Figure | None = None,
) -> list[Axes]:
    """A row per agent: its commitments and one member's payoff, round by round.

    Args:
        runs: outcomes of one game that have a trajectory, such as `iterated` and `nash`.
        exact: the `stackelberg` outcome, drawn as a dashed line if it has a solution.
        planner: the planner's outcome, drawn as a dotted line.
        figure: an empty figure to draw on.
    """
    if not runs or any(run.trajectory.empty or not run.has_solution for run in runs):
        raise InputError("only answers with a trajectory, from iterated or nash, can be drawn")
    series = _series(runs[0])
    agents = list(series)[:_MOST_AGENTS]
    width = max(len(series[agent]) for agent in agents)
    figure = canvas(figure, 4.4 * max(width, 1.5), 0.9 + 2.2 * len(agents))
    grid = figure.add_gridspec(len(agents), width)
    targets = [(o, dashes) for o, dashes in ((exact, "--"), (planner, ":")) if o and o.has_solution]
    docs, unit = _docs([*runs, *(target for target, _ in targets)]), runs[0].unit
    for row, agent in enumerate(agents):
        for column, name in enumerate(series[agent], start=width - len(series[agent])):
            ax = figure.add_subplot(grid[row, column])
            for place, run in enumerate(runs):
                _path(ax, run, (agent, name), MARKERS[place % len(MARKERS)])
            for target, dashes in targets:
                _target(ax, target, agent, name, dashes)
            label = with_unit("payoff", unit) if name == "payoff" else docs.get((agent, name))
            count = runs[0].agents.loc[agent, "count"]
            title = agent if count == 1 else f"{agent} (each of {count:,.10g})"
            style(ax, title, "round", label or name)
            _scale_path(ax)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    shown = _shown(len(agents), len(series), "agents")
    figure.suptitle(literal(f"{runs[0].game}: moves by round{shown}"))
    return list(figure.axes)


def animate_trajectories(
    *runs: Outcome,
    exact: Outcome | None = None,
    planner: Outcome | None = None,
    figure: Figure | None = None,
) -> FuncAnimation:
    """`plot_trajectories` with a frame per round. Keep it with `.save("play.gif")`."""
    figure = canvas(figure, 1, 1)
    axes = plot_trajectories(*runs, exact=exact, planner=planner, figure=figure)
    paths = [(line, *line.get_data()) for ax in axes for line in ax.lines[: len(runs)]]
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    def show(last: int) -> list[Any]:
        for line, rounds, values in paths:
            line.set_data(np.asarray(rounds)[: last + 1], np.asarray(values)[: last + 1])
        return [line for line, _, _ in paths]

    return FuncAnimation(figure, show, max(len(run.trajectory) for run in runs), interval=400)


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


def _target(ax: Axes, exact: Outcome, agent: str, name: str, dashes: str) -> None:
    value = exact.payoff(agent) if name == "payoff" else commitments(exact)["value"][agent, name]
    proved = exact.status == Status.OPTIMAL
    label = f"exact {exact.concept}" if proved else f"{exact.concept} ({exact.status})"
    colour = COLOURS["planner"] if exact.concept == "planner" else "black"
    ax.axhline(value, color=colour, linestyle=dashes, linewidth=1.3, label=label)


def _scale_path(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    scale_values(ax)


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
    style(ax, title, xlabel, "")
    ax.spines[:].set_visible(False)


def _name_concepts(axes: Sequence[Axes], statuses: pd.Series) -> None:
    names = [
        concept if status == Status.OPTIMAL else f"{concept} ({status})"
        for concept, status in statuses.items()
    ]
    for ax in axes:
        ax.set_yticks(range(len(names)), names if ax is axes[0] else [""] * len(names))
        ax.set_ylim(len(names) - 0.4, -0.6)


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
