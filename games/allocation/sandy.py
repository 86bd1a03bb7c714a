"""Con Edison after Superstorm Sandy, in $M and days.

From MacKenzie and Zobel, "Allocating Resources to Enhance Resilience, with Application to
Superstorm Sandy and an Electric Utility", Risk Analysis, 2016.
"""

from __future__ import annotations

from gridgames.agents.nature import Uncertain
from gridgames.games.allocation.projects import Project

#: `a`, and `b` where the form has one, by form and lever.
COEFFICIENTS: dict[tuple[str, str], tuple[Uncertain, ...]] = {
    ("linear", "hardening"): (Uncertain(3.56e-5, 1e-7, 9.24e-5),),
    ("linear", "recovery"): (Uncertain(0.00794, 5.53e-4, 0.0153),),
    ("exponential", "hardening"): (Uncertain(0.00878, 1e-7, 0.0331),),
    ("exponential", "recovery"): (Uncertain(8.49e-4, 1e-5, 0.00220),),
    ("quadratic", "hardening"): (
        Uncertain(2.19e-8, 5e-11, 1.71e-7),
        Uncertain(6.58e-5, 1e-7, 5.14e-4),
    ),
    ("quadratic", "recovery"): (
        Uncertain(6.15e-6, 2.76e-7, 1.47e-5),
        Uncertain(0.0123, 5.53e-4, 0.0294),
    ),
    ("logarithmic", "hardening"): (
        Uncertain(0.00455, 0.00215, 0.00698),
        Uncertain(14.1, 8.24, 68.4),
    ),
    ("logarithmic", "recovery"): (Uncertain(0.677, 0.589, 0.765), Uncertain(1.60, 1.51, 1.73)),
}

PROJECTS = (
    Project("vegetation removal", "hardening", 1.3, 0.076),
    Project("substation backup power", "hardening", 9.9, 0.30),
    Project("new substations", "hardening", 9.9, 0.116),
    Project("ground inspection", "hardening", 21.8, 0.04),
    Project("hardened distribution", "hardening", 145.0, 0.08),
    Project("hardened transmission", "hardening", 1087.7, 0.08),
    Project("restoration teams in advance", "recovery", 1.8, 0.071),
    Project("network monitoring", "recovery", 0.2, 0.005),
    Project("automatic fault location", "recovery", 0.7, 0.01),
    Project("distribution automation", "recovery", 36.5, 0.13),
    Project("distributed generation", "recovery", 95.9, 0.12),
    Project("advanced metering", "recovery", 537.1, 0.08),
)
