"""A duopoly for sweeps. Its `mode` makes a point infeasible, or makes it raise an error."""

import random

import pyomo.environ as pyo

import gridgames as gg


class Firm(gg.Agent):
    def decisions(self, b):
        b.output = gg.Commitment(bounds=(0, 100), doc="output (MW)")

    def problem(self, b):
        price = self.model.demand - sum(firm.block.output for firm in self.model.agents)
        b.payoff = gg.Payoff(revenue=price * b.output, cost=-self.model.cost * b.output)
        if self.model.mode == "infeasible":
            b.impossible = pyo.Constraint(expr=b.output >= 101)


def game(demand=100.0, cost=10.0, mode="plain", noise=0.0, seed: int = 0, first="leader"):
    print("building")
    if mode == "raise":
        raise RuntimeError("no such market")
    duopoly = gg.Game("duopoly")
    duopoly.demand = demand + noise * random.Random(seed).random()
    duopoly.cost, duopoly.mode, duopoly.payoff_unit = cost, mode, "$/h"
    duopoly.stages = [[Firm(duopoly, first)], [Firm(duopoly, "rival")]]
    return duopoly
