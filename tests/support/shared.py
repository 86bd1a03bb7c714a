"""Reference files that are kept beside the repository, under their own licences."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative: str) -> Path:
    """The path of `../shared/<relative>`. Skips the test, or the module, where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative} beside the repository", allow_module_level=True)
    return path
