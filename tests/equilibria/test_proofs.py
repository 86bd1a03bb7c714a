"""Games on which a shortcut's assumption fails, so that its bound would hide the optimum."""

import pytest

import gridgames as gg
from support.named import staged

BINARY = (0, 1, "whole")


def test_integer_followers_with_too_many_ties_to_trace_are_not_given_kkt_conditions():
    def buyer(k):
        return (
            {f"z{k}": BINARY, f"y{k}": (0, 9)},
            lambda v: (1 + k / 10) * ((3 - v.x) * vars(v)[f"y{k}"] - vars(v)[f"z{k}"]),
            lambda v: [vars(v)[f"y{k}"] <= 1, vars(v)[f"y{k}"] <= 5 * vars(v)[f"z{k}"]],
        )

    seller = {"x": (0, 10)}, lambda v: v.x * sum((k + 1) * vars(v)[f"y{k}"] for k in range(13))
    game = staged([seller], [buyer(k) for k in range(13)])
    outcome = gg.solve(game)
    assert outcome.status == "optimal"
    assert outcome.leader_objective == pytest.approx(2 * 91)
    traced = gg.solve(game, method="envelope")
    assert traced.status == "failed"
    assert "too many ties" in traced.message
