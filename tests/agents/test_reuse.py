"""Each role in games other than its own, beside other roles and a user's agent, solved by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest

import gridgames as gg
from gridgames.agents.assets import BackupGenerator, Battery
from gridgames.agents.days import Contingency, Day
from gridgames.agents.instruments import Compensation, CostRecovery, Instrument
from gridgames.agents.lines import Line
from gridgames.agents.networks import FixedOutages, Network
from gridgames.agents.outages import Outage
from gridgames.agents.participant import Participant
from gridgames.agents.resources import Solar
from gridgames.agents.tariffs import CostOfService, FlatRate

# A kW that runs throughout saves 8 kWh a year.
BLACKOUTS = FixedOutages({Outage("fault", range(4)): 2})
# A dollar a day is worth $0.004M, and one day in a hundred loses the cable in its last hour.
STORM = Contingency(name="storm", failed=("cable",), start=1, duration=1, probability=0.01)
DAY = Day(hours=2, annuity_days=4000, contingencies=(STORM,))
CABLE = Line(name="cable", ends=("market", "town"), rating_mw=20)
PANELS = Solar(capital_cost=1.0, availability=[1, 1])
# A MW of those panels saves $0.398M of purchases and $0.2M of lost load.
TOWN = {"load_mw": 10, "price": 50, "value_of_lost_load": 5000, "resources": [PANELS]}


class Own(gg.Agent):
    """A user's agent with at most one decision, `x`, whose terms come from a function."""

    def __init__(self, game, name, terms, most=None):
        super().__init__(game, name)
        self.terms, self.most = terms, most

    def decisions(self, b):
        if self.most is not None:
            b.x = gg.Commitment(bounds=(0, self.most))

    def problem(self, b):
        b.payoff = gg.Payoff(**self.terms(b))


class Grant(Instrument):
    name, most = "grant", 0.9


def solved(game, concept="stackelberg", status="optimal"):
    outcome = gg.solve(game, concept)
    assert outcome.status == status
    return outcome


def term(outcome, agent, name):
    return outcome.accounts.set_index(["agent", "term"])["value"][agent, name]


@pytest.mark.parametrize(("markup", "kw"), [(9, 50), (10, 0)])
def test_a_battery_owner_and_its_lessor_in_the_hardening_game(markup, kw):
    # Hardening stays at 4.415 feeders, so the storm's chance is 0.005787. A kW holds 4 kWh, and
    # so saves $69.44 a year, against $60 and the markup.
    game = gg.load_game("hardening", cost_recovery=0.25)
    data = {"load_kw": 20, "value_of_lost_load": 3000, "count": 10}
    battery = Battery(capital_cost=60, hours=4, max_kw=50)
    clinics = gg.Customer(game, "clinics", utility=game.utility, assets=[battery], **data)
    game.stages[1].append(clinics)

    def rent(b):
        leased = clinics.total(clinics.block.battery_kw)
        return {"rent": gg.Transfer(markup * leased, source=clinics)}

    Own(game, "lessor", rent)
    outcome = solved(game)
    assert outcome.decision("utility", "hardened_feeders") == pytest.approx(4.415, abs=1e-3)
    assert outcome.decision("clinics", "battery_kw") == pytest.approx(kw, abs=1e-5)
    assert outcome.payoff("lessor") == pytest.approx(markup * 10 * kw, abs=1e-3)


def retail(compensation=0.0):
    """A retailer marks up batteries that cost $25, for three shops and a bakery of 10 kW each."""
    game = gg.Game()
    regulator = gg.Regulator(game, instruments=[Compensation(compensation)])
    grid = gg.Utility(game, network=BLACKOUTS, tariff=FlatRate(0.1), regulator=regulator)
    shared = {"utility": grid, "load_kw": 10, "assets": [Battery(capital_cost=25)]}
    buyers = [
        gg.Customer(game, "shops", value_of_lost_load=5, count=3, **shared),
        gg.Customer(game, "bakery", value_of_lost_load=8, **shared),
    ]

    def sales(b):
        return {c.name: gg.Transfer(b.x * c.total(c.block.battery_kw), source=c) for c in buyers}

    game.stages = [[Own(game, "retailer", sales, most=100)], buyers]
    return game


@pytest.mark.parametrize(("compensation", "markup", "profit"), [(0, 15, 600), (1, 31, 310)])
def test_customers_under_a_users_retailer(compensation, markup, profit):
    # A kW saves the shops $40 and the bakery $64, each less 8 times the compensation. All four
    # would then pay 15 (or 7) for 40 kW, and the bakery alone 39 (or 31) for 10 kW.
    outcome = solved(retail(compensation))
    assert outcome.decision("retailer", "x") == pytest.approx(markup)
    assert outcome.payoff("retailer") == pytest.approx(profit)
    assert term(outcome, "utility", "revenue") == pytest.approx(0.1 * 40 * (8760 - 8))
    assert term(outcome, "utility", "compensation") == pytest.approx(-compensation * 30 * 8)


def test_every_concept_solves_that_game():
    comparison = gg.compare(retail())
    for concept in ("stackelberg", "planner"):
        assert comparison.outcomes[concept].welfare == pytest.approx(-25 * 40)
    assert comparison.outcomes["status_quo"].welfare == pytest.approx(-30 * 40 - 10 * 64)
    assert all(outcome.has_solution for outcome in comparison.outcomes.values())


class Bypass(Network):
    """Up to 10 kW reach each customer in an outage, at $30 a year for each kW."""

    outages = (Outage("fault", range(4)),)

    def declare(self, b, customers):
        b.kw = gg.Commitment(bounds=(0, 10))

    def frequency(self, b, outage):
        return 2

    def delivered(self, b, customer, period):
        return b.kw

    def investments(self, b):
        return {"bypass": 30 * b.kw}


@pytest.mark.parametrize(("share", "kw"), [(0.5, 0), (0.6, 10)])
def test_a_utility_on_a_users_network_with_a_flat_rate_and_a_sponsor(share, kw):
    # A kW sells 8 kWh at $0.5 and earns $10 from the sponsor: enough once 16/30 is recovered.
    game = gg.Game()
    regulator = gg.Regulator(game, instruments=[CostRecovery(share)])
    utility = gg.Utility(game, network=Bypass(), tariff=FlatRate(0.5), regulator=regulator)
    shop = gg.Customer(game, "shop", utility=utility, load_kw=10, value_of_lost_load=5)
    Own(game, "sponsor", lambda b: {"gift": gg.Transfer(10 * utility.block.kw, to=utility)})
    game.stages = [[utility], [shop]]
    outcome = solved(game)
    assert outcome.decision("utility", "kw") == pytest.approx(kw, abs=1e-6)
    bills = 0.5 * (87_600 - 8 * (10 - kw)) + share * 30 * kw
    assert term(outcome, "utility", "revenue") == pytest.approx(bills)


@pytest.mark.parametrize(("most", "fee", "pv"), [(50, 30, 0), (70, 70, 10)])
def test_a_utility_charges_a_community_beside_its_customers(most, fee, pv):
    # Panels cost $80 a MWh against 50 and the fee, and cover half of the day's 20 MWh.
    class Wires(gg.Utility):
        def decisions(self, b):
            super().decisions(b)
            b.fee = gg.Commitment(bounds=(0, most))

        def terms(self, b):
            carried = 365 * sum(town.drawn(period) for period in town.day.normal)
            return super().terms(b) | {"fees": gg.Transfer(b.fee * carried, source=town)}

    game = gg.Game()
    utility = Wires(game, network=BLACKOUTS, tariff=FlatRate(0.1))
    shop = gg.Customer(game, "shop", utility=utility, load_kw=10, value_of_lost_load=5)
    panels = [Solar(capital_cost=80 * 365, availability=[1, 0])]
    year = Day(hours=2, annuity_days=365e6)
    town = gg.Community(game, "town", day=year, **TOWN | {"resources": panels})
    game.stages = [[utility], [shop, town]]
    outcome = solved(game)
    assert outcome.decision("utility", "fee") == pytest.approx(fee)
    assert outcome.decision("town", "pv_mw") == pytest.approx(pv, abs=1e-6)
    assert outcome.payoff("utility") == pytest.approx(fee * 365 * (20 - pv) + 8752)


def granting(level, operated=False):
    """A treasury pays the regulator's grant on the town's panels, which are worth 0.5 to it."""
    game, grant = gg.Game(), Grant(level)
    regulator = gg.Regulator(game, instruments=[grant])
    operator = gg.Operator(game, day=DAY, lines=[CABLE]) if operated else None
    town = gg.Community(game, "town", operator=operator, day=None if operated else DAY, **TOWN)

    def terms(b):
        built = town.block.pv_mw
        return {"air": 0.5 * built, "grant": gg.Transfer(regulator.level(grant) * built, to=town)}

    Own(game, "treasury", terms)
    game.stages = [[operator], [town]] if operated else [[town]]
    return game, regulator


def test_a_regulator_moves_a_community_with_a_users_money():
    game, regulator = granting(0.0)
    regulator.choose("grant")
    outcome = solved(game, status="local")
    assert outcome.decision("regulator", "grant") == pytest.approx(1 - 0.598, abs=1e-4)
    assert outcome.welfare == pytest.approx(-10 + 5)


def test_a_regulator_above_an_operator():
    game, regulator = granting(0.0, operated=True)
    regulator.choose("grant", ranges={"grant": (0, 0.5)})
    outcome = solved(game, status="local")
    assert outcome.decision("regulator", "grant") == pytest.approx(0.402, abs=1e-4)
    assert outcome.decision("town", "pv_mw") == pytest.approx(10, abs=1e-5)


@pytest.mark.parametrize(("level", "pv"), [(0.55, 0), (0.65, 10)])
def test_a_community_that_plans_alone_counts_what_others_pay_it(level, pv):
    # Believing in no storm, it saves $0.4M with a MW.
    outcome = solved(granting(level, operated=True)[0], "decentralized")
    assert outcome.decision("town", "pv_mw") == pytest.approx(pv, abs=1e-6)


def test_a_communitys_hinted_bounds_allow_for_a_price_that_another_agent_declares():
    # An insurer doubles the cost of lost load, so a MW saves 0.798 and the rate makes up the rest.
    game = gg.Game()
    operator = gg.Operator(game, day=DAY, lines=[CABLE], incentives={"pv": None})
    town = gg.Community(game, "town", operator=operator, **TOWN)
    Own(game, "insurer", lambda b: {"excess": gg.Transfer(0.2 * town.load_shed(), source=town)})
    game.stages = [[operator], [town]]
    outcome = solved(game)
    assert outcome.decision("operator", "incentive_rate")["pv"] == pytest.approx(0.202)


class Investor(Participant):
    """Builds up to 10 MW at $0.5M each, and earns $20 a MWh on what it may sell after a fault."""

    def decisions(self, b):
        b.mw = gg.Commitment(bounds=(0, 10))
        b.sold = gg.Recourse(bounds=(0, None))

    def problem(self, b):
        limit = self.operator.block.sell_limit_mw[self.name, "storm", 1]
        b.built = pyo.Constraint(expr=b.sold <= b.mw)
        b.allowed = pyo.Constraint(expr=b.sold <= limit)
        claimed = gg.Transfer(self.incentives(), source=self.operator)
        b.payoff = gg.Payoff(**{k: -cost for k, cost in self.costs().items()}, claimed=claimed)

    def drawn(self, period):
        return -self.block.sold if period == ("storm", 1) else 0

    def incentives(self):
        return self.operator.rate("backup") * self.block.mw

    def costs(self):
        return {"capital": 0.5 * self.block.mw, "margin": -0.004 * 0.01 * 20 * self.block.sold}


def invested(**options):
    game = gg.Game()
    lines = [CABLE, Line(name="spur", ends=("investor", "town"), rating_mw=20)]
    options = {"incentives": {"backup": None}, "max_rates": {"backup": 1}} | options
    operator = gg.Operator(game, day=DAY, lines=lines, **options)
    town = gg.Community(game, "town", operator=operator, **TOWN)
    game.stages = [[operator], [town, Investor(game, "investor", operator=operator)]]
    return game


@pytest.mark.parametrize(("budget", "mw"), [(None, 10), (0.4992 * 4, 4)])
def test_an_operator_pays_a_users_investor_to_supply_a_community(budget, mw):
    outcome = solved(invested(budget=budget))
    assert outcome.decision("operator", "incentive_rate")["backup"] == pytest.approx(0.5 - 0.0008)
    assert outcome.decision("investor", "mw") == pytest.approx(mw)
    assert outcome.leader_objective == pytest.approx(0.01 * (10 - mw), abs=1e-7)


def test_a_generator_owner_joins_the_feeder_game():
    # Bus 2 is cut off for 10 hours a year, so a kW saves 10 × (90 − 1) = $890 and costs $500. The
    # utility's own, at $1,000, would save it only $900.
    game = gg.load_game("feeder")
    generator = BackupGenerator(capital_cost=500, energy_cost=1)
    data = {"load_kw": 20, "value_of_lost_load": 90, "assets": [generator]}
    game.stages[1].append(gg.Customer(game, "clinic", utility=game.utility, **data))
    with pytest.raises(gg.InputError, match=r"set utility.network.customer_buses\['clinic'\]"):
        gg.solve(game)
    game.utility.network.customer_buses["clinic"] = 2
    with pytest.raises(gg.InputError, match="not at 2; there are '2', '3', '4'"):
        gg.solve(game)
    game.utility.network.customer_buses["clinic"] = "2"
    outcome = solved(game)
    assert outcome.decision("clinic", "backup_kw") == pytest.approx(20)
    assert outcome.welfare == pytest.approx(-136_425 - 20 * 510)


def test_a_population_joins_the_feeder_game():
    game, people = gg.load_game("feeder", consumer_buses="none"), gg.Population(2, count=5)
    worth = people.trait([10, 90], "worth")
    data = {"load_kw": 2, "value_of_lost_load": worth, "assets": [Battery(capital_cost=500)]}
    game.stages[1].append(gg.Customer(game, "homes", utility=game.utility, count=people, **data))
    game.utility.network.customer_buses["homes"] = "2"
    outcome = solved(game)
    assert outcome.welfare == pytest.approx(-600 * 181.9 - 10 * 100 - 10 * 500)
    assert outcome.leader_objective == pytest.approx(600 * 181.9 + 10 * 100)
    assert outcome.indicators["unserved_mwh"] == pytest.approx(6 + 0.1)


def test_the_feeders_utility_answers_a_regulator_and_a_users_grant():
    # Burying line 1 saves 350 kW × $181.9 and the compensation on 500 kWh: $68,665 of $100,000.
    game = gg.load_game("feeder")
    utility = game.utility
    utility.regulator = gg.Regulator(game, instruments=[Compensation(10)])

    def terms(b):
        first = utility.block.buried["1"]
        return {"jobs": 50_000 * first, "grant": gg.Transfer(grant * first, to=utility)}

    Own(game, "city", terms)
    for grant, buried in ((31_000, 0), (32_000, 1)):
        outcome = solved(game)
        assert outcome.decision("utility", "buried") == {"1": buried, "2": 0, "3": 0}
        saved = buried * (68_665 + grant - 100_000)
        assert outcome.leader_objective == pytest.approx(136_425 + 15_000 - saved)


def test_hours_of_the_year_may_be_numpy_integers():
    game = gg.Game()
    utility = gg.Utility(game, network=FixedOutages({Outage("storm", np.arange(2, 4)): 1}))
    data = {"load_kw": np.arange(8760), "value_of_lost_load": 1}
    game.stages = [[gg.Customer(game, "shop", utility=utility, **data)]]
    assert solved(game).welfare == pytest.approx(-5)


def shop(game=None, utility=None, **changes):
    game = game or gg.Game()
    utility = utility or gg.Utility(game, network=BLACKOUTS)
    data = {"load_kw": 1, "value_of_lost_load": 1} | changes
    game.stages = [[gg.Customer(game, "shop", utility=utility, **data)]]
    return game


def under(load_kw=1, **parts):
    game = gg.Game()
    return shop(game, gg.Utility(game, **{"network": BLACKOUTS} | parts), load_kw=load_kw)


def town(**changes):
    return gg.Community(gg.Game(), "town", **TOWN | changes).model


def pensioned():
    class Pensioner(Participant):
        def incentives(self):
            return 2

    game = gg.Game()
    operator = gg.Operator(game, day=Day(hours=1, annuity_days=1), lines=[], budget=1)
    return Pensioner(game, "pensioner", operator=operator).model


TWINS = Bypass()
TWINS.outages = (Outage("fault", (0,)), Outage("fault", (1,)))
COST_OF_SERVICE = CostOfService(rate_base=1, rate_of_return=1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: shop(g := gg.Game(), gg.Agent(g, "retailer")), "derive your agent from that"),
        (lambda: shop(utility=gg.load_game("hardening").utility), "agent of another game"),
        (lambda: shop(assets=[PANELS]), "cannot take a Solar; it takes an Asset"),
        (
            lambda: shop(
                g := gg.Game(),
                gg.Utility(g, network=TWINS),
                assets=[Battery(capital_cost=1, hours=1)],
            ),
            "name each apart",
        ),
        (lambda: under(network=None), "it takes a Network"),
        (lambda: under(tariff=0.12), r"such as FlatRate\(0.12\)"),
        (lambda: under(regulator=Compensation), "has the class Compensation"),
        (lambda: under(tariff=COST_OF_SERVICE, load_kw=0), "no Customer with a load"),
        (lambda: gg.Regulator(gg.Game(), instruments=["grant"]), "it takes an Instrument"),
        (lambda: gg.Regulator(gg.Game()).level("grant"), "the Instrument itself"),
        (lambda: Instrument(1), "must set `name`"),
        (lambda: FixedOutages([Outage("fault", (0,))]), "times a year"),
        (town, "exactly one of operator= and day="),
        (lambda: town(day=24), "it takes a Day"),
        (lambda: town(operator=gg.load_game("hardening").utility), "takes day= in its place"),
        (lambda: town(operator=gg.load_game("community").operator, resources=()), "another game"),
        (lambda: town(day=DAY, resources=[Battery(capital_cost=1)]), "it takes a Resource"),
        (lambda: Contingency(name="a", failed="b", start=0, duration=1, probability=0), "a list"),
        (lambda: Contingency(name="a", start=0.5, duration=1, probability=0), "whole number"),
        (lambda: Solar(capital_cost=1, availability=0.2), "a share for each hour"),
        (pensioned, "fixed claims of 2 exceed its budget"),
        (lambda: invested(max_rates={}), "bound it by max_rates"),
        (lambda: invested(max_rates={"backups": 1}), "did you mean 'backup'"),
    ],
)
def test_a_misfit_is_named_with_what_would_do(build, message):
    with pytest.raises(gg.GridGamesError, match=message):
        build().declare()
