"""What befalls one of two workers must not change a result. `cluster.py` runs these tests in its network."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pytest
from distributed import Client

import sensorprint
from sensorprint.cluster import Cluster
from sensorprint.photos import write_photo
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import Threads
from tests.case import contents
from tests.machines.network import ADDRESSES, on

SCHEDULER = f"tcp://{ADDRESSES['scheduler']}:8786"
PHOTOS = {"reference": 10, "private": 24, "public": 24, "questioned": 24}
TOO_LITTLE = "180MB"
"""Enough for an idle worker, but not for one that has loaded the kernels."""

Work = Callable[..., object]


@contextmanager
def dask(host: str, log: Path, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [*on(host), sys.executable, "-m", "dask", *arguments]
    command += ["--host", ADDRESSES[host], "--no-dashboard", "--dashboard-address", f"{ADDRESSES[host]}:0"]
    with (
        log.open("wb") as output,
        subprocess.Popen(command, cwd=log.parent, stdout=output, stderr=output, process_group=0) as program,
    ):
        try:
            yield program
        finally:
            os.killpg(program.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def client(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Client]:
    """Watches a cluster that has one sound worker."""
    logs = tmp_path_factory.mktemp("logs")
    with (
        dask("scheduler", logs / "scheduler.log", "scheduler"),
        dask("sound", logs / "worker.log", "worker", SCHEDULER, "--nthreads", "1"),
        Client(SCHEDULER, timeout=120, set_as_default=False) as watching,
    ):
        yield watching


@contextmanager
def second_worker(client: Client, log: Path, *options: str) -> Iterator[subprocess.Popen[bytes]]:
    with dask("troubled", log, "worker", SCHEDULER, "--nthreads", "1", *options) as worker:
        client.wait_for_workers(2, timeout=120)
        yield worker


@pytest.fixture(scope="module")
def photos(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder for each role, questioned photos of which half are foreign, and the enrolled `camera`."""
    folder, scenes = tmp_path_factory.mktemp("photos"), iter(range(1000))
    own, other = (sensorprint.SimulatedCamera((256, 384), seed=seed, prnu=0.02) for seed in (1, 2))
    for role, count in PHOTOS.items():
        for number in range(count):
            camera = other if role == "questioned" and number % 2 else own
            shoot = camera.flat if role == "reference" else camera.photo
            write_photo(folder / role / f"{number}.jpg", shoot(next(scenes)))
    sensorprint.enroll(folder / "camera", **roles(folder))
    return folder


def roles(photos: Path) -> dict[str, Any]:
    return {role: photos / role for role in ROLES}


def enroll(photos: Path, **how: Any) -> object:
    with TemporaryDirectory() as camera:
        sensorprint.enroll(camera, **roles(photos), **how)
        return contents(Path(camera))


def examine(photos: Path, **how: Any) -> object:
    return sensorprint.examine(photos / "camera", photos / "questioned", **how).results


def match(photos: Path, **how: Any) -> object:
    return sensorprint.match(photos / "questioned", photos / "camera", **how).results


@pytest.fixture(scope="module", params=[enroll, examine, match])
def work(request: pytest.FixtureRequest) -> Work:
    return request.param


@pytest.fixture(scope="module")
def on_threads(work: Work, photos: Path) -> object:
    return work(photos, executor=Threads(2))


def test_a_worker_is_killed_with_work_in_hand(
    work: Work, photos: Path, on_threads: object, client: Client, tmp_path: Path
) -> None:
    killed = []

    def kill(stage: str, done: int, total: int) -> None:
        if any(tasks and ADDRESSES["troubled"] in name for name, tasks in client.processing().items()):
            killed.append(stage)
            os.kill(worker.pid, signal.SIGKILL)

    with second_worker(client, tmp_path / "log", "--no-nanny") as worker, Cluster(SCHEDULER) as cluster:
        assert work(photos, executor=cluster) == on_threads
        assert work(photos, executor=cluster, progress=kill) == on_threads
    assert killed


@pytest.mark.parametrize(
    ("nanny", "sign"), [("--no-nanny", "Pausing worker"), ("--nanny", "exceeded 95% memory budget")]
)
def test_a_worker_is_paused_or_restarted_for_lack_of_memory(
    work: Work, photos: Path, on_threads: object, client: Client, tmp_path: Path, nanny: str, sign: str
) -> None:
    log = tmp_path / "log"
    with second_worker(client, log, nanny, "--memory-limit", TOO_LITTLE), Cluster(SCHEDULER) as cluster:
        assert sign not in log.read_text()
        assert work(photos, executor=cluster) == on_threads
    assert sign in log.read_text()
