"""`enroll` and `examine` on two Dask worker processes on the loopback address, and with one killed midway."""

import importlib.util
import logging
import os
import shutil
import signal
import time
from collections.abc import Iterator

import sensorprint
from benchmarks.bench import Bench, Row, against, enrolled_photos, middle, seconds
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import Executor, Progress, Threads, no_progress
from sensorprint.runtime.memory import reuse_buffers


def _case(bench: Bench, executor: Executor, progress: Progress = no_progress) -> list[tuple[float, object]]:
    """For each call its seconds, and what it gave: the arrays' names, which are digests, and the results."""
    camera, roles, clock = bench.scratch / "camera", bench.photos(), [time.perf_counter()]
    sensorprint.enroll(camera, **{role: roles[role] for role in ROLES}, executor=executor, progress=progress)
    clock.append(time.perf_counter())
    results = sensorprint.examine(
        camera, bench.scratch / "questioned", executor=executor, progress=progress
    ).results
    clock.append(time.perf_counter())
    names = {path.name for path in camera.rglob("*.npy")}
    shutil.rmtree(camera)
    return [(clock[1] - clock[0], names), (clock[2] - clock[1], results)]


def cluster(bench: Bench) -> Iterator[Row]:
    roles = bench.photos()
    what = f"`enroll` of {len(enrolled_photos(roles))} photos on two Dask workers ({bench.label})"
    if importlib.util.find_spec("distributed") is None:
        yield Row(what, "not measured: it needs the `cluster` extra")
        return
    from distributed import LocalCluster

    from sensorprint.runtime.cluster import Cluster

    (bench.scratch / "questioned").mkdir()
    for number, path in enumerate(questioned := roles["genuine"] * 4):
        shutil.copy(path, bench.scratch / f"questioned/{number:03}.jpg")
    # As the command and the workers do.
    reuse_buffers()
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
    killed = set()

    def kill_midway(stage: str, done: int, total: int) -> None:
        if stage in ("Measuring photos", "Examining photos") and done >= total // 2 and stage not in killed:
            killed.add(stage)
            os.kill(local.workers[0].pid, signal.SIGKILL)

    with local, Cluster(local.scheduler_address) as workers:
        # The first round loads the kernels, as long-lived workers have.
        _, *rounds = ([_case(bench, each) for each in (workers, Threads(2))] for _ in range(1 + bench.rounds))
        broken = _case(bench, workers, kill_midway)
    if len(killed) < 2:
        raise SystemExit("A call ended before a worker was killed, so its row would prove nothing.")
    for call, name in enumerate((what, f"… `examine` of {len(questioned)}")):
        dask, threads, scatter = middle([(one[call][0], other[call][0]) for one, other in rounds])
        hurt, expected = broken[call]
        same = all(side[call][1] == expected for each in rounds for side in each)
        results = "the same results" if same else "OTHER RESULTS"
        yield Row(
            name,
            f"{seconds(dask)}; {seconds(hurt)} with one killed",
            f"{against(dask, 'two threads', threads)}{scatter}, {results}",
        )
