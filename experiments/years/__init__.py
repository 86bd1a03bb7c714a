"""A game played year after year, under random storms."""

from gridgames.experiments.years.simulation import Simulation, simulate

__all__ = ["Simulation", "simulate"]
