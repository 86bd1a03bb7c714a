"""The package's public names, and which of its parts may import which."""

import ast
from pathlib import Path

import pytest

import gridgames as gg

ROOT = Path(__file__).resolve().parents[2]
SOLVERS = ("highspy", "pyscipopt", "cyipopt", "scipy.optimize", "pyomo.opt")
# Fitting a curve to a user's data solves no game.
FITTING = {
    ("projects.py", "scipy.optimize.minimize_scalar"),
    ("projects.py", "scipy.optimize.nnls"),
}
PUBLIC = """
    Agent Belief Certificate Commitment Community Comparison Customer DeclarationError Financial
    Game Goal GridGamesError Hazard Hints InputError ModelAgent Nature Operator Outcome Payoff
    Population Price Recourse Regulator Simulation Status Sweep Terms Transfer Uncertain
    UnsupportedError Utility animate_trajectories certify compare component_importance export_mpec
    kkt_conditions load_game load_result measure_resilience plot_best_responses plot_comparison
    plot_gains plot_heat_map plot_landscape plot_sweep plot_trajectories read_outages save_result
    simulate solve sweep
"""


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_public_names():
    assert sorted(gg.__all__) == dir(gg) == PUBLIC.split()
    assert all(getattr(gg, name).__name__ == name for name in gg.__all__)
    assert not hasattr(gg, "Solve")


def test_type_checkers_see_the_same_names():
    seen = {name for name in imports(ROOT / "api/__init__.py") if name.startswith("gridgames.")}
    assert {name.rpartition(".")[2] for name in seen} == set(gg.__all__)


@pytest.mark.parametrize(
    ("folder", "allowed", "banned"),
    [
        ("agents", ["agents"], SOLVERS),
        ("games", ["agents", "games"], SOLVERS),
        ("equilibria", ["agents", "equilibria", "games.game"], ()),
    ],
)
def test_imports_run_one_way(folder, allowed, banned):
    ours = tuple(f"gridgames.{part}." for part in [*allowed, "errors"])
    found = [(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert not [
        (file, name)
        for file, name in found
        if (name.startswith(banned) and (file, name) not in FITTING)
        or (name.startswith("gridgames") and not f"{name}.".startswith(ours))
    ]
