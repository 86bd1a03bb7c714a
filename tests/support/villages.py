"""Small games with a population, a hazard or both, whose answers are known by hand."""

import numpy as np
import pyomo.environ as pyo

import gridgames as gg


class Council(gg.Agent):
    """Builds a levee, which costs `cost` a unit and takes a tenth off the chance of a flood."""

    def __init__(self, game, chance, cost):
        super().__init__(game, "council")
        self.chance, self.cost = chance, cost

    def decisions(self, b):
        b.levee = gg.Commitment(bounds=(0, 5))
        b.flood = gg.Hazard(self.chance * (1 - b.levee / 10), hours=24)

    def problem(self, b):
        b.payoff = gg.Payoff(levee=-self.cost * b.levee, repairs=-100 * b.flood.frequency)


class Home(gg.Agent):
    """A pump costs 1 a year and saves its `loss` in a flood."""

    def __init__(self, game, name, loss, count=1):
        super().__init__(game, name, count=count)
        self.loss = loss

    def decisions(self, b):
        b.pump = gg.Commitment(bounds=(0, 1))
        b.flooded = gg.Recourse(bounds=(0, None))

    def problem(self, b):
        flood = self.model.agents_by_name["council"].block.flood
        b.water = pyo.Constraint(expr=b.flooded >= 1 - b.pump)
        b.payoff = gg.Payoff(pump=-b.pump, loss=-flood.frequency * self.loss * b.flooded)


def village(loss=10.0, chance=0.2, cost=3.0):
    """One home, or a population for an array of losses. A levee pays if cost < 10·chance."""
    game = gg.Game("village")
    council, count = Council(game, chance, cost), 1
    if np.ndim(loss):
        count = gg.Population(len(loss))
        loss = count.trait(loss, "loss")
    game.stages = [[council], [Home(game, "home", loss, count)]]
    return game
