"""Games written in a line or two, for tests."""

from types import SimpleNamespace

import pyomo.environ as pyo

import gridgames as gg

FREE = (None, None)
POSITIVE = (0, None)


class Simple(gg.Agent):
    """Minimizes `cost(v)` subject to `rows(v)`, where `v` holds every agent's variables by name.

    A variable is given as its bounds, or as a function that makes the Pyomo component.
    """

    def __init__(self, game, name, variables, cost, rows=None, maximize=False, count=1):
        super().__init__(game, name, count=count)
        self.variables, self.cost, self.rows, self.maximize = variables, cost, rows, maximize

    def decisions(self, b):
        for name, given in self.variables.items():
            b.add_component(name, given() if callable(given) else pyo.Var(bounds=given))

    def problem(self, b):
        v = SimpleNamespace(
            **{n: a.block.component(n) for a in self.model.agents for n in a.variables}
        )
        for k, row in enumerate(self.rows(v) if self.rows else ()):
            b.add_component(f"row{k}", pyo.Constraint(expr=row))
        sense = pyo.maximize if self.maximize else pyo.minimize
        b.objective = pyo.Objective(expr=self.cost(v), sense=sense)


def whole(lower, upper):
    return lambda: pyo.Var(domain=pyo.Integers, bounds=(lower, upper))


def game_of(leader, *followers):
    """Each player is the arguments of `Simple` from `variables` on."""
    game = gg.Game()
    names = ["follower"] if len(followers) == 1 else [f"f{k}" for k in range(len(followers))]
    game.stages = [
        [Simple(game, "leader", *leader)],
        [Simple(game, name, *f) for name, f in zip(names, followers, strict=True)],
    ]
    return game


def values(outcome):
    """Every scalar decision by name."""
    return dict(zip(outcome.decisions["decision"], outcome.decisions["value"], strict=True))
