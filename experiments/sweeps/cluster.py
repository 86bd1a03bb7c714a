"""Workers on a Dask cluster.

Each Dask thread keeps a `Worker` process of its own. So a hang or a crash gives the same row as it
does on one machine, and never takes a Dask worker down.
"""

from __future__ import annotations

import itertools
import os
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from gridgames.errors import GridGamesError, InputError
from gridgames.experiments.sweeps.workers import Call, Worker

_IN_FLIGHT = 2000
_WORKERS: dict[int, tuple[str, Worker]] = {}


class ClusterPool:
    """The same calls as `LocalPool`, through a scheduler."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: install gridgames' extra [dask]") from None
        try:
            self._client = distributed.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._context = uuid.uuid4().hex, os.getcwd(), list(sys.path)

    def run(self, call: Call) -> Any:
        """The reply to one call."""
        return next(self.map([(0, call)]))[1]

    def map(self, calls: Iterable[tuple[int, Call]]) -> Iterator[tuple[int, Any]]:
        """Each call's number and reply, as they finish."""
        from distributed import as_completed

        submit, context = self._client.submit, self._context
        futures = (submit(_run, *item, *context, pure=False) for item in calls)
        running = as_completed(itertools.islice(futures, _IN_FLIGHT), loop=self._client.loop)
        for future in running:
            try:
                result = future.result()
            except GridGamesError:
                raise
            except Exception as error:  # the cluster's fault, so it must not become a row
                raise GridGamesError(f"the cluster failed: {error!r}") from error
            running.update(list(itertools.islice(futures, 1)))
            yield result

    def close(self) -> None:
        if self._client.status == "closed":
            return
        with suppress(Exception):
            self._client.run(_close, self._context[0], on_error="ignore")
        self._client.close()


def _run(number: int, call: Call, sweep: str, folder: str, path: list[str]) -> tuple[int, Any]:
    thread = threading.get_ident()
    if thread in _WORKERS and _WORKERS[thread][0] != sweep:
        _WORKERS.pop(thread)[1].close()  # it may hold another sweep's modules
    if thread not in _WORKERS:
        _WORKERS[thread] = sweep, Worker(folder, [*sys.path, *path])
    return number, _WORKERS[thread][1].run(call)


def _close(sweep: str) -> None:
    for owner, worker in list(_WORKERS.values()):
        if owner == sweep:
            worker.close()
