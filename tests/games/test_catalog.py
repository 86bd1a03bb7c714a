"""Games by name, and from a user's Python file."""

import pytest
from pydantic import ValidationError

import gridgames as gg
from gridgames.games.catalog import GAMES
from gridgames.games.hardening import HardeningParameters


@pytest.fixture
def script(tmp_path):
    def write(source):
        path = tmp_path / "mine.py"
        path.write_text(f"import gridgames as gg\n{source}\n")
        return path

    return write


@pytest.mark.parametrize(("name", "case"), [(n, c) for n in GAMES for c in GAMES[n].cases])
def test_every_case_builds_with_its_values(name, case):
    game = gg.load_game(name, case)
    assert game.name == name
    values = GAMES[name].cases[case].values
    expected = GAMES[name].parameter_class()(**values).model_dump(mode="json", include=set(values))
    assert {key: game.parameters[key] for key in values} == expected


@pytest.mark.parametrize("name", GAMES)
def test_every_parameter_is_described(name):
    assert all(row.meaning for row in GAMES[name].parameter_class().describe())


def test_a_parameter_overrides_its_case():
    assert gg.load_game("hardening", "compensation", compensation=3).parameters["compensation"] == 3


def test_parameters_are_read_from_text_and_frozen():
    inputs = HardeningParameters(refuelling_hours="1, 2", load_file="none", compensation="0.5")
    assert (inputs.refuelling_hours, inputs.load_file, inputs.compensation) == ((1, 2), None, 0.5)
    with pytest.raises(ValidationError, match="frozen"):
        inputs.compensation = 1


@pytest.mark.parametrize(
    "source",
    [
        "game = gg.Game('mine'); other = gg.Game('other')",
        "duel = gg.Game('mine')",
        "def game(): return gg.Game('mine')",
        "from gridgames import Game\nclass Mine(Game):\n"
        "    def __init__(self): super().__init__('mine')",
        "game = gg.Game('mine')\nif __name__ == '__main__': raise RuntimeError",
    ],
)
def test_ways_to_define_a_game_in_a_file(script, source):
    assert gg.load_game(script(source)).name == "mine"


def test_a_functions_arguments_are_its_parameters(script):
    path = script("def game(size=1, rate: float = 0.5, shared=False): return gg.Game()")
    game = gg.load_game(path, size="2.5", shared="true")
    assert game.parameters == {"size": 2.5, "rate": 0.5, "shared": True}
    with pytest.raises(gg.InputError, match="did you mean 'rate'"):
        gg.load_game(path, rat=1)
    with pytest.raises(gg.InputError, match="rate cannot be 'high'"):
        gg.load_game(path, rate="high")


def test_a_file_can_import_its_neighbour(script, tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text("NAME = 'next door'")
    path = script("from neighbour_of_mine import NAME\ngame = gg.Game(NAME)")
    assert gg.load_game(path).name == "next door"


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        ("x = 1", {}, "must define `game`"),
        ("a, b = gg.Game(), gg.Game()", {}, "must define `game`"),
        ("def game(): return 3", {}, "must return a gridgames.Game, not int"),
        ("def game(size): return gg.Game()", {}, "size is required"),
        ("game = gg.Game()", {"size": 1}, "no parameters"),
        ("game = gg.Game()", {"case": "a"}, "no cases"),
        ("game = 1 / 0", {}, "line 2: ZeroDivisionError"),
        ("game = (", {}, "line 2: SyntaxError"),
        ("raise SystemExit(0)", {}, "line 2: SystemExit"),
    ],
)
def test_a_bad_file_is_explained(script, source, given, message):
    with pytest.raises(gg.InputError, match=message):
        gg.load_game(script(source), **given)
