"""A game played year after year, under random storms."""

from gridgames.experiments.years.result import Simulation
from gridgames.experiments.years.simulation import simulate

__all__ = ["Simulation", "simulate"]
