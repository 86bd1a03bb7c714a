"""A released import path, kept for the programs that use it."""

from gridgames.experiments.feeder.figures import plot_feeder, unserved_by_bus

__all__ = ["plot_feeder", "unserved_by_bus"]
