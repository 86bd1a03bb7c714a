"""A newcomer's slips get a message that says what to write, and never another game's answer."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import gridgames as gg
from gridgames.agents.assets import Battery
from gridgames.agents.outages import Outage
from gridgames.experiments.cli import main


def solved(statement):
    """Solve a game in which `firm` would take x = 10, after it runs this in its `problem`."""

    class Firm(gg.Agent):
        def decisions(self, b):
            b.x = gg.Commitment(bounds=(0, 10))

        def problem(self, b):
            b.payoff = gg.Payoff(sales=b.x)
            exec(statement, {"gg": gg, "pyo": pyo, "math": math, "np": np, "self": self, "b": b})

    game = gg.Game()
    game.stages = [[Firm(game, "firm")]]
    return gg.solve(game)


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("b.cap = b.x <= 1", "'cap' would constrain nothing; write b.cap = pyo.Constraint"),
        ("b.cap = b.x == 1", "would constrain nothing"),
        ("b.cap = pyo.inequality(0, b.x, 1)", "would constrain nothing"),
        ("b.caps = [b.x <= 1, b.x <= 2]", "ConstraintList"),
        ("self.cap = b.x <= 1", "would constrain nothing"),
        ("self.cap = pyo.Constraint(expr=b.x <= 1)", "write b.cap instead"),
        ("self.y = gg.Recourse()", "write b.y instead"),
        ("b.y", r"slips.py, line \d+: .*'firm' has no 'y'; its decisions\(\) declares x"),
        ("self.x", r"read that decision as \.block\.x"),
        ("min(b.x, 3)", "state each limit as a pyo.Constraint"),
        ("math.log(1 + b.x)", "pyo.log"),
        ("np.log(1 + b.x)", "pyo.log"),
        ("pyo.value(b.x)", "no value yet"),
        ("gg.Payoff(b.x)", "terms need names"),
        ("gg.Transfer(b.x, self)", "to=payee"),
        ("-gg.Transfer(b.x, to=self)", "arithmetic inside it"),
    ],
)
def test_a_slip_is_refused_with_advice(statement, advice):
    with pytest.raises(gg.DeclarationError, match=advice):
        solved(statement)


@pytest.mark.parametrize(
    "statement",
    [
        "b.rule = b.x <= 1; b.cap = pyo.Constraint(expr=b.rule)",
        "b.cap = self.cap = pyo.Constraint(expr=b.x <= 1)",
        "self.rules = [b.x == 1]; b.caps = pyo.ConstraintList(); b.caps.add(self.rules[0])",
    ],
)
def test_what_is_kept_and_also_declared_is_no_slip(statement):
    assert solved(statement).decision("firm", "x") == pytest.approx(1)


def test_other_errors_pass_through():
    with pytest.raises(ZeroDivisionError):
        solved("1 / 0")


@pytest.mark.parametrize(
    "problem",
    [
        lambda self, b: gg.Payoff(surplus=5),
        lambda self, b: setattr(self, "payoff", gg.Payoff(surplus=5)),
        lambda self, b: setattr(b, "payoff", 2 * self.model.utility.block.hardened_feeders),
    ],
)
def test_a_bystanders_payoff_does_not_drop_out_of_welfare(problem):
    game = gg.load_game("hardening")
    type("Town", (gg.Agent,), {"problem": problem})(game, "town")
    with pytest.raises(gg.DeclarationError, match=r"'town' .*b\.payoff = Payoff"):
        gg.solve(game)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        ({"utility": "utility"}, "the agent itself"),
        ({"assets": Battery(capital_cost=1)}, "must be a list"),
        ({"assets": [Battery]}, r"Battery\(capital_cost"),
    ],
)
def test_a_customer_says_what_it_takes(slip, advice):
    game = gg.load_game("hardening")
    given = {"utility": game.utility, "load_kw": 1, "value_of_lost_load": 1}
    with pytest.raises(gg.InputError, match=advice):
        gg.Customer(game, "shops", **given | slip)


def test_an_outage_lists_its_periods():
    with pytest.raises(gg.DeclarationError, match=r"range\(24\)"):
        Outage("storm", 24)


@pytest.mark.parametrize(
    "plot", [gg.plot_sweep, gg.plot_heat_map, gg.plot_comparison, gg.plot_gains]
)
def test_a_figure_says_what_it_takes(plot):
    with pytest.raises(gg.InputError, match=r"expected what \w+\(\) returns, not Outcome"):
        plot(solved(""))


def test_list_shows_a_python_files_parameters(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def game(cover=7.5): ...")
    assert main(["list", str(tmp_path / "mine.py")]) == 0
    assert capsys.readouterr().out.split()[-2:] == ["cover", "7.5"]


def test_a_component_may_be_kept_on_the_agent_and_attached_later():
    class Firm(gg.Agent):
        def decisions(self, b):
            b.x = gg.Commitment(bounds=(0, 9))
            self.cap = pyo.Constraint(expr=b.x <= 2)

        def problem(self, b):
            b.cap = self.cap
            b.payoff = gg.Payoff(revenue=b.x)

    game = gg.Game()
    game.stages = [[Firm(game, "firm")]]
    assert gg.solve(game).decision("firm", "x") == 2
