"""The roles on a network small enough to solve by hand."""

import math

import pytest

import gridgames as gg
from gridgames.agents.assets import BackupGenerator, Battery
from gridgames.agents.instruments import Compensation, CostRecovery
from gridgames.agents.networks import Network
from gridgames.agents.outages import Outage, periods_of
from gridgames.agents.tariffs import CostOfService


class Line(Network):
    """A line that is down twice a year for four hours, and a bypass that carries some load."""

    outages = (Outage("fault", (0, 1, 2, 3)),)

    def __init__(self, bypass_cost=1000.0):
        self.bypass_cost = bypass_cost

    def declare(self, b, customers):
        b.bypass_kw = gg.Commitment(bounds=(0, 10))

    def frequency(self, b, outage):
        return 2.0

    def delivered(self, b, customer, period):
        return b.bypass_kw

    def investments(self, b):
        return {"bypass": self.bypass_cost * b.bypass_kw}

    def damages(self, b):
        return {"repairs": 7.0}


def shop_game(*assets, network=None, rules=(), tariff=None, **customer):
    game = gg.Game()
    regulator = gg.Regulator(game, instruments=rules)
    utility = gg.Utility(game, network=network or Line(), regulator=regulator, tariff=tariff)
    customer = {"load_kw": 10, "value_of_lost_load": 5} | customer
    game.stages = [
        [utility],
        [gg.Customer(game, "shop", utility=utility, assets=assets, **customer)],
    ]
    return game


def accounts(outcome, agent):
    rows = outcome.accounts[outcome.accounts["agent"] == agent]
    return dict(zip(rows["term"], rows["value"], strict=True))


@pytest.mark.parametrize(
    ("asset", "kw", "cost"),
    [
        # A kW that runs throughout saves 2 × 4 h × $5 = $40 a year.
        (Battery(capital_cost=39), 10, 390),
        (Battery(capital_cost=41), 0, 400),
        (Battery(capital_cost=39, max_kw=4), 4, 4 * 39 + 6 * 40),
        # One that lasts an hour saves $10, and it takes 40 kW to hold 40 kWh.
        (Battery(capital_cost=9, hours=1), 40, 360),
        (Battery(capital_cost=11, hours=1), 0, 400),
        # Three hours of four, at $1 of fuel, save 2 × 3 h × $4 = $24.
        (BackupGenerator(capital_cost=23, energy_cost=1, refuelling_hours=(2,)), 10, 390),
        (BackupGenerator(capital_cost=25, energy_cost=1, refuelling_hours=(2,)), 0, 400),
    ],
)
def test_a_customer_buys_an_asset_that_pays(asset, kw, cost):
    outcome = gg.solve(shop_game(asset))
    assert outcome.status == "optimal"
    assert outcome.decision("shop", f"{asset.name}_kw") == pytest.approx(kw, abs=1e-5)
    assert outcome.payoff("shop") == pytest.approx(-cost)


def test_outages_may_be_labelled_scenarios_of_any_length():
    network = Line()
    network.outages = (Outage("a", (("a", 1),), 2.0), Outage("b", (("b", 1),), 0.5))
    outcome = gg.solve(shop_game(Battery(capital_cost=1, hours=1, max_kw=10), network=network))
    unserved = outcome.decision("shop", "unserved_kw")
    assert unserved == pytest.approx({("a", 1): 5, ("b", 1): 0}, abs=1e-6)
    assert accounts(outcome, "shop")["lost_load"] == pytest.approx(-5 * 2 * 2.0 * 5)


def test_power_drawn_from_a_customer_comes_from_its_assets_not_from_shedding():
    class Drawing(Line):
        def delivered(self, b, customer, period):
            return -3

    outcome = gg.solve(shop_game(Battery(capital_cost=1000), network=Drawing()))
    assert outcome.decision("shop", "battery_kw") == pytest.approx(3)


@pytest.mark.parametrize(("rate", "bypass", "paid"), [(1, 0, 80), (2, 10, 0)])
def test_compensation_moves_money_and_then_the_utility(rate, bypass, paid):
    # A kW of bypass costs $30 and spares the payment on 3 × 8 kWh.
    outcome = gg.solve(shop_game(network=Line(30), rules=[Compensation(rate)], count=3))
    assert outcome.decision("utility", "bypass_kw") == pytest.approx(bypass, abs=1e-6)
    assert accounts(outcome, "shop")["compensation"] == pytest.approx(paid, abs=1e-5)
    assert accounts(outcome, "utility")["compensation"] == pytest.approx(-3 * paid, abs=1e-5)


def test_bills_add_up_to_the_revenue_requirement():
    tariff = CostOfService(rate_base=1000, rate_of_return=0.1, fixed_expenses=50)
    rules = [CostRecovery(0.5), Compensation(2)]
    outcome = gg.solve(shop_game(network=Line(30), rules=rules, tariff=tariff, count=3))
    assert accounts(outcome, "utility")["revenue"] == pytest.approx(100 + 50 + 0.5 * 300)
    assert accounts(outcome, "shop")["bill"] == pytest.approx(-100)
    assert outcome.welfare == pytest.approx(-300 - 7)


def test_an_instrument_can_be_a_regulators_decision():
    class Chooser(gg.Regulator):
        def decisions(self, b):
            b.compensation = gg.Commitment(bounds=(0, 9), status_quo=3)

        def level(self, instrument):
            return self.block.compensation

    game = shop_game()
    regulator = Chooser(game, "chooser", instruments=[Compensation(0)])
    game.agents_by_name["utility"].regulator = regulator
    game.stages = [[regulator], [*game.stages[0], *game.stages[1]]]
    assert accounts(gg.solve(game, "status_quo"), "shop")["compensation"] == pytest.approx(3 * 80)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: shop_game(load_kw=[1, 2]), "8760 hourly"),
        (lambda: shop_game(load_kw=-1), "at least 0"),
        (lambda: shop_game(load_kw="much"), "must be a number"),
        (lambda: shop_game(value_of_lost_load=math.nan), "value_of_lost_load"),
        (lambda: Battery(capital_cost=-1), "battery: capital_cost"),
        (lambda: BackupGenerator(capital_cost=1, refuelling_hours=(24,)), "0 to 23"),
        (lambda: CostRecovery(1.5), "cost_recovery must be a number from 0 to 1"),
        (lambda: shop_game(rules=[Compensation(1), Compensation(2)]), "twice"),
        (lambda: shop_game(Battery(capital_cost=1), Battery(capital_cost=2)).declare(), "second"),
        (lambda: periods_of([Outage("a", (1,)), Outage("b", (1,))]), "same label"),
        (lambda: Outage("a", ()), "must last"),
    ],
)
def test_nonsense_is_refused(build, message):
    with pytest.raises(gg.GridGamesError, match=message):
        build()
