"""`examine` against large simulated cameras: beside the peer, and as the camera grows."""

import os
import shutil
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import (
    CORES,
    Bench,
    Folders,
    Row,
    Run,
    against,
    compared,
    evenly,
    gigabytes,
    pinned,
    seconds,
    timed,
)
from benchmarks.enrolling import decoding_time, described
from benchmarks.host import undisturbed
from sensorprint import read_photo
from sensorprint.camera.camera import open_camera
from sensorprint.method import METHOD
from sensorprint.runtime.executor import Threads

ADDED = 10


def _peer_time(bench: Bench, roles: Folders, fingerprint: np.ndarray) -> float:
    """The peer's seconds for all candidates, from a short run and a longer one."""
    photo = read_photo(roles["genuine"][0]).pixels
    counts, times = bench.pick((16, 64), (8, 40)), []
    for count in counts:
        groups = [
            [read_photo(path).pixels for path in evenly(roles[r], count // 2)] for r in ("public", "private")
        ]
        test = partial(bench.peers.triangle_test, photo, *groups, fingerprint, processes=CORES)
        with pinned(CORES):
            times.append(undisturbed(partial(timed, test), CORES))
    # A line through both, so that the peer's fixed costs are not multiplied.
    each = (times[1] - times[0]) / (counts[1] - counts[0])
    return times[1] + each * (len(roles["public"]) + len(roles["private"]) - counts[1])


def _read_once(paths: list[Path]) -> None:
    def read(share: list[Path]) -> None:
        buffer = bytearray(2**18)
        for path in share:
            with path.open("rb", buffering=0) as file:
                while file.readinto(buffer):
                    pass

    list(Threads(CORES).map(read, [paths[core::CORES] for core in range(CORES)]))


def _one_and_all(bench: Bench, camera: Path, photos: list[Path]) -> tuple[Run, Run]:
    call = "examine", camera, "--json"
    return bench.median_run(5, *call, photos[0]), bench.median_run(3, *call, *photos)


def examine(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((1024, 1024), (128, 128))
    roles = bench.simulated(shape, *bench.pick((30, 300, 1000, 100), (10, 20, 40, 4)))
    questioned, public = roles["genuine"], roles["public"]
    with bench.enrolled(roles) as (camera, _):
        opened = open_camera(camera, METHOD)
        planes = [opened.storage.path(entry.arrays["planes"]) for entry in opened.index.counted]
        one, batch = _one_and_all(bench, camera, questioned)
        reading = timed(partial(_read_once, planes), 3)
        theirs = _peer_time(bench, roles, opened.fingerprint.values)
        stored = f"reading {gigabytes(sum(path.stat().st_size for path in planes))}"

    size, candidates = f"{shape[1]}×{shape[0]} (simulated)", len(roles["private"]) + len(public)
    row = compared(
        f"`examine` one photo against {candidates:,} of {size}", one.wall, bench.peers.tester, theirs
    )
    yield replace(row, floor=against(one.wall, stored, reading))
    each, floor = (
        whole / len(questioned) for whole in (batch.wall, decoding_time(questioned) / CORES + reading)
    )
    row = compared(f"… each of a batch of {len(questioned)} ({batch.verdicts()})", each, "the same", theirs)
    yield replace(row, floor=against(each, "decoding and reading", floor))
    if bench.before:
        with bench.before.enrolled(roles) as (camera, _):
            earlier = _one_and_all(bench.before, camera, questioned)
        for what, ours, other in zip(("… one photo", "… the batch"), (one, batch), earlier, strict=True):
            yield compared(what, ours.wall, "earlier", other.wall)


def _addition(bench: Bench, camera: Path, photos: list[Path]) -> Run:
    """An addition that was disturbed, or had to compile a kernel, is repeated on the camera as it was."""
    before = camera.rename(bench.scratch / "before")

    def add() -> Run:
        shutil.rmtree(camera, ignore_errors=True)
        shutil.copytree(before, camera, copy_function=os.link)
        return bench.run("enroll", camera, "--public", *photos)

    run = undisturbed(add, CORES)
    if "Compiling" in run.err:
        run = undisturbed(add, CORES)
    shutil.rmtree(before)
    return run


def adding(bench: Bench, shapes: Sequence[tuple[int, int]] = ((1024, 1024), (2048, 2048))) -> Iterator[Row]:
    """By default, the larger size is that of a phone photo's region."""
    *counts, first = bench.pick((30, 300, 670), (10, 20, 20))
    for shape in bench.pick(shapes, [(128, 128)]):
        roles = bench.simulated(shape, *counts, first + ADDED * bench.rounds, 0)
        public, roles["public"] = roles["public"][first:], roles["public"][:first]
        with bench.enrolled(roles, alone=True) as (camera, whole):
            runs = [_addition(bench, camera, public[n :: bench.rounds]) for n in range(bench.rounds)]
        wall, processor = map(statistics.mean, zip(*((run.wall, run.processor) for run in runs), strict=True))
        yield Row(
            f"`enroll` {ADDED} more public photos to {described(roles)} (simulated)",
            seconds(wall),
            f"enrolling them {seconds(whole.wall)}: **{wall / whole.wall:.1%}**; "
            f"{processor / whole.processor:.1%} in processor time",
        )


def growth(bench: Bench) -> Iterator[Row]:
    shape, counts = bench.pick(((256, 256), (500, 5000)), ((128, 128), (80, 120)))
    runs = []
    for count in counts:
        roles = bench.simulated(shape, 20, count // 4, count - 20 - count // 4, 20)
        with bench.enrolled(roles, alone=True) as (camera, enrolment):
            runs.append((enrolment, bench.median_run(3, "examine", camera, *roles["genuine"])))
    names = (
        f"`enroll` of {counts[1]:,} photos of {shape[1]}×{shape[0]} (simulated)",
        "… `examine` 20 against them",
    )
    for what, few, many in zip(names, *runs, strict=True):
        ours = f"{seconds(many.wall)}, {gigabytes(many.memory)}"
        yield Row(what, ours, against(many.wall, f"{counts[0]:,} photos", few.wall))
