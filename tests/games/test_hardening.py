"""The hardening game against its paper, its reference table and its closed form."""

import math

import numpy as np
import pytest

import gridgames as gg
from gridgames.agents.assets import Battery
from gridgames.games.hardening import HardeningParameters
from gridgames.games.hardening.loads import class_loads
from support.shared import shared

BASE_PROFIT = 84_147_901
PLANNER_WELFARE = 38_577_759_668
TIME_LIMIT = 60  # so that a stalled proof fails its test and does not hang the run

# cost recovery, compensation; then feeders, backup, profit, welfare lost, decentralized, nash
REFERENCE = [
    (0, 0, 0, 7.261, 84_147_901, 5_895_639, 0, 0),
    (0.25, 0, 4.415, 5.392, 84_153_085, 4_234_333, 4.415, 4.415),
    (0.5, 0, 14.142, 0, 84_183_766, 1_184_614, 14.142, 14.142),
    (0, 0.411, 1.629, 6.606, 84_120_341, 5_259_777, 2.390, 2.084),
    (0, 1, 6.046, 4.681, 84_089_815, 3_670_201, 7.559, 7.138),
    (0, 2, 7.680, 3.898, 84_053_175, 3_132_207, 13.950, 13.950),
    (0, 3, 17.803, 0, 84_042_529, 378_398, 17.803, 17.803),
    (0.25, 0.411, 8.024, 3.789, 84_136_222, 3_022_002, 8.940, 8.940),
    (0.25, 1, 14.004, 0, 84_118_320, 1_219_526, 14.004, 14.004),
]
each_row = pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row[0]}-{row[1]}")


def new_orleans(cost_recovery=0, compensation=0, **more):
    return gg.load_game(
        "hardening",
        load_file=shared("data/loads/new_orleans.csv"),
        cost_recovery=cost_recovery,
        compensation=compensation,
        **more,
    )


def feeders(outcome):
    return outcome.decision("utility", "hardened_feeders")


def closed_form(game, hardened):
    """The utility's profit at each amount of hardening, and each class's backup.

    A customer sizes backup to the k-th largest shortfall, where k hours of running pay for a kW.
    """
    p, hours = game.inputs, np.array(game.inputs.outage_hours)
    share = np.asarray(hardened, dtype=float) / p.feeders
    chance = p.outage_probability * (1 - p.hardening_effectiveness * share)
    damage = p.damage - p.damage_reduction * np.log1p(share)
    profit = p.rate_base * p.rate_of_return + p.fixed_expenses
    profit -= (1 - p.damage_recovery) * chance * damage
    profit -= (1 - p.cost_recovery) * p.hardening_cost * p.feeders * share
    running, backup = ~np.isin(hours % 24, p.refuelling_hours), {}
    for name, load in class_loads(p).items():
        own = {key.removeprefix(f"{name}_"): value for key, value in p}
        worth = own["lost_load_value"] * (2 if p.lost_load_counted == "twice" else 1)
        margin = chance * (worth - own["fuel_cost"] - p.compensation)
        k = np.ceil(own["backup_cost"] / margin).astype(int)
        ranked = np.append(np.sort(load[hours][running])[::-1], 0)
        size = (1 - share) * ranked[np.minimum(k, len(ranked)) - 1]
        backup[name] = np.minimum(size, own["backup_rating"])
        short = np.outer(1 - share, load[hours]) - np.outer(backup[name], running)
        profit -= chance * p.compensation * own["customers"] * np.maximum(short, 0).sum(axis=1)
    return profit, backup


def peaks(game):
    """The local maxima of profit to 0.001 feeders, the best first."""
    grid = np.linspace(0, 20, 20_001)
    profit = closed_form(game, grid)[0]
    padded = np.pad(profit, 1, constant_values=-np.inf)
    top = (profit >= padded[:-2]) & (profit >= padded[2:])
    return grid[top][np.argsort(-profit[top])]


@pytest.mark.parametrize(
    ("rules", "hardened", "gain"),
    [
        ({}, 0, 0),
        ({"cost_recovery": 0.25}, 4.415, 5_184),
        ({"cost_recovery": 0.5}, 14.142, 35_865),
        ({"cost_recovery": 0.75}, 20, 101_138),
        ({"cost_recovery": 1}, 20, 170_673),
        ({"damage_recovery": 0.1}, 0.865, -30_763),
    ],
)
def test_published_feeders_and_profits(rules, hardened, gain):
    outcome = gg.solve(gg.load_game("hardening", **rules))
    assert outcome.status == "optimal"
    assert feeders(outcome) == pytest.approx(hardened, abs=0.001)
    assert outcome.payoff("utility") == pytest.approx(BASE_PROFIT + gain, abs=2)
    assert outcome.decision("residential", "backup_kw") == pytest.approx(0, abs=1e-6)


def test_published_planner():
    outcome = gg.solve(gg.load_game("hardening"), "planner")
    assert outcome.status == "optimal"
    assert feeders(outcome) == pytest.approx(20, abs=0.001)
    assert outcome.decision("commercial", "backup_kw") == pytest.approx(0, abs=0.001)
    assert outcome.payoff("utility") == pytest.approx(84_040_434, abs=2)
    assert outcome.indicators["damage"] == pytest.approx(29_814_937, abs=2)
    assert round(outcome.indicators["crews"]) == 3_727
    assert outcome.indicators["outage_probability"] == pytest.approx(11 / 89 / 19 / 2)


def test_status_quo_indicators_and_parameters():
    outcome = gg.solve(gg.load_game("hardening", "compensation"), "status_quo")
    assert round(outcome.indicators["crews"]) == 5_963
    assert round(outcome.indicators["price"], 3) == 0.103
    assert outcome.parameters["compensation"] == 2


@each_row
def test_reference_stackelberg(row):
    outcome = gg.solve(new_orleans(*row[:2]), time_limit=TIME_LIMIT)
    hardened, backup, profit, lost = row[2:6]
    assert outcome.status == "optimal"
    assert outcome.certificate.passed
    assert feeders(outcome) == pytest.approx(hardened, abs=0.01)
    assert outcome.decision("commercial", "backup_kw") == pytest.approx(backup, abs=0.01)
    assert outcome.payoff("utility") == pytest.approx(profit, abs=2)
    # Welfare moves by about $300,000 a feeder, so this is the same 0.01 feeders.
    assert PLANNER_WELFARE - outcome.welfare == pytest.approx(lost, abs=3_000)


def test_reference_planner():
    assert gg.solve(new_orleans(), "planner").welfare == pytest.approx(PLANNER_WELFARE, abs=2)


@each_row
def test_reference_decentralized_and_nash(row):
    game = new_orleans(*row[:2])
    assert feeders(gg.solve(game, "decentralized")) == pytest.approx(row[6], abs=0.01)
    nash = gg.solve(game, "nash")
    assert nash.status == "converged"
    assert feeders(nash) == pytest.approx(row[7], abs=0.01)


@each_row
def test_iterated_finds_a_peak_and_with_restarts_the_best(row):
    game = new_orleans(*row[:2])
    tops = peaks(game)
    assert tops[0] == pytest.approx(row[2], abs=0.01)
    assert np.abs(tops - feeders(gg.solve(game, "iterated", restarts=0))).min() <= 0.01
    assert feeders(gg.solve(game, "iterated")) == pytest.approx(tops[0], abs=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"lost_load_counted": "once", "compensation": 1, "commercial_lost_load_value": 140},
        {"outage_start": 4000, "outage_days": 2, "refuelling_hours": (), "compensation": 2},
        {"residential_backup_cost": 3, "commercial_backup_rating": 2, "compensation": 0.7},
    ],
)
def test_other_parameters_agree_with_the_closed_form(changes):
    game = gg.load_game("hardening", **changes)
    outcome = gg.solve(game, time_limit=TIME_LIMIT)
    near = np.clip(peaks(game)[0] + np.linspace(-1e-3, 1e-3, 2001), 0, 20)
    assert outcome.status == "optimal"
    assert feeders(outcome) == pytest.approx(near[1000], abs=0.01)
    assert outcome.payoff("utility") == pytest.approx(closed_form(game, near)[0].max(), abs=2)


def test_counting_lost_load_once_buys_less_backup():
    game = new_orleans(lost_load_counted="once")
    outcome = gg.solve(game, time_limit=TIME_LIMIT)
    assert closed_form(game, [0])[1]["commercial"][0] == 0
    assert outcome.decision("commercial", "backup_kw") == pytest.approx(0, abs=1e-6)
    assert "lost_load" not in set(outcome.accounts["term"])


def test_the_certificate_prices_half_a_kilowatt_too_much():
    game = new_orleans()
    best = closed_form(game, [0])[1]["commercial"][0]

    def check(backup):
        decisions = {
            "utility": {"hardened_feeders": 0},
            "residential": {"backup_kw": 0},
            "commercial": {"backup_kw": backup},
        }
        return gg.certify(game, decisions)

    hours = np.array(game.inputs.outage_hours)
    load = class_loads(game.inputs)["commercial"][hours[hours % 6 != 5]]
    extra_kwh = np.clip(load - best, 0, 0.5).sum()
    regret = 0.5 * 46.51 - 11 / 89 / 19 * (2 * 75 - 0.52) * extra_kwh
    assert check(best).passed
    wrong = check(best + 0.5)
    assert not wrong.passed
    assert wrong.regrets.loc["commercial", "regret"] == pytest.approx(regret, abs=1e-4)
    assert "commercial" in str(wrong)


def test_a_battery_owner_joins_without_a_change_to_the_library():
    game = gg.load_game("hardening", cost_recovery=0.25)
    clinics = gg.Customer(
        game,
        "clinics",
        utility=game.utility,
        count=10,
        load_kw=20,
        value_of_lost_load=3000,
        assets=[Battery(capital_cost=60, hours=4, max_kw=50)],
    )
    game.stages[1].append(clinics)
    outcome = gg.solve(game, time_limit=TIME_LIMIT)
    assert outcome.status == "optimal"
    assert feeders(outcome) == pytest.approx(4.415, abs=0.001)
    # A kW stores 4 kWh, worth 4 × $3,000 × 0.0058 = $69 a year, so they buy all there is.
    assert outcome.decision("clinics", "battery_kw") == pytest.approx(50)
    unserved = sum(outcome.decision("clinics", "unserved_kw").values())
    assert unserved == pytest.approx(72 * 20 * (1 - feeders(outcome) / 20) - 200)
    assert outcome.payoff("utility") == pytest.approx(BASE_PROFIT + 5_184, abs=2)


def test_loads_rescale_to_a_mean_and_an_outage_total():
    inputs = HardeningParameters(commercial_mean_load=10, commercial_outage_load=500)
    load = class_loads(inputs)["commercial"]
    assert load.mean() == pytest.approx(10)
    assert load[inputs.outage_hours].sum() == pytest.approx(500)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cost_recovry": 0.5}, "did you mean 'cost_recovery'"),
        ({"cost_recovery": 1.5}, "cost_recovery cannot be 1.5: .* less than or equal to 1"),
        ({"compensation": math.nan}, "finite"),
        ({"compensation": "inf"}, "finite"),
        ({"compensation": True}, "yes-or-no"),
        ({"refuelling_hours": "5,24"}, "23"),
        ({"lost_load_counted": "thrice"}, "'twice' or 'once'"),
        ({"outage_start": 8700}, "past the year's last hour"),
        ({"damage": 1e6}, "negative"),
        ({"residential_outage_load": 1e6}, "more than the whole year"),
        ({"outage_start": 0, "outage_days": 365}, "no load outside the outage"),
    ],
)
def test_bad_parameters_get_one_line(values, message):
    with pytest.raises(gg.InputError, match=message) as error:
        gg.load_game("hardening", **values)
    assert "\n" not in str(error.value)
