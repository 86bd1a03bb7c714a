"""Reading radial feeders, and refusing networks that are not."""

import json
import os
import re

import openpyxl
import pandas as pd
import pytest

import gridgames as gg
from gridgames.games.networks import read_feeder, synthetic_feeder
from support.shared import shared

LINES = "line,from_bus,to_bus,length_m,closed\na,s,1,500,yes\nb,2,1,250,yes\ntie,2,s,90,no\n"
BUSES = "bus,load_kw,x,y,substation\n1,10,1,0,\ns,0,0,0,yes\n2,30,2,1,\n"
SCRIPT = """
new circuit.test bus1=s basekv=12.47
new line.main bus1=s bus2=m length=2 units=km
new line.tap bus1=m.2 bus2=t.2 phases=1 length=1 units=mi
new transformer.pole phases=1 windings=3 buses=[t.2 h.1.0 h.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]
new load.house bus1=h.1.2 phases=2 kv=.208 kw=8
new load.shop bus1=m kv=12.47 kw=30
"""


def solves(path):
    outcome = gg.solve(gg.load_game("feeder", feeder_file=path))
    return outcome.status == "optimal" and outcome.leader_objective > 0


def script(tmp_path, text):
    pytest.importorskip("opendssdirect")
    path = tmp_path / "my feeder.dss"
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("name", "loads", "phase_a"),
    [
        ("13Bus/IEEE13Nodeckt.dss", "", 1175),
        ("34Bus/ieee34Mod1.dss", "", 606),
        ("34Bus/ieee34Mod2.dss", "", 606),
        ("37Bus/ieee37.dss", "", 727),
        ("123Bus/IEEE123Master.dss", "IEEE123Loads.DSS", 1420),
        ("123Bus/IEEE123Switches.dss", "IEEE123Loads.DSS", 1420),
    ],
)
def test_ieee_feeders(name, loads, phase_a):
    pytest.importorskip("opendssdirect")
    path = shared(f"data/feeders/opendss/{name}")
    text = path.with_name(loads or path.name).read_text()
    source = sum(map(float, re.findall(r"(?im)^new load\..*?\bkw=\s*([\d.]+)", text)))
    phases = [read_feeder(path, phase=phase).total_load_kw for phase in "abc"]
    assert sum(phases) == pytest.approx(source)
    assert read_feeder(path, phase="all").total_load_kw == pytest.approx(source)
    assert phases[0] == pytest.approx(phase_a)
    assert len(read_feeder(path).coordinates) >= 12
    assert solves(path)


def test_phase_a_of_ieee_123():
    pytest.importorskip("opendssdirect")
    path = shared("data/feeders/opendss/123Bus/IEEE123Master.dss")
    game = gg.load_game("feeder", feeder_file=path)
    feeder = game.network.feeder
    assert (feeder.root, len(feeder.loads_kw), len(feeder.lines)) == ("150", 91, 90)
    numbers = [13, 58, 77, 35, 110, 112, 29, 80, 86, 107, 11, 76, 115]
    assert [fault.name for fault in game.network.faults] == [f"l{n}" for n in numbers]
    assert "sw6, sw7, sw8" in game.notes[1]
    with pytest.raises(gg.InputError, match=r"bus '90' is not among.*kept phase a"):
        gg.load_game("feeder", feeder_file=path, consumer_buses=90)


def test_a_service_transformer_keeps_its_primary_phase(tmp_path):
    path, before = script(tmp_path, SCRIPT + "solve\nshow voltages\nexport voltages\n"), os.getcwd()
    assert read_feeder(path).loads_kw == pytest.approx({"s": 0, "m": 10})
    assert read_feeder(path, phase="b").loads_kw == pytest.approx({"s": 0, "m": 10, "t": 0, "h": 8})
    assert (os.getcwd(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SCRIPT + "new line.back bus1=t.2 bus2=s.2 phases=1", "meshed: lines main, tap, back"),
        (SCRIPT + "open line.tap terminal=1", "disconnected.*buses t, h"),
        (SCRIPT + "new line.x colour=red", "OpenDSS says"),
        ("! nothing", "no circuit"),
    ],
)
def test_bad_scripts(tmp_path, text, message):
    with pytest.raises(gg.InputError, match=f"my feeder.dss: .*{message}"):
        read_feeder(script(tmp_path, text))


@pytest.mark.parametrize(("name", "buses", "kw"), [("case33bw", 33, 3715), ("case69", 69, 3802.1)])
def test_matpower_cases_in_kilowatts(name, buses, kw):
    path = shared(f"data/feeders/matpower/{name}.m")
    feeder = read_feeder(path)
    assert (len(feeder.loads_kw), feeder.total_load_kw) == (buses, pytest.approx(kw))
    assert solves(path)


def test_matpower_units_and_edits(tmp_path):
    path = tmp_path / "case.m"
    case = "mpc.bus = [1 3 0; 2, 1, 0.5]; % MW\nmpc.branch = [1 2 .1 .1 0 0 0 0 0 0 1];\n"
    path.write_text(case)
    assert read_feeder(path).total_load_kw == 500
    path.write_text(case + "pf = 0.8;\nmpc.bus(:, PD) = mpc.bus(:, PD) * pf;")
    assert read_feeder(path).total_load_kw == 400
    path.write_text(case + "mpc.bus(2, PD) = 7;")
    with pytest.raises(gg.InputError, match="cannot follow the statement"):
        read_feeder(path)
    with pytest.raises(gg.InputError, match=r"case14.m: .*lines 2-3, 3-4, 2-4 form a loop"):
        read_feeder(shared("data/feeders/matpower/case14.m"))


def test_pandapower_tables_and_json(tmp_path):
    place = json.dumps({"type": "Point", "coordinates": [3, 4]})
    tables = {
        "bus": {"geo": [place, None, None, None]},
        "ext_grid": {"bus": [0]},
        "trafo": {"hv_bus": [0], "lv_bus": [1]},
        "line": {"from_bus": [2, 3], "to_bus": [3, 0], "length_km": [1.5, 1], "type": ["ol", "cs"]},
        "switch": {"bus": [1, 3], "element": [2, 1], "et": ["b", "l"], "closed": [True, False]},
        "load": {"bus": [2, 3], "p_mw": [0.1, 0.2], "scaling": [1, 0.5]},
        "sgen": {"bus": [3]},
    }
    net = {name: pd.DataFrame(table).assign(in_service=True) for name, table in tables.items()}
    path = tmp_path / "net.json"
    frames = {name: {"_object": table.to_json(orient="split")} for name, table in net.items()}
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": frames}))
    feeder = read_feeder(net)
    assert read_feeder(path) == feeder
    assert feeder.loads_kw == {"0": 0, "1": 100, "3": 100}
    assert feeder.coordinates == {"0": (3, 4)}
    assert "open branches (1)" in feeder.notes[0] and "1 sgen" in feeder.notes[0]
    path.write_text("{}")
    with pytest.raises(gg.InputError, match="not a pandapower network"):
        read_feeder(path)


def test_tables_in_a_folder_a_pair_or_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for name, text in (("lines", LINES), ("buses", BUSES)):
        (tmp_path / f"{name}.csv").write_text(text)
        sheet = book.create_sheet(name)
        for row in text.split():
            sheet.append(row.split(","))
    book.save(tmp_path / "feeder.xlsx")
    feeder = read_feeder(tmp_path)
    assert (feeder.root, feeder.total_load_kw) == ("s", 40)
    assert [(line.name, line.length) for line in feeder.lines] == [("a", 0.5), ("b", 0.25)]
    assert feeder.notes == ("dropped open lines (tie)",)
    for name in ("lines.csv", "buses.csv", "feeder.xlsx"):
        assert read_feeder(tmp_path / name) == feeder


def test_one_table_with_the_load_at_each_far_end(tmp_path):
    path = tmp_path / "feeder.csv"
    path.write_text("from,to,load_kw,limit_mva\nb,c,5,1\na,b,7,1\n")
    feeder = read_feeder(path)
    assert feeder.notes[0] == "dropped columns (limit_mva)"
    assert (feeder.root, feeder.loads_kw) == ("a", {"a": 0, "b": 7, "c": 5})


@pytest.mark.parametrize(
    ("lines", "buses", "message"),
    [
        (LINES.replace("no", "yes"), BUSES, "meshed: lines a, tie, b form a loop"),
        (LINES, BUSES + "far,5,,,\n", "disconnected: .* to bus far"),
        (LINES + "c,2,9,1,yes\n", BUSES, "line c ends at '9'"),
        (LINES, BUSES.replace("30", "-30"), "row 4, column 'load_kw': -30 is negative"),
        (LINES.replace("no", "maybe"), BUSES, "neither yes nor no"),
    ],
)
def test_bad_tables(tmp_path, lines, buses, message):
    (tmp_path / "lines.csv").write_text(lines)
    (tmp_path / "buses.csv").write_text(buses)
    with pytest.raises(gg.InputError, match=message):
        read_feeder(tmp_path)


@pytest.mark.parametrize("buses", [2, 3, 200])
def test_generated_feeders_repeat_with_their_seed(buses):
    feeder = synthetic_feeder(buses, seed=1)
    assert feeder == synthetic_feeder(buses, seed=1) != synthetic_feeder(buses, seed=2)
    ends = set(feeder.feeding) - {parent for parent, _ in feeder.feeding.values()}
    assert len(feeder.loads_kw) == buses
    assert all(feeder.loads_kw[bus] for bus in ends)
