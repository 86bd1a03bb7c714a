"""Community: builds and runs its own resources, and buys the rest from an operator's network."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import mesa
import pyomo.environ as pyo

from gridgames.agents.agent import Agent
from gridgames.agents.checks import require_amounts
from gridgames.agents.days import NORMAL, Period
from gridgames.agents.declarations import Belief, Payoff, Recourse, Transfer
from gridgames.agents.hints import Hints
from gridgames.agents.resources import Resource, Solar, Storage
from gridgames.errors import InputError

if TYPE_CHECKING:
    from gridgames.agents.operator import Operator


class Community(Agent):
    """Minimizes the present value, in $M, of its investment, purchases and lost load.

    On a normal day it buys what it likes, and neither sells nor sheds. From a fault on it may do
    all three, buying and selling within the operator's limits. Planning alone, it believes that
    no fault will come, and so leaves its dispatch after one to the operator.

    Args:
        operator: whose network it is on, and whose incentives it may claim.
        load_mw: for each hour of the operator's day.
        price: of energy bought or sold, in $ per MWh, for each hour.
        value_of_lost_load: in $ per MWh, for each hour.
        resources: what it may build, such as `Solar` and `Storage`.
    """

    def __init__(
        self,
        game: mesa.Model,
        name: str,
        *,
        operator: Operator,
        load_mw: Sequence[float],
        price: Sequence[float],
        value_of_lost_load: Sequence[float],
        resources: Sequence[Resource] = (),
    ) -> None:
        self.day = operator.day
        self.load_mw = self._hourly(name, "load_mw", load_mw)
        self.price = self._hourly(name, "price", price)
        self.value_of_lost_load = self._hourly(name, "value_of_lost_load", value_of_lost_load)
        for resource in resources:
            operator.refuse_overpayment(resource)
        super().__init__(game, name)
        self.operator = operator
        self.resources = list(resources)

    def _hourly(self, name: str, what: str, values: Sequence[float]) -> list[float]:
        if len(values) != self.day.hours:
            raise InputError(f"{name}: {what} has {len(values)} hours, not {self.day.hours}")
        for value in values:
            require_amounts(name, **{what: value})
        return [float(value) for value in values]

    def decisions(self, b: Any) -> None:
        day = self.day
        for resource in self.resources:
            resource.declare(b, day, self.operator.offered)
        b.bought_mw = Recourse(day.periods, bounds=(0, None), doc="purchase (MW)")
        b.sold_mw = Recourse(day.branches, bounds=(0, None), doc="sale (MW)")
        loads = {period: (0, self.load_mw[period[1]]) for period in day.branches}
        b.shed_mw = Recourse(day.branches, bounds=loads, doc="load shed (MW)")

    def problem(self, b: Any) -> None:
        day, limits = self.day, self.operator.block
        b.balance = pyo.Constraint(day.periods)
        for period in day.periods:
            own = sum(resource.output(b, period) for resource in self.resources)
            shed = 0.0 if period[0] == NORMAL else b.shed_mw[period]
            b.balance[period] = own + self.drawn(period) + shed == self.load_mw[period[1]]
        b.buy_limit = pyo.Constraint(day.branches)
        b.sell_limit = pyo.Constraint(day.branches)
        for period in day.branches:
            b.buy_limit[period] = b.bought_mw[period] <= limits.buy_limit_mw[self.name, *period]
            b.sell_limit[period] = b.sold_mw[period] <= limits.sell_limit_mw[self.name, *period]

        claimed = Transfer(self.incentives(), source=self.operator)
        b.payoff = Payoff(**{k: -cost for k, cost in self.costs().items()}, incentives=claimed)
        bill = day.present_value * sum(self.price[p[1]] * self.drawn(p) for p in day.normal)
        b.belief = Belief(self.incentives() - sum(self._capital().values()) - bill, binding=True)

    def give_hints(self, hints: Hints) -> None:
        known = all(type(resource) in (Solar, Storage) for resource in self.resources)
        if type(self) is not Community or not known:  # the proof covers nothing else
            return
        b = self.block
        because = (
            "After a fault, spare energy can always be left unbought, curtailed or in storage, so "
            "it is worth at least 0. Any MWh can be done without, by shedding or selling less now "
            "or, had it been stored, later, so it is worth at most the dearest such hour. A limit "
            "is worth the distance from that worth to the price."
        )
        dearest = [max(pair) for pair in zip(self.price, self.value_of_lost_load, strict=True)]
        ahead = [max(dearest[hour:]) for hour in range(self.day.hours)]
        for period in self.day.branches:
            price, most = self._worth(self.price, period), self._worth(ahead, period)
            hints.bound(b.balance[period], 0.0, most, because=because)
            hints.bound(b.buy_limit[period], 0.0, most - price, because=because)
            hints.bound(b.sell_limit[period], 0.0, price, because=because)

    def rationed(self, scarce: Collection[Period]) -> list[tuple[Any, float]]:
        """Its limits' multipliers if it may not sell, and would rather shed in `scarce` periods."""
        b, values = self.block, []
        for period in self.day.branches:
            price = self._worth(self.price, period)
            values.append((b.sell_limit[period], price))
            if period in scarce:
                lost = self._worth(self.value_of_lost_load, period)
                values.append((b.buy_limit[period], max(lost - price, 0.0)))
        return values

    def costs(self) -> dict[str, Any]:
        """Its expected costs before incentives in $M, by name. Extend it in a subclass."""
        day, shed = self.day, self.block.shed_mw
        return self._capital() | {
            "purchases": sum(self._worth(self.price, p) * self.drawn(p) for p in day.periods),
            "lost_load": sum(self._worth(self.value_of_lost_load, p) * shed[p] for p in shed),
        }

    def _capital(self) -> dict[str, Any]:
        return {
            f"{r.name}_capital": r.capital_cost * r.capacity(self.block) for r in self.resources
        }

    def _worth(self, dollars_per_mwh: Sequence[float], period: Period) -> float:
        """The expected present value, in $M, of one MW in a period."""
        return self.day.present_value * self.day.probability(period) * dollars_per_mwh[period[1]]

    def drawn(self, period: Period) -> Any:
        """The MW that it takes from the network, less what it feeds in."""
        b = self.block
        return b.bought_mw[period] - (0.0 if period[0] == NORMAL else b.sold_mw[period])

    def incentives(self) -> Any:
        """The $M that it claims."""
        return sum(
            self.operator.rate(name) * quantity
            for resource in self.resources
            for name, quantity in resource.claims(self.block).items()
        )

    def load_shed(self, expected: bool = False) -> Any:
        """The MWh that it sheds over all contingencies, or that it expects to shed in a day."""
        shed = self.block.shed_mw
        return sum((self.day.probability(p) if expected else 1.0) * shed[p] for p in shed)
