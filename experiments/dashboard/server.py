"""Serving the dashboard, to this machine alone."""

from __future__ import annotations

import os
import socket
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

from gridgames.errors import InputError
from gridgames.experiments.recipe import Recipe
from gridgames.games.catalog import GAMES

HOST = "127.0.0.1"


@dataclass
class Opening:
    """What a new browser tab starts with."""

    recipe: Recipe
    concept: str = "nash"
    options: Mapping[str, Any] = field(default_factory=dict)


#: Solara finds the page by its name, so the page reads its arguments from here.
OPENING = Opening(Recipe(next(iter(GAMES))))


def serve(opening: Opening, port: int, tell: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. Port 0 takes any free one."""
    global OPENING
    if not all(find_spec(name) for name in ("solara", "altair", "uvicorn")):
        raise InputError("the dashboard needs Solara: install gridgames' extra [dashboard]")
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on port {port} ({error}); choose one with --port"
        ) from None
    OPENING = opening
    os.environ["SOLARA_APP"] = f"{__package__}.page:Page"
    os.environ["SOLARA_MODE"] = "production"
    os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
    os.environ["SOLARA_THEME_SHOW_BANNER"] = "false"
    # Solara's advice on https cookies and on Mesa's own components is nothing a user can act on.
    warnings.filterwarnings("ignore", module=r"solara\.(validate_hooks|server\.starlette)")

    import uvicorn
    from solara.server.starlette import app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    # Another site must not reach it by pointing a name of its own at this address.
    guarded = TrustedHostMiddleware(app, allowed_hosts=[HOST, "localhost"])
    tell(f"the dashboard is at http://{HOST}:{listener.getsockname()[1]}/ (Ctrl-C ends it)")
    with listener:
        config = uvicorn.Config(guarded, log_level="warning", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run(sockets=[listener])
