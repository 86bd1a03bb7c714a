"""The community game, put together from the library's roles."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from gridgames.agents.community import Community
from gridgames.agents.days import Contingency, Day
from gridgames.agents.lines import MARKET, Line
from gridgames.agents.operator import Operator
from gridgames.agents.resources import Solar, Storage
from gridgames.errors import unknown
from gridgames.games.community.case import Case, read_case
from gridgames.games.community.hourly import with_hourly_file
from gridgames.games.community.parameters import CommunityParameters
from gridgames.games.game import Game

OPTIMAL = "optimal"


class CommunityGame(Game):
    """An operator offers incentives and limits trade; communities then build PV and storage.

    After Wang, Li, Tarufelli, Newman and Ramachandran, "Game Theory Approaches for System-level
    Incentive Design", PNNL-38326, 2025.

    Attributes:
        levels: the names of the case's sets of rates.
    """

    payoff_unit = "$M"
    time_limit = 50.0

    def __init__(self, inputs: CommunityParameters | None = None) -> None:
        super().__init__("community")
        self.inputs = inputs = inputs or CommunityParameters()
        case = with_hourly_file(read_case(inputs.data_file), inputs)
        self.levels = tuple(case.incentives)
        contingency = inputs.contingency or next(iter(case.scenarios))
        level = inputs.incentives or next(iter(case.incentives), OPTIMAL)
        budget = case.budget if inputs.budget is None else inputs.budget
        chosen = {"contingency": contingency, "incentives": level, "budget": budget}
        self.parameters = inputs.model_dump(mode="json") | chosen
        faults = _contingencies(case, contingency)
        may_build = all(case.scenarios[fault.name].allow_upgrade for fault in faults)
        self.operator = Operator(
            self,
            day=Day(hours=case.hours, annuity_days=case.annuity_days, contingencies=faults),
            lines=_lines(case, may_build),
            incentives=_rates(case, level, inputs),
            budget=budget,
            goal=inputs.goal,
        )
        self.stages = [[self.operator], [self._community(case, name) for name in case.load]]

    def _community(self, case: Case, name: str) -> Community:
        battery = Storage(
            capital_cost=case.cost_batt,
            hours=case.batt_hours,
            charge_efficiency=case.eta_ch,
            discharge_efficiency=case.eta_dis,
            cycles=case.cycles,
        )
        return Community(
            self,
            _agent_name(name),
            operator=self.operator,
            load_mw=case.load[name],
            price=case.price[name],
            value_of_lost_load=[case.voll_factor * price for price in case.price[name]],
            resources=[Solar(capital_cost=case.cost_pv, availability=case.solar[name]), battery],
        )

    def indicators(self) -> Mapping[str, Any]:
        operator = self.operator
        blocks = [community.block for community in operator.communities]
        return {
            "load_shed_mwh": operator.load_shed(),
            "spending": operator.spending(),
            "pv_mw": sum(getattr(b, "pv_mw", 0.0) for b in blocks),
            "battery_mw": sum(getattr(b, "battery_mw", 0.0) for b in blocks),
            "reserve_mwh": sum(getattr(b, "battery_reserve_mwh", 0.0) for b in blocks),
            "upgrade_mw": sum(operator.block.upgrade_mw.values()),
        }


def _agent_name(node: str) -> str:
    return node if node == MARKET else f"community_{node}"


def _contingencies(case: Case, given: str) -> tuple[Contingency, ...]:
    names = [given] if given in case.scenarios else re.split(r"\s*[+,]\s*", given.strip())
    faults = []
    for name in dict.fromkeys(names):
        if name not in case.scenarios:
            raise unknown("contingency", name, case.scenarios)
        entry = case.scenarios[name]
        faults.append(
            Contingency(
                name=name,
                failed=tuple(entry.failed),
                start=entry.start,
                duration=entry.duration,
                probability=entry.probability,
            )
        )
    return tuple(faults)


def _lines(case: Case, may_build: bool) -> list[Line]:
    return [
        Line(
            name=name,
            ends=(_agent_name(entry.source), _agent_name(entry.to)),
            rating_mw=entry.cap,
            max_upgrade_mw=entry.max_upgrade if may_build else 0.0,
            fixed_cost=entry.fixed,
            cost_per_mw=entry.per_mw,
        )
        for name, entry in case.lines.items()
    ]


def _rates(case: Case, level: str, inputs: CommunityParameters) -> dict[str, float | None]:
    """A rate of None is left to the operator."""
    rates: dict[str, float | None] = dict.fromkeys(("pv", "battery", "reserve"))
    if level in case.incentives:
        entry = case.incentives[level]
        rates = {"pv": entry.pv, "battery": entry.batt, "reserve": entry.reserve}
    elif level != OPTIMAL:
        raise unknown("incentives", level, [*case.incentives, OPTIMAL])
    fixed = {name: getattr(inputs, f"{name}_rate") for name in rates}
    return rates | {name: rate for name, rate in fixed.items() if rate is not None}
