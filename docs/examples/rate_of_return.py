"""Rate-of-return regulation, after Averch and Johnson (1962): a regulator and a monopolist.

gridgames solve docs/examples/rate_of_return.py --set rate_base_share=0.9
gridgames solve docs/examples/rate_of_return.py --set instruments=allowed_return
"""

from typing import Any

import pyomo.environ as pyo

import gridgames as gg
from gridgames.agents.instruments import Instrument

COST_OF_CAPITAL = 0.08
WAGE = 1.0


class AllowedReturn(Instrument):
    name = "allowed_return"
    unit = "1/year"
    usual_most = 0.3


class RateBaseShare(Instrument):
    name = "rate_base_share"
    unit = "share"
    most = 1.0


class Firm(gg.Agent):
    """Makes `(K·L)^0.5` and sells it at the price `10 / output^0.5`, so earns `10·(K·L)^0.25`."""

    def __init__(self, game: gg.Game, regulator: gg.Regulator | None) -> None:
        super().__init__(game, "firm")
        self.regulator = regulator

    def decisions(self, b: Any) -> None:
        # Beyond these bounds the firm loses money whatever the rules.
        b.capital = pyo.Var(bounds=(0, 10_000), doc="capital")
        b.labour = pyo.Var(bounds=(0, 1000), doc="labour")

    def revenue(self) -> Any:
        return 10 * self.block.capital**0.25 * self.block.labour**0.25

    def problem(self, b: Any) -> None:
        wages = WAGE * b.labour
        b.payoff = gg.Payoff(
            revenue=self.revenue(), capital=-COST_OF_CAPITAL * b.capital, wages=-wages
        )
        if self.regulator is not None:
            allowed, share = map(self.regulator.level, self.regulator.instruments)
            b.fair_return = gg.Financial(expr=self.revenue() - wages <= allowed * share * b.capital)


class Buyers(gg.Agent):
    """Under that demand curve, the buyers' surplus equals what they pay."""

    def problem(self, b: Any) -> None:
        b.payoff = gg.Payoff(surplus=self.model.agents_by_name["firm"].revenue())


def game(
    allowed_return: float = 0.1, rate_base_share: float = 1.0, regulated: bool = True
) -> gg.Game:
    market = gg.Game("rate_of_return")
    rules = [AllowedReturn(allowed_return), RateBaseShare(rate_base_share)]
    regulator = gg.Regulator(market, instruments=rules) if regulated else None
    market.stages = [[Firm(market, regulator)]]
    Buyers(market, "buyers")
    return market
