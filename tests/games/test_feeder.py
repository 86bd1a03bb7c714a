"""The feeder game against reference values, closed forms and a plain bus-by-bus model."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import gridgames as gg
from gridgames.equilibria.solve import CONCEPTS
from gridgames.games.feeder import FeederGame, FeederParameters
from gridgames.games.networks import Feeder, read_feeder, synthetic_feeder
from support.shared import shared

SETTINGS = {
    "A": {"export_limit": 200, "consumer_weight": 0},
    "B": {},
    "C": {"capital_share": 0.1, "utility_budget": 150_000},
}
# The leader's cost, the total cost and the planner's total, for cases 1 to 6.
FOUR_BUS = {
    "A": [
        (18_190, 196_380, 136_425),
        (58_190, 276_380, 268_190),
        (18_190, 232_760, 190_950),
        (154_570, 209_140, 204_570),
        (145_520, 323_710, 263_755),
        (18_190, 196_380, 68_190),
    ],
    "B": [
        (136_425, 136_425, 136_425),
        (258_190, 298_190, 287_285),
        (172_760, 212_760, 190_950),
        (204_570, 204_570, 204_570),
        (263_755, 263_755, 263_755),
        (68_190, 68_190, 68_190),
    ],
    "C": [
        (51_380, 55_380, 55_380),
        (131_380, 135_380, 135_380),
        (69_570, 73_570, 73_570),
        (69_570, 69_570, 69_570),
        (151_425, 155_425, 155_425),
        (6_000, 10_000, 7_000),
    ],
}


def costs(game):
    game.time_limit = None
    outcome, planner = gg.solve(game), gg.solve(game, "planner")
    assert {*outcome.goals["status"], outcome.status, planner.status} == {"optimal"}
    return outcome.leader_objective, -outcome.welfare, -planner.welfare


def ieee123(**parameters):
    pytest.importorskip("opendssdirect")
    path = shared("data/feeders/opendss/123Bus/IEEE123Master.dss")
    return gg.load_game("feeder", feeder_file=path, **parameters)


@pytest.mark.parametrize(("setting", "case"), list(itertools.product("ABC", range(1, 7))))
def test_four_bus_cases(setting, case):
    game = gg.load_game("feeder", f"four_bus_{case}", **SETTINGS[setting])
    expected = FOUR_BUS[setting][case - 1]
    assert costs(game) == pytest.approx(expected, abs=1)
    worst = gg.solve(game, pessimistic=True)
    assert worst.status == "optimal"
    assert worst.leader_objective == pytest.approx(expected[0], abs=1)


@pytest.mark.parametrize(("pessimistic", "cost", "kw"), [(False, 150_000, 50), (True, 187_500, 0)])
def test_an_indifferent_consumer(pessimistic, cost, kw):
    game = gg.load_game("feeder", lost_load_value=25, consumer_battery_price=750)
    outcome = gg.solve(game, pessimistic=pessimistic)
    assert outcome.status == "optimal"
    assert outcome.leader_objective == pytest.approx(cost, abs=1)
    assert outcome.decision("consumer_4", "battery_kw") == pytest.approx(kw, abs=1e-3)


@pytest.mark.parametrize(
    ("setting", "buses", "expected"),
    [
        ("A", "88", (361_936, 531_031, 425_556)),
        ("A", "33,88", (318_280, 656_470, 443_701)),
        ("A", "33,68,88", (281_900, 789_185, 443_701)),
        ("B", 88, (407_366, 447_366, 425_556)),
        ("B", [33, 88], (407_366, 487_366, 443_701)),
        ("B", "33, 68, 88", (407_366, 487_366, 443_701)),
    ],
)
def test_ieee_123(setting, buses, expected):
    game = ieee123(consumer_buses=buses, **SETTINGS[setting])
    assert costs(game) == pytest.approx(expected, abs=1)


def test_a_consumer_at_every_loaded_bus():
    game = ieee123(consumer_buses="all")
    assert len(game.consumers) == 40
    # Withholding supply makes any consumer cover itself, so only the passive load costs anything.
    passive = gg.solve(ieee123(consumer_buses="none")).leader_objective
    assert costs(game)[0] == pytest.approx(passive, abs=1)


@pytest.mark.parametrize(
    ("value", "leader", "total"),
    [(8.19, 67_158, 67_158), (18.19, 91_846, 131_846), (58.19, 141_638, 181_638)],
)
def test_26_buses_of_case33bw(value, leader, total, tmp_path):
    whole = read_feeder(shared("data/feeders/matpower/case33bw.m"), phase="c")
    loads = {bus: kw for bus, kw in whole.loads_kw.items() if int(bus) <= 26}
    lines = tuple(line for line in whole.lines if {line.start, line.end} <= set(loads))
    faults = tmp_path / "faults.csv"
    faults.write_text("line\n" + "\n".join(f"{bus - 1}-{bus}" for bus in range(13, 19)))
    inputs = FeederParameters(lost_load_value=value, consumer_buses=18, fault_file=faults)
    game = FeederGame(inputs, Feeder(root="1", loads_kw=loads, lines=lines))
    assert game.network.feeder.total_load_kw == pytest.approx(951.67, abs=0.01)
    assert costs(game) == pytest.approx((leader, total, total), abs=1)


def test_every_concept_runs():
    game = gg.load_game("feeder", **SETTINGS["A"])
    outcomes = {concept: gg.solve(game, concept, restarts=0) for concept in CONCEPTS}
    assert all(outcome.certificate.passed for outcome in outcomes.values())
    assert outcomes["decentralized"].leader_objective == pytest.approx(109_140, abs=1)
    assert outcomes["status_quo"].indicators["unserved_mwh"] == pytest.approx(7.5)
    for concept in ("iterated", "nash"):
        assert len(outcomes[concept].trajectory) >= 2
        assert outcomes[concept].leader_objective >= 18_190 - 1


def planner_bus_by_bus(game):
    """The least total cost, with a balance at every bus, by trying every set of buried lines."""
    network, inputs = game.network, game.inputs
    feeder, consumers = network.feeder, list(network.customer_buses.values())
    best = np.inf
    for count in range(len(network.exposed) + 1):
        for buried in itertools.combinations(network.exposed, count):
            columns = {
                ("P", bus): (inputs.utility_battery_price, 0, None) for bus in feeder.feeding
            }
            columns |= {("B", bus): (800, 0, 200) for bus in consumers}
            equal, below = [], []
            for fault in network.faults:
                s, w = fault.name, inputs.lost_load_value * fault.frequency * fault.hours
                rows = {bus: {("U", s, bus): 1} for bus in feeder.loads_kw}
                rows[feeder.root]["G", s] = 1
                columns["G", s] = (0, None, None)
                columns |= {("U", s, bus): (w, 0, kw) for bus, kw in feeder.loads_kw.items()}
                for bus, (parent, line) in feeder.feeding.items():
                    cut = line.name in fault.lines and line.name not in buried
                    limit = 0 if cut else line.limit_kw or np.inf
                    columns |= {("F", s, bus): (0, -limit, limit), ("g", s, bus): (0, 0, None)}
                    rows[bus] |= {("F", s, bus): 1, ("g", s, bus): 1}
                    rows[parent]["F", s, bus] = -1
                    below.append({("g", s, bus): 1, ("P", bus): -1})
                for bus in consumers:
                    e, b, u = ((name, s, bus) for name in "ebu")
                    columns |= {e: (0, -50, inputs.export_limit), b: (0, 0, None), u: (w, 0, 50)}
                    rows[bus][e] = 1
                    equal.append(({b: 1, u: 1, e: -1}, 50))
                    below.append({b: 1, ("B", bus): -1})
                equal += [(rows[bus], kw) for bus, kw in feeder.loads_kw.items()]
            found = linprog(
                [cost for cost, _, _ in columns.values()],
                [[row.get(key, 0) for key in columns] for row in below],
                [0] * len(below),
                [[row.get(key, 0) for key in columns] for row, _ in equal],
                [total for _, total in equal],
                [bounds for _, *bounds in columns.values()],
            )
            best = min(best, found.fun + count * inputs.burial_price)
    return best


@pytest.mark.parametrize("seed", range(6))
def test_merging_buses_changes_no_cost(seed):
    feeder = synthetic_feeder(9, seed=seed)
    lines = [
        replace(line, overhead=n % 2 == 0, limit_kw=45.0 if n == seed else None)
        for n, line in enumerate(feeder.lines)
    ]
    inputs = FeederParameters(
        seed=seed,
        consumer_buses="4,9",
        export_limit=30,
        fault_count=2,
        storm_count=2,
        storm_lines=2,
        storm_frequency=10,
        burial_price=40_000,
        utility_battery_price=500 + 100 * seed,
    )
    game = FeederGame(inputs, replace(feeder, lines=tuple(lines)))
    assert -gg.solve(game, "planner").welfare == pytest.approx(planner_bus_by_bus(game), abs=0.01)


def test_paid_exports_are_a_transfer():
    game = gg.load_game("feeder", export_price=1, **SETTINGS["A"])
    outcome = gg.solve(game)
    # It still draws 200, 200 and 100 kW for 10 hours a year each.
    assert outcome.leader_objective == pytest.approx(18_190 + 5000, abs=1)
    assert outcome.welfare == pytest.approx(-196_380, abs=1)
    dear = gg.solve(gg.load_game("feeder", export_price=20, **SETTINGS["A"]))
    assert dear.leader_objective == pytest.approx(109_140, abs=1)


def test_a_consumer_is_left_no_worse_off():
    # Alone it loses 50 kW for 30 hours a year, and a battery would cost more.
    game = gg.load_game("feeder", no_worse_off=True, **SETTINGS["A"])
    assert game.cost_alone("4") == pytest.approx(27_285)
    outcome = gg.solve(game)
    assert outcome.leader_objective == pytest.approx(109_140, abs=1)
    assert outcome.payoff("consumer_4") == pytest.approx(-27_285, abs=1)


def test_the_utility_chooses_the_least_price_that_makes_the_consumer_whole():
    game = gg.load_game(
        "feeder", "four_bus_2", no_worse_off=True, max_export_price=100, **SETTINGS["A"]
    )
    outcome = gg.solve(game)
    assert outcome.status == "optimal"
    assert outcome.decision("utility", "export_price") > 0
    assert outcome.payoff("consumer_4") == pytest.approx(-game.cost_alone("4"), abs=1)
    # It now bears every cost above the consumer's own 40,000, so it does what the planner does.
    assert outcome.leader_objective == pytest.approx(268_190 - 40_000, abs=1)


def test_budgets_bind():
    poor = gg.solve(gg.load_game("feeder", consumer_budget=40_000, **SETTINGS["A"]))
    assert poor.decision("consumer_4", "battery_kw") == pytest.approx(50)
    assert poor.leader_objective == pytest.approx(109_140 - 3 * 50 * 181.9, abs=1)
    game = gg.load_game("feeder", "four_bus_6", utility_budget=10_000)
    for concept in ("stackelberg", "planner"):
        assert gg.solve(game, concept).indicators["utility_capital"] == pytest.approx(10_000)


def test_faults_of_several_lines_from_a_table(tmp_path):
    path = tmp_path / "faults.csv"
    path.write_text('scenario,lines,frequency,hours\nice,1,2,3\nice,3,2,3\nwind,"2, 3",1,4\n')
    game = gg.load_game("feeder", fault_file=path)
    assert [(f.name, f.lines) for f in game.network.faults] == [
        ("ice", ("1", "3")),
        ("wind", ("2", "3")),
    ]
    lost = gg.solve(game, "status_quo").indicators["unserved_mwh"]
    assert lost == pytest.approx((350 * 6 + 250 * 4) / 1000)
    path.write_text("lines\n1\n7\n")
    with pytest.raises(gg.InputError, match=r"row 3, column 'lines': line '7' is not among"):
        gg.load_game("feeder", fault_file=path)


def test_fault_frequency_follows_length():
    network = gg.load_game("feeder", "synthetic", fault_rate=2).network
    lengths = {line.name: line.length for line in network.feeder.lines}
    assert len(network.faults) == 13
    assert all(fault.frequency == 2 * lengths[fault.name] for fault in network.faults)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"consumer_buses": "9"}, "bus '9' is not among 1, 2, 3, 4"),
        ({"consumer_buses": "1"}, "is the substation"),
        ({"consumer_buses": "3,3"}, "given twice"),
        ({"bus_loads": "500"}, "NAME:NUMBER"),
        ({"fault_frequencies": "8:1"}, "fault '8'"),
        ({"fault_count": 0}, "no fault"),
        ({"fault_rate": 1}, "no stated length"),
        ({"storm_count": 1, "storm_lines": 4}, "only 3"),
        ({"export_price": 1}, "set export_limit"),
        ({"line_limit": "-1"}, "negative"),
        ({"feeder_file": "absent.dss"}, "no such file"),
    ],
)
def test_bad_parameters(values, message):
    with pytest.raises(gg.InputError, match=message):
        gg.load_game("feeder", **values)
