"""The hardening game: a regulated utility, its customers and the regulator's rules."""

from gridgames.games.hardening.game import HardeningGame
from gridgames.games.hardening.parameters import HardeningParameters

__all__ = ["HardeningGame", "HardeningParameters"]
