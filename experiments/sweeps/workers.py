"""Worker processes that may hang or crash without harm to the sweep.

A worker is a fresh interpreter, not a `multiprocessing` child, so it never runs the user's script
again: functions from a script or a notebook reach it by value. Calls and replies cross its own
two pipes; nothing pickled is ever stored.
"""

from __future__ import annotations

import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any, NamedTuple

import cloudpickle

from gridgames.errors import GridGamesError, InputError

#: The environment that holds a process's numerical libraries to one thread.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMEXPR_NUM_THREADS",
    ),
    "1",
)
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_START_SECONDS = 300.0


class Lost(NamedTuple):
    """The reply to a call that hung or crashed its worker."""

    message: str


@dataclass(frozen=True)
class Call:
    """A function with its arguments, packed; and the seconds after which it counts as hung."""

    payload: bytes
    seconds: float

    @classmethod
    def of(cls, seconds: float, function: Callable[..., Any], *arguments: Any) -> Call:
        try:
            return cls(cloudpickle.dumps((function, arguments)), min(seconds, 1e6))
        except (pickle.PicklingError, TypeError, RecursionError) as error:
            raise InputError(
                f"the game cannot be sent to a worker ({error}); build what it needs inside its "
                "function, or put it in a file"
            ) from None


@dataclass
class Worker:
    """One process, started when it is first needed and again after it is lost."""

    folder: str = field(default_factory=os.getcwd)
    path: list[str] = field(default_factory=lambda: list(sys.path))

    def __post_init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._ready = self._closed = False
        self._lock = threading.RLock()

    def start(self) -> None:
        """Start the process, without waiting for it."""
        with self._lock:
            if self._closed:
                raise GridGamesError("the sweep was stopped")
            if self._process is not None:
                return
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=self.folder if os.path.isdir(self.folder) else None,
                env={**os.environ, **ONE_THREAD, "MPLBACKEND": "Agg"},
            )
            self._replies, self._ready = queue.SimpleQueue(), False
            reading = (self._process.stdout, self._replies)
            threading.Thread(target=_forward, args=reading, daemon=True).start()
            self._send(self.path)

    def run(self, call: Call) -> Any:
        """The call's value, or `Lost`. A crash gets a second try: it may have come from outside."""
        for _ in range(2):
            self._await_start()
            self._send((call.payload, call.seconds))
            try:
                reply = self._replies.get(timeout=call.seconds)
            except queue.Empty:
                self._stop()
                return Lost(f"it hung, and its worker was stopped after {call.seconds:g} s")
            if reply is not None:
                value, error = reply
                if error is not None:
                    raise InputError(error)
                return value
            ending = self._stop(patience=1.0)
        return Lost(f"it crashed its worker twice ({ending})")

    def close(self) -> None:
        """End the process for good. Any thread may call this."""
        with self._lock:
            self._closed = True
            self._stop()

    def _await_start(self) -> None:
        for _ in range(2):
            self.start()
            with suppress(queue.Empty):
                self._ready = self._ready or bool(self._replies.get(timeout=_START_SECONDS))
            if self._ready:
                return
            ending = self._stop(patience=1.0)
        raise GridGamesError(f"a worker process could not start ({ending})")

    def _send(self, message: Any) -> None:
        process = self._process
        if process is not None and process.stdin is not None:
            with suppress(OSError, ValueError):  # a dead worker shows in its replies
                pickle.dump(message, process.stdin)
                process.stdin.flush()

    def _stop(self, patience: float = 0.0) -> str:
        with self._lock:
            process, self._process = self._process, None
        if process is None or process.stdin is None:
            return "stopped"
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        process.kill()
        code = process.wait()
        with suppress(OSError):
            process.stdin.close()
        return f"signal {-code}: {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"


class LocalPool:
    """Workers on this machine."""

    def __init__(self, jobs: int) -> None:
        self._workers = [Worker() for _ in range(jobs)]
        for worker in self._workers:
            worker.start()

    def run(self, call: Call) -> Any:
        """The reply to one call."""
        return self._workers[0].run(call)

    def map(self, calls: Iterable[tuple[int, Call]]) -> Iterator[tuple[int, Any]]:
        """Each call's number and reply, as they finish."""
        waiting, lock = iter(calls), threading.Lock()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def work(worker: Worker) -> None:
            try:
                while True:
                    with lock:
                        number, call = next(waiting)
                    finished.put((number, worker.run(call)))
            except Exception as error:
                finished.put(error)

        for worker in self._workers:
            threading.Thread(target=work, args=(worker,), daemon=True).start()
        working = len(self._workers)
        while working:
            try:
                item = finished.get(timeout=0.5)  # on Windows, Ctrl-C cannot end an endless wait
            except queue.Empty:
                continue
            if isinstance(item, StopIteration):
                working -= 1
            elif isinstance(item, Exception):
                raise item
            else:
                yield item

    def close(self) -> None:
        for worker in self._workers:
            worker.close()


def _forward(pipe: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """Queue what comes down a pipe, and None at its end."""
    try:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(pipe))
    finally:
        messages.put(None)


def serve() -> None:
    """A worker's life: answer calls until the sweep goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a game or a solver reads or prints must not touch the pipes.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        _forward(incoming, calls)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    import_module("gridgames.equilibria.solve")
    reply: Any = "ready"
    while True:
        try:
            pickle.dump(reply, outgoing)
            outgoing.flush()
        except BrokenPipeError:
            os._exit(0)
        if (message := calls.get()) is None:
            return
        payload, seconds = message
        # This ends an orphan even if a hung solver keeps `listen` from running.
        faulthandler.dump_traceback_later(seconds + 30, exit=True, file=nothing)
        try:
            function, arguments = pickle.loads(payload)
            reply = function(*arguments), None
        except GridGamesError as error:
            reply = None, str(error)
        except Exception as error:
            reply = None, f"a worker cannot load the game: {type(error).__name__}: {error}"
        faulthandler.cancel_dump_traceback_later()
