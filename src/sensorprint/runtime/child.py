"""One call in a new process, which may crash or stall.

A pool would copy each result twice, and a large photo is most of a gigabyte. Here a contiguous array is read
straight into its place.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from sensorprint.runtime.executor import Result

_WITHOUT_COPIES = 5
"""The first protocol of pickle that writes and reads an array's memory as it lies."""


def import_path() -> list[str]:
    """Where a child may import from: as this process, but not the working folder, which may hold evidence."""
    working, package = os.path.realpath("."), str(Path(__file__).resolve().parents[2])
    return [entry for entry in map(os.path.realpath, sys.path) if entry != working or entry == package]


def call_in_child(function: Callable[[], Result], *, seconds: float) -> Result:
    """The result of `function`, which must pickle.

    Raises:
        TimeoutError: The process had not answered after so many `seconds`.
        ChildProcessError: It ended without an answer.
        OSError: It could not be started.
    """
    stalled = threading.Event()

    def give_up() -> None:
        stalled.set()
        child.kill()

    timer = threading.Timer(seconds, give_up)
    with _child() as child:
        try:
            timer.start()
            # If the child dies, the pipes break or end early, and its status tells the rest.
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                with child.stdin:
                    pickle.dump(function, child.stdin, _WITHOUT_COPIES)
                return pickle.load(child.stdout)
            child.wait()
        finally:
            timer.cancel()
    raise TimeoutError if stalled.is_set() else ChildProcessError(f"stopped with status {child.returncode}")


@contextmanager
def alongside(function: Callable[[], object]) -> Iterator[None]:
    """Call `function` on another core for as long as the block lasts. Nothing may depend on its outcome."""
    with _child() as child:
        with suppress(OSError), child.stdin:
            pickle.dump(function, child.stdin)
        yield


@contextmanager
def _child() -> Iterator[Any]:
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(import_path()), "OPENBLAS_NUM_THREADS": "1"}
    with Popen(command, env=environment, stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as child:
        try:
            yield child
        finally:
            child.kill()


def serve() -> None:
    """In the child: read a function, call it, and write its result."""
    with os.fdopen(os.dup(1), "wb") as output:
        # What a library prints must not land in the result.
        os.dup2(2, 1)
        pickle.dump(pickle.load(sys.stdin.buffer)(), output, _WITHOUT_COPIES)
