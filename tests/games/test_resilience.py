"""The resilience metrics, on curves whose areas are known by hand."""

import pytest

import gridgames as gg
from gridgames.games.resilience import triangle_resilience


def test_a_triangle():
    found = gg.measure_resilience([5, 7, 15, 30], [80, 40, 80, 90], 80, desired_recovery=5)
    assert found == pytest.approx((2 / 3, 0.75, 0.75, 0.5, 10, True))


def test_a_quick_recovery_is_judged_up_to_the_desired_time():
    found = gg.measure_resilience([0, 1, 2], [1, 0, 1], desired_recovery=5, weights=(0, 1, 0))
    assert found == pytest.approx((0.875, 0.5, 0.875, 1, 5, True))


def test_hourly_readings_against_a_moving_target():
    found = gg.measure_resilience(
        range(4), [5, 10, 20, 30], [10, 20, 20, 40], trough=1, desired_recovery=2, steps=True
    )
    assert found[1:] == pytest.approx((0.5, 0.75, 0.5, 4, False))


def test_an_instant_drop_and_no_drop():
    assert gg.measure_resilience([0, 4], [0.2, 1], desired_recovery=4)[1:4] == pytest.approx(
        (0.2, 0.6, 1)
    )
    assert gg.measure_resilience([0, 4], [1, 1], desired_recovery=2).resilience == pytest.approx(1)


def test_the_six_bus_system_before_investment():
    system = gg.load_game("components").system
    assert system.score(system.events[0], {})[1:5] == pytest.approx(
        (0.75, 0.957682, 8 / 68, 68), abs=1e-6
    )


@pytest.mark.parametrize(
    ("times", "performance", "message"),
    [
        ([0, 0], [1, 1], "increase"),
        ([0, 1], [1, float("nan")], "missing"),
        ([0, 1], [1], "a performance for each"),
        ([0, 1], [1, -1], "negative"),
        (["a", "b"], [1, 1], "numbers"),
    ],
)
def test_bad_curves_are_refused(times, performance, message):
    with pytest.raises(gg.InputError, match=message):
        gg.measure_resilience(times, performance, desired_recovery=1)


def test_the_triangle_metric():
    assert triangle_resilience(0.0734, 13, 26) == pytest.approx(0.9633)
