import logging
import os
import shutil
import socket
import sys
import time
from contextlib import chdir, contextmanager, nullcontext
from functools import partial

import numpy as np
import psutil
import pytest

import sensorprint
from sensorprint.cli import main
from sensorprint.errors import PhotoError, UsageError
from sensorprint.examination import steps
from sensorprint.lab.sources import Simulator
from sensorprint.photos import write_photo
from sensorprint.runtime import cluster as module
from sensorprint.runtime.cluster import Cluster, ClusterError

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
# The workers cannot import this file, so its functions must travel as code.
pytest.importorskip("cloudpickle").register_pickle_by_value(sys.modules[__name__])

ROLES = {"reference": 10, "private": 24, "public": 24}


@contextmanager
def loopback(workers, **options):
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
        **options,
    ) as local:
        yield local


@pytest.fixture(scope="module")
def local():
    # Dask would give up a killed worker after 15 s. On a busy machine its restart can take longer.
    patience = pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "60s"})
    with patience, loopback(2) as running:
        yield running


@pytest.fixture
def cluster(local):
    with Cluster(local.scheduler_address) as connected:
        yield connected


class Killing:
    """An executor that kills one of the cluster's workers in the middle of its `call`th map of 6 or more."""

    def __init__(self, cluster, local, call=0):
        self.cluster, self.local, self.countdown, self.killed = cluster, local, call, False

    def map(self, function, items):
        items = list(items)
        self.countdown -= len(items) >= 6
        for done, result in enumerate(self.cluster.map(function, items)):
            if done == 2 and self.countdown < 0 and not self.killed:
                self.local.wait_for_workers(2, timeout=60)
                psutil.Process(self.local.workers[0].pid).kill()
                self.killed = True
            yield result


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """Simulated photos and a camera enrolled without a cluster, in a folder that is not the workers'."""
    folder, scenes = tmp_path_factory.mktemp("cluster"), iter(range(1000))
    own = sensorprint.SimulatedCamera((128, 160), seed=1)
    for role, count in {**ROLES, "questioned": 10}.items():
        for number in range(count):
            shoot = own.flat if role == "reference" else own.photo
            write_photo(folder / role / f"{number}.jpg", shoot(next(scenes)))
    with chdir(folder):
        sensorprint.enroll("plain", **{role: role for role in ROLES})
    return folder


def arrays(camera):
    return {path.relative_to(camera): path.read_bytes() for path in camera.rglob("*.npy")}


def test_results_come_in_order_from_both_workers(cluster):
    def slow(item, table):
        time.sleep(0.05 * (item % 3))
        return table[item], os.getpid()

    results = list(cluster.map(partial(slow, table=np.arange(2_000_000)), range(40)))
    assert [value for value, _ in results] == list(range(40))
    assert len({pid for _, pid in results} - {os.getpid()}) == 2


def test_what_a_job_has_cached_on_one_worker_does_not_travel_to_the_next(cluster):
    """Some of it cannot be pickled, and Dask would then wait for ever."""

    class Counting:
        calls = 0

        def __call__(self, item):
            self.calls += 1
            time.sleep(1)
            return os.getpid(), self.calls

    def late():
        yield 0
        time.sleep(0.5)
        yield 1

    (first, calls), (second, later_calls) = cluster.map(Counting(), late())
    assert (calls, later_calls) == (1, 1 + (first == second))


def test_items_arrive_untouched(cluster):
    items = [(len, "abc"), [1, (2, 3)], {"a": None}, None]
    assert list(cluster.map(lambda item: item, items)) == items
    assert list(cluster.map(len, [])) == []


def test_few_items_are_in_flight_and_the_function_is_sent_once(cluster):
    sent, drawn = [], []

    class Constant:
        def __reduce__(self):
            sent.append(1)
            return int, (7,)

    results = cluster.map(partial(max, Constant()), (drawn.append(item) or item for item in range(60)))
    assert next(results) == 7
    assert len(drawn) <= 5
    first = len(sent)
    assert list(results)[-1] == 59
    assert len(sent) == first


@pytest.mark.parametrize("kind", [PhotoError, FileNotFoundError, TimeoutError])
def test_an_error_in_the_work_comes_back_as_itself(cluster, kind):
    def fail(item):
        raise kind(item)

    with pytest.raises(kind, match=r"a\.jpg"):
        list(cluster.map(fail, ["a.jpg"]))


@pytest.mark.parametrize("kill", [False, True])
def test_enroll_and_match_equal_the_plain_run(cluster, local, case, monkeypatch, kill):
    monkeypatch.chdir(case)
    shutil.rmtree("remote", ignore_errors=True)
    enrolling, matching = (Killing(cluster, local, call) if kill else cluster for call in (2, 0))
    sensorprint.enroll("remote", **{role: role for role in ROLES}, executor=enrolling)
    assert len(arrays(case / "plain")) > 0
    assert arrays(case / "remote") == arrays(case / "plain")
    plain, remote = (sensorprint.examine(camera, "questioned") for camera in ("plain", "remote"))
    assert [r.pooled.p_value for r in remote.results] == [r.pooled.p_value for r in plain.results]

    matches = sensorprint.match("questioned", "plain", executor=matching)
    assert matches == sensorprint.match("questioned", "plain")
    assert any(result.matched for result in matches.results)
    assert not kill or (enrolling.killed and matching.killed)


def test_examine_and_group_equal_the_plain_run_though_a_worker_dies(cluster, local, case, monkeypatch):
    monkeypatch.chdir(case)
    # Small batches, so that a worker dies amid them.
    monkeypatch.setattr(steps, "BATCH_PHOTOS", 1)
    cropped = sensorprint.read_photo("questioned/0.jpg").pixels[:, 8:]
    for call in (
        partial(sensorprint.examine, "plain", ["questioned", cropped], maps=True),
        partial(sensorprint.group, "questioned"),
    ):
        killing = Killing(cluster, local)
        assert call(executor=killing).results == call().results
        assert killing.killed


def test_an_experiment_equals_the_plain_run(cluster, local):
    source = Simulator(sensorprint.SimulatedCamera(seed=0, channels=1))
    small = {"sizes": ((96, 96),), "candidates": (24,), "stolen": (4, 24), "forged": 8, "genuine": 12}
    killing = Killing(cluster, local)
    plain, *others = (
        sensorprint.experiment("paper", source, quick=True, executor=executor, **small)
        for executor in (None, cluster, killing)
    )
    assert killing.killed
    for other in others:
        for key in ("trials", "fixed", "points"):
            assert getattr(other, key).tobytes() == getattr(plain, key).tobytes()


def test_the_command_uses_the_scheduler(local, case, monkeypatch, capsys):
    monkeypatch.chdir(case)
    call = ["match", "questioned", "--against", "plain", "--json"]
    assert main(call) == 0
    plain, before = capsys.readouterr().out, local.scheduler.n_tasks
    assert main([*call, "--scheduler", local.scheduler_address]) == 0
    assert capsys.readouterr().out == plain
    assert local.scheduler.n_tasks >= before + 10


def test_another_version_is_refused(cluster, local, monkeypatch):
    monkeypatch.setattr(module, "__version__", "0.0.0")
    with pytest.raises(ClusterError, match=r"comes from sensorprint 0\.0\.0"):
        Cluster(local.scheduler_address)
    with pytest.raises(ClusterError, match="A worker has"):
        list(cluster.map(abs, [1]))


def test_other_code_under_the_same_number_is_refused(local, monkeypatch):
    monkeypatch.setattr(module, "method_digest", lambda: "0" * 64)
    with pytest.raises(ClusterError, match=r"comes from sensorprint \S+ \(method 000"):
        Cluster(local.scheduler_address)


@pytest.mark.skipif(sys.platform != "linux", reason="only glibc's allocator is ever tuned")
def test_a_worker_gives_freed_memory_back_as_dask_expects(cluster):
    def kept(_):
        before = psutil.Process().memory_info().rss
        pieces = [np.ones(10_000_000, np.uint8) for _ in range(20)]
        del pieces
        return psutil.Process().memory_info().rss - before

    assert max(cluster.map(kept, range(2))) < 100_000_000


@pytest.mark.parametrize("pausing", [1, 12], ids=["one worker", "all workers"])
def test_work_leaves_a_paused_worker_and_ends_if_all_are(local, pausing):
    def set_pause(fraction, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = fraction

    def job(item):
        if item < pausing:
            set_pause(1e-9, distributed.get_worker())
        time.sleep(1 if item < pausing else 0.1)
        return item

    with distributed.Client(local, set_as_default=False) as client:
        ending = (
            pytest.raises(ClusterError, match="paused for lack of memory") if pausing > 1 else nullcontext()
        )
        try:
            with ending, Cluster(local.scheduler_address, timeout=1) as cluster:
                assert list(cluster.map(job, range(12))) == list(range(12))
        finally:
            client.run(set_pause, 0.8)


def test_no_worker_and_a_lost_scheduler_end_in_errors():
    with loopback(0) as empty:
        connected = Cluster(empty.scheduler_address, timeout=1)
        with pytest.raises(ClusterError, match="no worker for 1 s"):
            list(connected.map(abs, [1]))
    with connected, pytest.raises(ClusterError, match="lost or closed"):
        list(connected.map(abs, [1]))


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"{address}: no Dask scheduler"):
            Cluster(address, timeout=0.5)


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "odd://127.0.0.1:0", "tcp://:0"]
)
def test_a_malformed_address_is_a_wrong_call(address):
    with pytest.raises(UsageError, match="not a scheduler's address"):
        Cluster(address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ClusterError, match="`cluster` extra"):
        Cluster("tcp://127.0.0.1:0")
