"""Each game's page has every parameter and case in it, with the defaults that the code has."""

import re

import pytest

from gridgames.games.catalog import GAMES
from support.pages import ROOT

SHARED_PAGES = {"hardening": ["populations", "regulator"], "allocation": ["regulator"]}


def text_of(*pages):
    return "\n".join((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in pages)


def states(row, default):
    """Whether a table's row gives this default. One that is absent or empty may have any words."""
    if isinstance(default, tuple):
        return all(states(row, item) for item in default)
    if isinstance(default, bool | str):
        return str(default).lower() in row
    if isinstance(default, int | float):
        found = re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?", row)
        return pytest.approx(default, rel=2e-3) in [float(n.replace(",", "")) for n in found]
    return True


@pytest.mark.parametrize("game", GAMES)
def test_the_tables_give_every_parameter_with_its_default(game):
    lines = text_of(game, *SHARED_PAGES.get(game, ())).splitlines()
    named = [(row, re.match(r"(\| `[^|]*)*", row)[0]) for row in lines]
    wrong = [
        name
        for name, default, *_ in GAMES[game].parameter_class().describe()
        if not any(f"`{name}`" in names and states(row, default) for row, names in named)
    ]
    assert not wrong


@pytest.mark.parametrize("game", GAMES)
def test_the_page_names_every_case(game):
    page = text_of(game)
    assert not [case for case in GAMES[game].cases if f"`{case}`" not in page]
