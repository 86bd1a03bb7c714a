"""An insurer of our own, above the library's utility and customers.

The insurer covers shops' losses in outages. It may pay the utility a grant for each hardened
feeder, as prevention can cost less than claims.

gridgames compare docs/examples/insurance.py --set cover=20
gridgames sweep docs/examples/insurance.py --vary cover=0:30:5 --out covers
"""

import gridgames as gg
from gridgames.agents.assets import BackupGenerator
from gridgames.agents.networks import FeederHardening
from gridgames.agents.outages import Outage


class Insurer(gg.Agent):
    def __init__(self, game, insured, cover):
        super().__init__(game, "insurer")
        self.insured, self.cover = insured, cover

    def decisions(self, b):
        b.grant = gg.Commitment(bounds=(0, 30_000), doc="grant ($/feeder)")

    def problem(self, b):
        shops, utility = self.insured, self.insured.utility
        b.payoff = gg.Payoff(
            claims=gg.Transfer(self.cover * shops.total(shops.unserved_energy()), to=shops),
            grants=gg.Transfer(b.grant * utility.block.hardened_feeders, to=utility),
        )


def game(cover=20.0):
    """`cover` is the $ that the insurer pays for each kWh that a shop goes without."""
    town = gg.Game("insurance")
    town.payoff_unit = "$/year"
    feeders = FeederHardening(
        storm=Outage("storm", periods=(0,), hours_per_period=24),
        probability=0.1,
        feeders=10,
        cost=20_000,
        effectiveness=0.5,
        damage=2e6,
        damage_reduction=1e6,
    )
    utility = gg.Utility(town, network=feeders)
    shops = gg.Customer(
        town,
        "shops",
        utility=utility,
        count=500,
        load_kw=10,
        value_of_lost_load=30,
        assets=[BackupGenerator(capital_cost=50, energy_cost=0.5)],
    )
    town.stages = [[Insurer(town, shops, cover)], [utility, shops]]
    return town
