"""The hardening game, put together from the library's roles."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from gridgames.agents.assets import BackupGenerator
from gridgames.agents.customer import Customer
from gridgames.agents.instruments import Compensation, CostRecovery, DamageRecovery
from gridgames.agents.networks import FeederHardening
from gridgames.agents.outages import Outage
from gridgames.agents.regulator import Regulator
from gridgames.agents.tariffs import CostOfService
from gridgames.agents.utility import Utility
from gridgames.games.game import Game
from gridgames.games.hardening.parameters import HardeningParameters
from gridgames.games.hardening.population import CustomerData, customer_data


class HardeningGame(Game):
    """A regulated utility hardens feeders against a storm; customers then size backup generators.

    After "Leader-follower equilibria to examine investment decisions in grid
    resilience-enhancing measures", working paper, December 2021.
    """

    payoff_unit = "$/year"
    lifetimes = MappingProxyType({"hardened_feeders": 40, "backup_kw": 15})

    def __init__(self, inputs: HardeningParameters | None = None) -> None:
        super().__init__("hardening")
        self.inputs = inputs = inputs or HardeningParameters()
        self.parameters = inputs.model_dump(mode="json")
        self.network = FeederHardening(
            storm=Outage("storm", tuple(inputs.outage_hours)),
            feeders=inputs.feeders,
            cost=inputs.hardening_cost,
            probability=inputs.outage_probability,
            effectiveness=inputs.hardening_effectiveness,
            damage=inputs.damage,
            damage_reduction=inputs.damage_reduction,
        )
        rules = [
            CostRecovery(inputs.cost_recovery),
            DamageRecovery(inputs.damage_recovery),
            Compensation(inputs.compensation),
        ]
        self.regulator = Regulator(self, instruments=rules)
        inputs.empower(self.regulator)
        self.utility = Utility(
            self,
            network=self.network,
            tariff=CostOfService(
                rate_base=inputs.rate_base,
                rate_of_return=inputs.rate_of_return,
                fixed_expenses=inputs.fixed_expenses,
            ),
            regulator=self.regulator,
            generation_cost=inputs.generation_cost,
        )
        customers = [self._customer(name, data) for name, data in customer_data(inputs).items()]
        self.stages = [[self.utility], customers]

    def _customer(self, name: str, data: CustomerData) -> Customer:
        generator = BackupGenerator(
            capital_cost=data.backup_cost,
            energy_cost=data.fuel_cost,
            max_kw=data.backup_rating,
            unit_kw=data.backup_rating if self.inputs.whole_generators else None,
            refuelling_hours=self.inputs.refuelling_hours,
        )
        value = data.lost_load_value
        return Customer(
            self,
            name,
            utility=self.utility,
            load_kw=data.load_kw,
            value_of_service=value,
            value_of_lost_load=value if self.inputs.lost_load_counted == "twice" else 0.0,
            assets=[generator],
            count=data.customers,
        )

    def indicators(self) -> Mapping[str, Any]:
        b, inputs = self.utility.block, self.inputs
        damage = self.network.storm_damage(b)
        return {
            "price": self.utility.price(),
            "damage": damage,
            "crews": inputs.crew_share * damage / (inputs.crew_cost * inputs.outage_days),
            "outage_probability": self.network.frequency(b, self.network.storm),
        }
