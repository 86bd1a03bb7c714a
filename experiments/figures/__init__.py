"""Figures that suit any game, in one `style`. A built-in game's own are in its package."""

from gridgames.experiments.figures.animation import animate_trajectories
from gridgames.experiments.figures.comparison import plot_comparison, plot_gains
from gridgames.experiments.figures.trajectories import plot_trajectories

__all__ = ["animate_trajectories", "plot_comparison", "plot_gains", "plot_trajectories"]
