"""Where per-photo work runs: on this machine's cores, or on a cluster, behind one interface."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from sensorprint.runtime.memory import PIXELS_SIDE_BY_SIDE, make_room

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Looking for them takes milliseconds, so it is done again only when the count of `modules` changes."""
    return ThreadpoolController()


class _OneBlasThread:
    """The cores are shared out across jobs, so BLAS threads would only compete with those.

    The limit is the whole process's, and blocks in several threads may overlap. So the last to end lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._blocks, self._limits = threading.RLock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._blocks:
                self._limits.enter_context(_libraries(len(sys.modules)).limit(limits=1, user_api="blas"))
            self._blocks += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._blocks -= 1
            if not self._blocks:
                self._limits.close()


_ONE_BLAS_THREAD = _OneBlasThread()


class Executor(Protocol):
    """Runs one function over many items."""

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in the order of `items`, holding only a few at a time."""
        ...


class OnThisMachine:
    """An executor whose jobs share this machine's memory."""


class Threads(OnThisMachine):
    """One thread a core. The decoders and kernels release the interpreter lock."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or core_count()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in the order of `items`, holding only a few at a time."""
        pending: deque[Future[Result]] = deque()
        with _ONE_BLAS_THREAD, ThreadPoolExecutor(self.workers) as pool:
            try:
                for item in items:
                    pending.append(pool.submit(function, item))
                    if len(pending) > self.workers + 1:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                for future in pending:
                    future.cancel()


class InTurn:
    """One item after another, for work that is already inside a worker."""

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in the order of `items`."""
        return map(function, items)


@dataclass(frozen=True)
class Work:
    """Where the jobs of one call run, and who is told how far they are."""

    executor: Executor
    progress: Progress = no_progress

    @classmethod
    def of(cls, executor: Executor | None, progress: Progress) -> "Work":
        """From the arguments of a public call, where no executor means this machine's cores."""
        return cls(executor or Threads(), progress)

    @property
    def local(self) -> "Work":
        """The same, for jobs that need this process's memory and so cannot go to a cluster."""
        return self if isinstance(self.executor, Threads | InTurn) else Work(Threads(), self.progress)

    @property
    def workers(self) -> int:
        """How many jobs run at once, if the executor says so."""
        return getattr(self.executor, "workers", None) or core_count()

    def sized_for(self, shape: tuple[int, ...]) -> "Work":
        """The same, for jobs on H×W pixels. Large ones take turns, so more cores need no more memory."""
        if shape[0] * shape[1] <= PIXELS_SIDE_BY_SIDE or not isinstance(self.executor, OnThisMachine):
            return self
        make_room(shape)
        return Work(InTurn(), self.progress)

    def each(self, job: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Like the built-in `map`, on this machine's cores. No progress is reported."""
        return self.local.executor.map(job, items)

    def map(
        self, stage: str, job: Callable[[Item], Result], items: Sequence[Item], *, together: int = 1
    ) -> Iterator[Result]:
        """Yield the job's result for each item, in order, and report the progress of `stage`.

        Up to so many items go `together`, for a job that takes little longer than handing it over.
        """
        shares, start, done = [], 0, 0
        # Shares get smaller toward the end, so that all workers finish at about the same time.
        parts = 3 * self.workers if together > 1 else 1
        while start < len(items):
            shares.append(items[start : start + max(1, min(together, (len(items) - start) // parts))])
            start += len(shares[-1])
        for results in self.executor.map(partial(_each, job), shares) if shares else ():
            # None is held here while the next is made.
            while results:
                yield results.pop(0)
                self.progress(stage, done := done + 1, len(items))


def _each(job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [*map(job, items)]


def in_shares(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    """The items in their order, `size` at a time. The last share may be smaller."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def once(make: Callable[[], Result]) -> Callable[[], Result]:
    """A function that calls `make` when it is first needed. Other threads wait for that same result."""
    lock, made = threading.Lock(), cache(make)

    def get() -> Result:
        with lock:
            return made()

    return get
