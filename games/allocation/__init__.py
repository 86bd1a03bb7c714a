"""The allocation game: one budget, split between hardening and recovery."""

from gridgames.games.allocation.curves import Curve
from gridgames.games.allocation.game import AllocationGame
from gridgames.games.allocation.parameters import AllocationParameters
from gridgames.games.allocation.projects import Project, fit_curve, read_projects

__all__ = [
    "AllocationGame",
    "AllocationParameters",
    "Curve",
    "Project",
    "fit_curve",
    "read_projects",
]
