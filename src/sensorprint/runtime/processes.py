"""Worker processes on this machine. Threads with many small photos mostly wait for the interpreter lock."""

import importlib
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, Self

from sensorprint.errors import SensorprintError
from sensorprint.runtime.child import import_path
from sensorprint.runtime.executor import Item, OnThisMachine, Result, Threads
from sensorprint.runtime.memory import reuse_buffers

_MANY_PHOTOS = 256
"""Fewer would not repay the half second that a process takes to start."""

_ENVIRONMENT = {"PYTHONSAFEPATH": "1", "OPENBLAS_NUM_THREADS": "1"}
_STARTING = threading.Lock()


class Processes(OnThisMachine):
    """`Threads` that, for a case of many photos, hand their items to other processes. Use a `with` block.

    There is one for each core but the first. A thread that finds none free does its item itself.
    """

    def __init__(self) -> None:
        self._threads, self._free, self._ending = Threads(), threading.Semaphore(0), ExitStack()
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._ending.close()

    def expect(self, photos: int, module: str) -> None:
        """Start the processes, if so many `photos` repay that. Each imports the `module` of their jobs."""
        count = self._threads.workers - 1
        if photos < _MANY_PHOTOS or not count or self._pool:
            return
        # Where the system allows no further process, the threads do all the work.
        with suppress(OSError), _not_importing_from_the_working_folder():
            from multiprocessing import Pipe

            from loky import ProcessPoolExecutor

            lifeline, _ = map(self._ending.enter_context, Pipe(duplex=False))
            pool = ProcessPoolExecutor(
                count, initializer=_prepare, initargs=[lifeline, sys.path, module], env=_ENVIRONMENT
            )
            self._ending.callback(pool.shutdown, kill_workers=True)
            for _ in range(count):
                # No item waits for a process that is still starting.
                pool.submit(int).add_done_callback(lambda _: self._free.release())
            self._pool = pool

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in the order of `items`. Raises `SensorprintError` if a process has died."""
        job = partial(self._call, function, pickle.dumps(function)) if self._pool else function
        return self._threads.map(job, items)

    def _call(self, function: Callable[[Item], Result], pickled: bytes, item: Item) -> Result:
        if not self._free.acquire(blocking=False):
            return function(item)
        try:
            return self._pool.submit(_call_pickled, pickled, item).result()
        except BrokenExecutor as error:
            raise SensorprintError(
                "A worker process stopped before its work was done, most likely for lack of memory. "
                f"Close other programs, and run the command again. ({' '.join(str(error).split())})"
            ) from error
        finally:
            self._free.release()


@contextmanager
def _not_importing_from_the_working_folder() -> Iterator[None]:
    """The working folder may hold evidence, so the Pythons that start in this block do not search it.

    loky's `env` does not reach its trackers of semaphores, and it gives the workers this process's path.
    """
    with _STARTING:
        path, safe = sys.path, os.environ.get("PYTHONSAFEPATH")
        sys.path, os.environ["PYTHONSAFEPATH"] = import_path(), "1"
        try:
            yield
        finally:
            sys.path = path
            if safe is None:
                del os.environ["PYTHONSAFEPATH"]
            else:
                os.environ["PYTHONSAFEPATH"] = safe


def _prepare(lifeline: Any, path: list[str], module: str) -> None:
    """In a worker: leave Ctrl-C to the parent, and end with the parent even if that is killed."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    # loky replaces a worker that has grown, and gives the new one the parent's whole path.
    sys.path = path
    reuse_buffers()
    importlib.import_module(module)


_unpickled = lru_cache(maxsize=1)(pickle.loads)
"""A worker keeps its function, with whatever that has cached, until another is sent."""


def _call_pickled(function: bytes, item: Any) -> Any:
    return _unpickled(function)(item)
