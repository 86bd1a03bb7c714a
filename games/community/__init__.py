"""The community game: a system operator's incentives, and communities' PV and storage."""

from gridgames.games.community.game import CommunityGame
from gridgames.games.community.parameters import CommunityParameters

__all__ = ["CommunityGame", "CommunityParameters"]
