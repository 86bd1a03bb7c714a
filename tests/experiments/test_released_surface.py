"""A program written against a release still finds its names, arguments and flags."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

from support import surface

RELEASED = json.loads((Path(__file__).parents[1] / "released/0.1/surface.json").read_bytes())


def accepts(now, before):
    """Whether every call that fitted the arguments `before` means the same `now`."""

    def parts(arguments):
        words = arguments.split()
        stop = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
        return words[:stop], set(words) - {"*"}

    def kept(old, new):
        return old == new or old == new.partition("=")[0]

    (placed, every), (placed_now, every_now) = parts(before), parts(now)
    added = [new for new in every_now if not any(kept(old, new) for old in every)]
    return (
        len(placed_now) == len(placed) if "*args" in every else len(placed_now) >= len(placed)
    ) and (
        all(map(kept, placed, placed_now))
        and len(every_now) - len(added) == len(every)
        and all("=" in new or new.startswith("*") for new in added)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b=1 * c=None", True),
        ("a=0 b=1 d=2 * e=3 c=None **", True),
        ("a b=1 c=None", True),
        ("b=1 a * c=None", False),
        ("a * b=1 c=None", False),
        ("a b=2 * c=None", False),
        ("a b=1", False),
        ("a b=1 * c=None d", False),
    ],
)
def test_what_counts_as_compatible(now, fits):
    assert accepts(now, "a b=1 * c=None") == fits


def test_names_keep_their_arguments_and_members():
    before = RELEASED["signatures"]
    now = surface.signatures(name for name in before if name.rpartition(".")[0] not in before)
    assert not [name for name in before if name not in now]
    changed = {
        name: (old, now[name])
        for name, old in before.items()
        if old is not None and (now[name] is None or not accepts(now[name], old))
    }
    assert not changed


def test_what_its_tests_imported_is_there():
    missing = []
    for each in RELEASED["imports"]:
        try:
            resolve_name(each)
        except (ImportError, AttributeError):
            missing.append(each)
    assert not missing


def test_flags_are_read_as_before():
    before, now = RELEASED["flags"], surface.flags()
    assert {flag: now.get(flag) for flag in before} == before
    commands = {flag.split()[0] for flag in before}
    added = [flag for flag in now if flag not in before and flag.split()[0] in commands]
    assert not [flag for flag in added if now[flag][-1]], "a new argument must be optional"


@pytest.mark.parametrize("name", RELEASED["games"])
def test_games_keep_their_cases_and_parameters(name):
    before, now = RELEASED["games"][name], surface.games()[name]
    assert now["cases"][0] == before["cases"][0]
    assert set(now["cases"]) >= set(before["cases"])
    assert set(now["parameters"]) >= set(before["parameters"])
