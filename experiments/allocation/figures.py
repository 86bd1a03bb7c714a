"""Figures of the allocation game. Each function returns a new `Figure`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridgames.experiments.allocation.wrong_model import fitted_forms, variant
from gridgames.experiments.figures.style import style
from gridgames.games.allocation import AllocationGame
from gridgames.games.allocation.curves import FORMS, LEVERS
from gridgames.games.allocation.projects import frontier

_COLOURS: dict[str, str] = dict(
    zip(FORMS, ("#E69F00", "#009E73", "#CC79A7", "#0072B2"), strict=True)
)
_FACTORS = {"hardening": "share of performance lost", "recovery": "days to recover"}
_SPLITS = np.linspace(0, 1, 201)


def plot_curves(game: AllocationGame) -> Figure:
    """Each form's most likely curve through the projects, with the range of the game's own."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for ax, lever in zip(figure.subplots(1, 2), LEVERS, strict=True):
        baseline = game.disruption.baselines[lever].likely
        spent, left = frontier([p for p in game.disruption.projects if p.kind == lever])
        z = max([game.inputs.budget, *spent]) * _SPLITS**3
        for model, look in _forms(game, attitude="certain"):
            curve = model.disruption.curves[lever]
            ax.plot(z, curve(z), **look)
            if curve.form == game.inputs.form:
                ends = [(p.minimum, p.maximum) for p in curve.parameters[1:]]
                edges = curve(z[:, None], [baseline, *(g.ravel() for g in np.meshgrid(*ends))])
                band = {"color": look["color"], "alpha": 0.12, "label": f"{curve.form}, range"}
                ax.fill_between(z, edges.min(axis=1), edges.max(axis=1), linewidth=0, **band)
        ax.plot(spent, baseline * left, "ko", markersize=4, label="projects, cumulative")
        style(ax, lever, f"spent on {lever} ($M)", _FACTORS[lever])
        ax.set_ylim(bottom=0)
    return _with_legend(figure, 6)


def plot_split(game: AllocationGame) -> Figure:
    """Resilience as the whole budget shifts from recovery to hardening. Dots mark the peaks."""
    figure, budget = Figure(figsize=(7, 4.4), layout="constrained"), game.inputs.budget
    ax, z = figure.subplots(), budget * _SPLITS
    for model, look in _forms(game):
        resilience = model.resilience(z, budget - z)
        ax.plot(z, resilience, marker="o", markevery=[int(resilience.argmax())], **look)
    xlabel = f"spent on hardening, of {budget:,.6g} ($M)"
    style(ax, f"the split, {game.inputs.attitude} attitude", xlabel, "resilience")
    return _with_legend(figure, 4)


def plot_budget(game: AllocationGame) -> Figure:
    """Resilience against the budget, up to twice the game's, at the best of 201 splits."""
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    ax, budgets = figure.subplots(), (2 * game.inputs.budget or 1000.0) * _SPLITS[::5] ** 2
    for model, look in _forms(game):
        best = [model.resilience(b * _SPLITS, b * (1 - _SPLITS)).max() for b in budgets]
        ax.plot(budgets, np.maximum.accumulate(best), **look)
    ax.axvline(game.inputs.budget, color="0.6", linestyle=":", linewidth=1)
    title = f"the budget, {game.inputs.attitude} attitude"
    style(ax, title, "budget ($M)", "resilience, best split")
    return _with_legend(figure, 4)


def _forms(game: AllocationGame, **changes: object) -> Iterator[tuple[AllocationGame, Any]]:
    """The game under each form that its projects are enough to fit, with a line style."""
    for form in fitted_forms(game):
        model = variant(game, form=form, whole_projects=False, **changes)
        width = 2.4 if form == game.inputs.form else 1.3
        yield model, {"color": _COLOURS[form], "linewidth": width, "label": form}


def _with_legend(figure: Figure, columns: int) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
