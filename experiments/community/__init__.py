"""Studies and figures of the community game."""

from gridgames.experiments.community.figures import plot_dispatch, plot_frontier, plot_levels
from gridgames.experiments.community.studies import frontier, incentive_levels

__all__ = ["frontier", "incentive_levels", "plot_dispatch", "plot_frontier", "plot_levels"]
