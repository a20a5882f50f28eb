"""Worker processes on this machine. Threads with many small photos mostly wait for the interpreter lock."""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from typing import Any, BinaryIO, Self

from sensorprint.runtime.executor import Item, OnThisMachine, Result, Threads
from sensorprint.runtime.memory import reuse_buffers

_MANY_PHOTOS = 256
"""Fewer would not repay the half second that a process takes to start."""


def child_call(module: str, *arguments: str) -> dict[str, Any]:
    """The `args` and `env` for `subprocess` to run the function `serve` of a module."""
    # The child imports what this process would, but never from the working folder, which may hold evidence.
    path = os.pathsep.join(str(entry) for entry in sys.path if entry)
    return {
        "args": [sys.executable, "-P", "-c", f"from {module} import serve; serve()", *arguments],
        "env": os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
    }


def own_output() -> BinaryIO:
    """In a child: its standard output, where nothing that a library prints can land any more."""
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return output


class Processes(OnThisMachine):
    """`Threads` that, for a case of many photos, hand their items to other processes. Use a `with` block.

    There is one for each core but the first. As on a cluster, a job must be safe to repeat: its thread does
    it whenever no process is free, and does it again if the process fails in any way.
    """

    def __init__(self) -> None:
        self._threads = Threads()
        self._workers: list[_Worker] = []
        self._idle: SimpleQueue[_Worker] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for worker in self._workers:
            worker.stop()

    @property
    def in_this_process(self) -> bool:
        return not self._workers

    def expect(self, photos: int, module: str) -> None:
        """Start the processes, if so many `photos` repay that. Each imports the `module` of their jobs."""
        with suppress(OSError):
            while photos >= _MANY_PHOTOS and len(self._workers) < self._threads.workers - 1:
                self._workers.append(_Worker(module, self._idle.put))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in the order of `items`, holding only a few at a time."""
        job = partial(self._call, function, pickle.dumps(function)) if self._workers else function
        return self._threads.map(job, items)

    def _call(self, function: Callable[[Item], Result], sent: bytes, item: Item) -> Result:
        with suppress(Empty):
            worker = self._idle.get_nowait()
            with suppress(Exception):
                result = worker.call(sent, item)
                self._idle.put(worker)
                return result
            # It may have stopped halfway through a message, so it gets no more.
            worker.stop()
        return function(item)


class _Worker:
    """A child process. It ends when its input does, and so with this one."""

    def __init__(self, module: str, when_ready: Callable[["_Worker"], None]) -> None:
        self._child: Any = Popen(**child_call(__name__, module), stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
        self._function: bytes | None = None
        self._waiting = threading.Thread(target=self._await, args=[when_ready])
        self._waiting.start()

    def _await(self, when_ready: Callable[["_Worker"], None]) -> None:
        if self._child.stdout.read(1):
            when_ready(self)

    def call(self, function: bytes, item: Any) -> Any:
        """The function travels only when it has changed."""
        self._child.stdin.write(pickle.dumps((None if function is self._function else function, item)))
        self._child.stdin.flush()
        self._function = function
        return pickle.load(self._child.stdout)

    def stop(self) -> None:
        self._child.kill()
        self._waiting.join()
        with suppress(OSError), self._child:
            pass


def serve() -> None:
    """The child: one byte when it is ready, then a result for each item. Any failure ends it."""
    reuse_buffers()
    __import__(sys.argv[1])
    with own_output() as output:
        answer = b"."
        while True:
            output.write(answer)
            output.flush()
            sent, item = pickle.load(sys.stdin.buffer)
            if sent:
                function = pickle.loads(sent)
            answer = pickle.dumps(function(item))
