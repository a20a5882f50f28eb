"""Per-photo work on a Dask cluster, behind the same interface as this machine's cores."""

import pickle
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Self

from threadpoolctl import threadpool_limits

from sensorprint._version import __version__, method_digest
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.runtime.executor import Item, Result

_POLL_SECONDS = 1.0
_FETCH_SECONDS = 300.0


class ClusterError(SensorprintError):
    """The cluster cannot be reached, or cannot do the work."""


@dataclass
class _Sent:
    """An item in flight: the futures of its task and of its function, and the worker that it is meant for."""

    item: Any
    future: Any
    job: Any
    worker: str | None
    result: Any = None


class Cluster:
    """An executor on the Dask scheduler at `address`. Use it in a `with` block.

    Scheduler and workers need this version of sensorprint, and workers must see every file under the same
    absolute path. Dask runs whatever code it is sent, so use a scheduler on a trusted network only.

    Args:
        address: Such as "tcp://127.0.0.1:8786".
        timeout: Seconds to wait for the scheduler, and for a worker whenever there is none that can work.

    Raises:
        ClusterError: Dask is not installed, or the scheduler does not answer.
        UsageError: `address` is no address.
    """

    def __init__(self, address: str, *, timeout: float = 20) -> None:
        self.address, self.timeout = address, timeout
        self._client = _connect(address, timeout)
        try:
            with self._explained():
                self._check_versions()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Drop the connection and any work in flight. The cluster itself keeps running."""
        with suppress(OSError):
            self._client.close()

    @property
    def workers(self) -> int:
        """The worker threads that it has now."""
        return sum(self._threads().values())

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in the order of `items`, with two items in flight for each worker thread.

        `function` travels once, with whatever it holds. The work of a worker that is lost, or is paused for
        lack of memory, is done elsewhere.
        """
        import cloudpickle

        pending: deque[_Sent] = deque()
        threads, counted = dict[str, int](), 0.0
        # A task, because the scheduler can repeat one. Scattered data would die with its worker.
        making_job = partial(_Job, cloudpickle.dumps(function), _version())
        job = self._submit(making_job)

        def send(item: Item) -> None:
            nonlocal threads, counted
            if not threads or time.monotonic() - counted > _POLL_SECONDS:
                threads, counted = self._threads(), time.monotonic()
            # Left to itself, Dask would queue the items where the job lies, and move them only later.
            busy = Counter(each.worker for each in pending if not each.future.done())
            idlest = min(threads, key=lambda name: busy[name] / threads[name], default=None)
            # As an argument of its own, the item would be searched for tasks and rebuilt.
            pending.append(_Sent(item, self._submit(partial(_call, item), job, worker=idlest), job, idlest))

        def first_result() -> Result:
            nonlocal job, threads
            while not self._wait(pending[0]):
                stranded, threads = pending.popleft(), {}
                if stranded.job is job and not job.done():
                    job = self._submit(making_job)
                send(stranded.item)
                pending.rotate()
            return pending.popleft().result

        try:
            for item in items:
                send(item)
                while len(pending) > 2 * sum(threads.values()):
                    yield first_result()
            while pending:
                yield first_result()
        finally:
            # The scheduler drops a task once nobody holds its future.
            pending.clear()
            job = None

    def _submit(self, task: partial[Any], *futures: Any, worker: str | None = None) -> Any:
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Dask learns durations, and so when to move work to an idle worker, by the key's first part.
            key = f"{task.func.__name__}-{uuid.uuid4().hex}"
            return self._client.submit(
                task, *futures, key=key, workers=worker, allow_other_workers=bool(worker)
            )

    def _wait(self, sent: _Sent) -> bool:
        """Fetch its result. Returns False if it is stranded at a paused worker, and another could do it."""
        from distributed import KilledWorker

        moving = time.monotonic()
        while True:
            # A worker may die between finishing and handing over; then the wait starts again.
            with self._explained(), suppress(TimeoutError):
                if (error := sent.future.exception(_POLL_SECONDS)) is not None:
                    break
                sent.result = sent.future.result(_FETCH_SECONDS)
                return True
            with self._explained():
                placed, able = self._client.processing(), self._threads()
            # Dask need not move a task that waits at a paused worker, though others are idle.
            waiting = {key for name in placed.keys() - able.keys() for key in placed[name]}
            if able and waiting & {sent.future.key, sent.job.key}:
                return False
            if able:
                moving = time.monotonic()
            elif time.monotonic() - moving > self.timeout:
                raise self._stalled(paused=bool(placed))
        if isinstance(error, KilledWorker):
            raise ClusterError(
                f"{self.address}: one piece of work stopped every worker that tried it, most likely "
                "for lack of memory. Give the workers more, or fewer threads, and try again."
            ) from error
        raise error

    def _threads(self) -> dict[str, int]:
        """Each able worker's count of threads, by its address."""
        with self._explained():
            workers = self._client.sync(self._client.scheduler.identity, n_workers=-1)["workers"]
        return {name: worker["nthreads"] for name, worker in workers.items() if _is_able(worker)}

    def _stalled(self, *, paused: bool) -> ClusterError:
        """The error for a cluster whose workers are all `paused`, or that has none."""
        if paused:
            return ClusterError(
                f"{self.address}: the work has waited {self.timeout:g} s for a worker that is paused for "
                "lack of memory. Restart the workers with a higher --memory-limit or fewer threads, and "
                "try again."
            )
        return ClusterError(
            f"{self.address}: the scheduler has had no worker for {self.timeout:g} s. "
            f"Start one with `dask worker {self.address}` and run the command again."
        )

    def _check_versions(self) -> None:
        # Defined here so that it travels as code, and runs even where sensorprint is missing.
        def installed() -> tuple[str, str]:
            try:
                from sensorprint import _version as package
            except ImportError:
                return "none", ""
            # The first release had no digest.
            return package.__version__, getattr(package, "method_digest", str)()

        versions = {self.address: self._client.run_on_scheduler(installed)}
        versions |= self._client.run(installed, on_error="ignore")
        for place, version in versions.items():
            _check_version(place, _named(*version), _version())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        lost = ClusterError(
            f"{self.address}: the connection to the scheduler is lost or closed. Check that it is running, "
            "and run the command again."
        )
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (OSError, CancelledError) as error:
            raise lost from error


def _connect(address: str, timeout: float) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise ClusterError(
            "A scheduler needs Dask, which is not installed. Install sensorprint with its `cluster` extra."
        ) from error
    try:
        # Given no address, Dask would take one from its configuration or start a cluster of its own.
        host, port = get_address_host_port(address)
        if not host or not 0 < port < 65536:
            raise ValueError(address)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise UsageError(
            f"{address!r} is not a scheduler's address. Give a host and a port, such as tcp://127.0.0.1:8786."
        ) from error
    try:
        return Client(address, timeout=timeout, set_as_default=False, name="sensorprint")
    except (OSError, RuntimeError, TypeError) as error:
        raise ClusterError(
            f"{address}: no Dask scheduler could be reached there ({error}). Check the address and that "
            "`dask scheduler` is running, or work without a scheduler."
        ) from error


def _is_able(worker: dict[str, Any]) -> bool:
    """Dask pauses a worker that is short of memory. It finishes what it has begun, but starts nothing."""
    return worker["status"] == "running" or bool(worker["metrics"].get("task_counts", {}).get("executing"))


def _version() -> str:
    return _named(__version__, method_digest())


def _named(version: str, digest: str) -> str:
    """Code that differs may have the same number."""
    return f"{version} (method {digest[:12]})" if digest else version


def _check_version(place: str, found: str, wanted: str) -> None:
    if found != wanted:
        has = "no sensorprint" if found == "none" else f"sensorprint {found}"
        raise ClusterError(
            f"{place} has {has}, but the work comes from sensorprint {wanted}. Install that version on the "
            "scheduler and on every worker, and restart them."
        )


class _Job:
    """A function that passes from worker to worker as it was sent, without what it has cached since.

    Dask takes it for small, so it copies a large one to each worker instead of queueing at one.
    """

    def __init__(self, pickled: bytes, version: str) -> None:
        self.pickled, self.version = pickled, version

    def __reduce__(self) -> tuple[type, tuple[bytes, str]]:
        return _Job, (self.pickled, self.version)

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        return pickle.loads(self.pickled)


def _call(item: Any, job: _Job) -> Any:
    # Checked for every item, because a worker may have joined since the start.
    _check_version("A worker", _version(), job.version)
    _prepare_process()
    return job.function(item)


@cache
def _prepare_process() -> None:
    # As in `Threads`, the cores are shared out across items. The limit stays, for other items are running.
    # The allocator is left as Dask has set it: a worker that kept freed buffers would stay paused.
    threadpool_limits(1, user_api="blas")
