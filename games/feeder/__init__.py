"""The feeder game: a distribution utility and its proactive consumers."""

from gridgames.games.feeder.game import FeederGame
from gridgames.games.feeder.parameters import FeederParameters

__all__ = ["FeederGame", "FeederParameters"]
