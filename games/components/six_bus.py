"""The six-bus system of Najarian and Lim, "Optimizing Infrastructure Resilience under Budgetary
Constraint". The flat load and the owners' outage costs are assumed.
"""

from __future__ import annotations

from gridgames.games.components.grid import HOURS, Grid, Line, Unit

# fmt: off
SIX_BUS = Grid(
    units=(
        Unit(name="N0", bus=1, min_mw=100, max_mw=220, first_mw=50, first_cost=18.46,
             second_cost=55.4, no_load_cost=10.15, start_cost=100, stop_cost=50, min_up=4,
             min_down=4, ramp_mw=55, repair_hours=30, value=60, outage_cost=1.5),
        Unit(name="N1", bus=2, min_mw=10, max_mw=100, first_mw=100, first_cost=13.73,
             second_cost=41.2, no_load_cost=39, start_cost=200, stop_cost=100, min_up=3,
             min_down=2, ramp_mw=50, repair_hours=68, value=30, outage_cost=0.5),
        Unit(name="N2", bus=3, min_mw=10, max_mw=40, first_mw=15, first_cost=27.2888,
             second_cost=81.9, no_load_cost=31.67, ramp_mw=20, repair_hours=68, value=27,
             outage_cost=0.5),
    ),
    lines=(
        Line(name="E3", ends=(1, 2), reactance=0.17, capacity_mw=200, repair_hours=12, value=10),
        Line(name="E4", ends=(2, 3), reactance=0.037, capacity_mw=100, repair_hours=8, value=7),
        Line(name="E5", ends=(1, 4), reactance=0.258, capacity_mw=100, repair_hours=8, value=7),
        Line(name="E6", ends=(2, 4), reactance=0.197, capacity_mw=100, repair_hours=8, value=7),
        Line(name="E7", ends=(4, 5), reactance=0.037, capacity_mw=100, repair_hours=8, value=7),
        Line(name="E8", ends=(5, 6), reactance=0.14, capacity_mw=100, repair_hours=8, value=7),
        Line(name="E9", ends=(3, 6), reactance=0.018, capacity_mw=100, repair_hours=8, value=7),
    ),
    load_shares={4: 0.2, 5: 0.4, 6: 0.4},
    load_mw=(196.0,) * HOURS,
    assumptions=("a flat load of 196 MW for 24 h", "lost load costs 1000 $/MWh"),
)
# fmt: on

#: The MW shed in every hour without each component, from `component_importance`; otherwise none.
#: A test solves the unit commitments again.
SHED_MW = {"N0": 56.0, "E4": 16.8, "E5": 33.394652, "E6": 3.093333, "E7": 56.8, "E9": 56.8}
