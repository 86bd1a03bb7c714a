"""Plain bilevel problems from files: JSON, or MPS with an `.aux` file."""

from pathlib import Path

from gridgames.games.game import Game
from gridgames.games.inputs.text import PathLike, file_error
from gridgames.games.problems.description import BilevelProblem
from gridgames.games.problems.json_file import read_json_problem
from gridgames.games.problems.mps_pair import read_from_aux, read_from_mps
from gridgames.games.problems.players import build_game

__all__ = ["BilevelProblem", "build_game", "describe_problem", "read_problem"]


def read_problem(path: PathLike, aux: PathLike | None = None) -> Game:
    """The game in a problem file, between the agents `leader` and `follower`.

    Args:
        path: A `.json` file, or either file of an `.mps` and `.aux` pair.
        aux: The `.aux` file of an `.mps` file, if it is not the one of the same name.

    Raises:
        InputError: In one line that names the file, the line or field, and the cause.
    """
    return build_game(describe_problem(path, aux))


def describe_problem(path: PathLike, aux: PathLike | None = None) -> BilevelProblem:
    """The problem in a file as plain data. Takes the arguments of `read_problem`."""
    suffix = Path(path).suffix.lower()
    if suffix == ".mps":
        return read_from_mps(path, aux)
    if aux is not None:
        raise file_error(path, "only an .mps file takes an .aux file")
    if suffix == ".json":
        return read_json_problem(path)
    if suffix == ".aux":
        return read_from_aux(path)
    advice = "; unpack it first" if suffix in (".gz", ".zip", ".bz2") else ""
    raise file_error(path, f"a problem file must end in .json, .mps or .aux{advice}")
