"""Enrolment on a Dask cluster of two worker processes on the loopback address, one of them killed midway."""

import importlib.util
import logging
import os
import shutil
import signal
from collections.abc import Iterator
from functools import partial

import sensorprint
from benchmarks.bench import Bench, Row, enrolled_photos, seconds, timed
from sensorprint.executor import Executor, Progress, no_progress
from sensorprint.roles import ROLES


def _enrol(
    bench: Bench, executor: Executor | None, progress: Progress = no_progress
) -> tuple[float, set[str]]:
    """The seconds taken, and the stored arrays' names, which are the SHA-256 of their bytes."""
    camera, roles = bench.scratch / "camera", bench.photos()
    photos = {role: roles[role] for role in ROLES}
    wall = timed(partial(sensorprint.enroll, camera, **photos, executor=executor, progress=progress))
    names = {path.name for path in camera.rglob("*.npy")}
    shutil.rmtree(camera)
    return wall, names


def cluster(bench: Bench) -> Iterator[Row]:
    what = f"`enroll` of {len(enrolled_photos(bench.photos()))} photos on two Dask workers ({bench.label})"
    if importlib.util.find_spec("distributed") is None:
        yield Row(what, "not measured: it needs the `cluster` extra")
        return
    from distributed import LocalCluster

    from sensorprint.cluster import Cluster

    plain, expected = _enrol(bench, None)
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
    killed = []

    def kill_midway(stage: str, done: int, total: int) -> None:
        if stage == "Measuring photos" and done == total // 2 and not killed:
            killed.append(local.workers[0].pid)
            os.kill(killed[0], signal.SIGKILL)

    with local, Cluster(local.scheduler_address) as workers:
        for name, progress in ((what, no_progress), ("… with one worker killed midway", kill_midway)):
            wall, names = _enrol(bench, workers, progress)
            result = f"{len(names & expected)} of {len(expected)} stored arrays identical"
            yield Row(name, seconds(wall), f"threads {seconds(plain)}", result)
    if not killed:
        raise SystemExit("The enrolment ended before a worker was killed, so the last row proves nothing.")
