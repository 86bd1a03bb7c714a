"""The components game: one budget, spread over generators and lines."""

from gridgames.games.components.costs import CostCurve
from gridgames.games.components.game import ComponentsGame
from gridgames.games.components.parameters import ComponentsParameters

__all__ = ["ComponentsGame", "ComponentsParameters", "CostCurve"]
