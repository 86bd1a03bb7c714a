"""A released import path, kept for the programs that use it."""

from gridgames.experiments.figures.trials import plot_trials

__all__ = ["plot_trials"]
