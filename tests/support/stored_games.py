"""The game behind the files in `tests/released`. A change to it stops their sweep resuming."""

import gridgames as gg


class Firm(gg.Agent):
    def decisions(self, b):
        b.output = gg.Commitment(bounds=(0, 100), doc="output (MW)")

    def problem(self, b):
        price = self.model.demand - sum(firm.block.output for firm in self.model.agents)
        b.payoff = gg.Payoff(revenue=price * b.output, cost=-10 * b.output)


def duopoly(demand=100.0):
    game = gg.Game("duopoly")
    game.demand, game.payoff_unit = demand, "$/h"
    game.stages = [[Firm(game, "leader")], [Firm(game, "rival")]]
    return game
