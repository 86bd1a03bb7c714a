"""A released import path, kept for the programs that use it."""

from gridgames.experiments.figures.adoption import plot_adoption
from gridgames.experiments.figures.years import plot_years

__all__ = ["plot_adoption", "plot_years"]
