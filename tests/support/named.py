"""Small games whose agents have several decisions, written as functions of everyone's by name."""

from types import SimpleNamespace

import pyomo.environ as pyo

import gridgames as gg


class Decider(gg.Agent):
    """`domains` gives each decision as `(lower, upper)`, then "whole" or "recourse" if it is so.

    A domain may be a function of the agent. `aim` and `rules` take everyone's decisions as
    attributes, with the agents beside them. An `aim` that gives a tuple gives ordered goals.
    """

    def __init__(self, game, name, domains, aim, rules=lambda v: (), count=1):
        super().__init__(game, name, count=count)
        self.domains, self.aim, self.rules = domains, aim, rules

    def decisions(self, b):
        for name, domain in self.domains.items():
            lower, upper, *words = domain(self) if callable(domain) else domain
            kind = gg.Recourse if "recourse" in words else gg.Commitment
            within = pyo.Integers if "whole" in words else pyo.Reals
            setattr(b, name, kind(bounds=(lower, upper), domain=within))

    def problem(self, b):
        agents = self.model.agents_by_name
        decisions = {n: getattr(a.block, n) for a in agents.values() for n in a.domains}
        everyone = SimpleNamespace(**agents, **decisions)
        if isinstance(aim := self.aim(everyone), tuple):
            for k, goal in enumerate(aim):
                setattr(b, f"goal{k}", gg.Goal(maximize=goal))
        else:
            b.payoff = gg.Payoff(value=aim)
        for k, rule in enumerate(self.rules(everyone)):
            setattr(b, f"rule{k}", pyo.Constraint(expr=rule))


def staged(*stages):
    """A game from lists of `Decider` arguments. Agents are named a0, a1, then b0, and so on."""
    game = gg.Game()
    game.stages = [
        [Decider(game, f"{letter}{k}", *agent) for k, agent in enumerate(stage)]
        for letter, stage in zip("abc", stages, strict=False)
    ]
    return game
