"""Every public file that a reader is meant for loads as it is."""

import pytest

import gridgames as gg
from gridgames.games.components.matpower import read_grid
from gridgames.games.inputs import read_loads
from gridgames.games.networks import read_feeder
from support.shared import shared
from support.user_files import hourly

DATA = shared("data")
#: Three days of a year, and shares of a year with no header or unit.
EXCERPTS = {
    "loads/houston_bush_residential_aug2-4.csv": "hour 0 is missing",
    "loads/crb8760_norm_Houston_SmallOffice.dat": "no column 'residential_kw'",
}
FILES = [
    name
    for path in sorted(DATA.rglob("*.*"))
    if path.is_file() and path.suffix not in (".md", ".txt")
    if (name := path.relative_to(DATA).as_posix()) not in EXCERPTS and "opendss" not in name
]

pytestmark = pytest.mark.filterwarnings("error::gridgames.errors.InputWarning")


@pytest.mark.parametrize("name", FILES)
def test_a_published_file_loads(name):
    path = DATA / name
    if name.startswith("loads"):
        assert 1 < read_loads(path, ["residential"])["residential"].mean() < 10
    elif name.startswith("caiso"):
        assert 20 < min(hourly(path)["price"]) < 40
    elif name.startswith("outages"):
        assert gg.read_outages(path, "Texas").events == 65
    else:
        assert read_grid(path).lines


def test_every_opendss_file_is_a_feeder_or_a_part_of_one():
    pytest.importorskip("opendssdirect")
    from gridgames.games.provenance import recording

    files = {path for path in (DATA / "feeders/opendss").rglob("*.*") if path.suffix != ".txt"}
    with recording() as read:
        for path in files:
            if path.suffix == ".dss":
                assert read_feeder(path).total_load_kw > 0
    assert set(read) == set(map(str, files))


@pytest.mark.parametrize("name", EXCERPTS)
def test_what_is_no_year_of_loads_is_refused(name):
    with pytest.raises(gg.InputError, match=EXCERPTS[name]):
        read_loads(DATA / name, ["residential"])
