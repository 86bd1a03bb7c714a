import pickle
from pathlib import Path

import pytest
from matplotlib import pyplot

import gridgames as gg

DUOPOLY = """
import gridgames as gg

class Firm(gg.Agent):
    def decisions(self, b):
        b.output = gg.Commitment(bounds=(0, 100), doc="output (MW)")

    def problem(self, b):
        price = 100 - sum(firm.block.output for firm in self.model.agents)
        b.payoff = gg.Payoff(revenue=price * b.output, cost=-10 * b.output)

def game(first="leader", second="rival"):
    print("building the duopoly")
    duopoly = gg.Game("duopoly")
    duopoly.stages = [[Firm(duopoly, first)], [Firm(duopoly, second)]]
    return duopoly
"""


@pytest.fixture(scope="session")
def duopoly_file(tmp_path_factory):
    """Two firms with a cost of 10, facing the price 100 less their outputs."""
    path = tmp_path_factory.mktemp("games") / "duopoly.py"
    path.write_text(DUOPOLY)
    return path


@pytest.fixture(scope="session")
def duopoly(duopoly_file):
    return gg.compare(gg.load_game(duopoly_file))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


class InlinePool:
    """Makes a sweep's calls in this process, to spare the seconds that a worker takes to start."""

    def __init__(self, jobs):
        pass

    def run(self, call):
        function, arguments = pickle.loads(call.payload)
        return function(*arguments)

    def map(self, calls):
        return ((number, self.run(call)) for number, call in calls)

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr("gridgames.experiments.sweeps.run.LocalPool", InlinePool)
    return InlinePool


@pytest.fixture(scope="session")
def market():
    return str(Path(__file__).parents[1] / "support" / "sweep_game.py")
