"""Small games written as functions of everyone's decisions."""

import pyomo.environ as pyo

import gridgames as gg


class Chooser(gg.Agent):
    """Chooses `x`. `payoff` and `rule` take a dictionary of every agent's `x` by name."""

    def __init__(self, game, name, payoff, bounds=(0, 100), whole=False, rule=None):
        super().__init__(game, name)
        self.payoff, self.bounds, self.whole, self.rule = payoff, bounds, whole, rule

    def decisions(self, b):
        b.x = pyo.Var(bounds=self.bounds, domain=pyo.Integers if self.whole else pyo.Reals)

    def problem(self, b):
        x = {agent.name: agent.block.x for agent in self.model.agents.select(agent_type=Chooser)}
        b.payoff = gg.Payoff(value=self.payoff(x))
        if self.rule is not None:
            b.rule = pyo.Constraint(expr=self.rule(x))


def market(*stages):
    """Firms with a unit cost of 1 that sell at 13 less their total output."""
    game = gg.Game()

    def firm(name):
        return Chooser(game, name, lambda x: (12 - sum(x.values())) * x[name], (0, 12))

    game.stages = [[firm(name) for name in stage] for stage in stages]
    return game


def chosen(outcome):
    return [outcome.decision(name, "x") for name in outcome.agents.index]
