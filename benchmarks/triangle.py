"""`examine` against large simulated cameras: beside the peer, as the camera grows, and its memory."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import (
    CORES,
    Bench,
    Folders,
    Row,
    above_floor,
    enrolled_photos,
    evenly,
    faster,
    pinned,
    seconds,
    timed,
)
from benchmarks.commands import decoding_time
from sensorprint import read_photo
from sensorprint.camera.camera import open_camera
from sensorprint.executor import Threads


def _peer_time(bench: Bench, roles: Folders, fingerprint: np.ndarray) -> tuple[float, int]:
    """The peer's seconds for all candidates, from a short run and a longer one, and the longer one's size."""
    photo = read_photo(roles["genuine"][0]).pixels
    counts, times = bench.pick((16, 64), (8, 40)), []
    for count in counts:
        groups = [
            [read_photo(path).pixels for path in evenly(roles[r], count // 2)] for r in ("public", "private")
        ]
        with pinned(CORES):
            times.append(
                timed(partial(bench.peers.triangle_test, photo, *groups, fingerprint, processes=CORES))
            )
    # A line through both, so that the peer's fixed costs are not multiplied.
    each = (times[1] - times[0]) / (counts[1] - counts[0])
    return times[1] + each * (len(roles["public"]) + len(roles["private"]) - counts[1]), counts[1]


def _read_once(paths: list[Path]) -> None:
    def read(share: list[Path]) -> None:
        buffer = bytearray(2**18)
        for path in share:
            with path.open("rb", buffering=0) as file:
                while file.readinto(buffer):
                    pass

    list(Threads(CORES).map(read, [paths[core::CORES] for core in range(CORES)]))


def _evict(camera: Path) -> None:
    """Drop the camera's files from the operating system's cache."""
    os.sync()
    for path in filter(Path.is_file, camera.rglob("*")):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _disk(camera: Path, photos: int, shape: tuple[int, int]) -> Row:
    each = sum(path.stat().st_size for path in camera.rglob("*") if path.is_file()) / photos
    return Row(
        "… disk for each photo",
        f"{each / 1e6:.3g} MB",
        result=f"{each / shape[0] / shape[1]:.1f} bytes a pixel",
    )


def examine(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((1024, 1024), (128, 128))
    roles = bench.simulated(shape, *bench.pick((30, 300, 1000, 100), (10, 20, 20, 4)))
    photos, questioned = enrolled_photos(roles), roles["genuine"]
    with bench.enrolled(roles) as (camera, enrolment):
        opened = open_camera(camera)
        planes = [opened.shelf.path(entry.arrays["planes"]) for entry in opened.index.counted]
        call = "examine", camera, "--json"
        one, batch = bench.median_run(5, *call, questioned[0]), bench.median_run(3, *call, *questioned)
        reading = timed(partial(_read_once, planes), 3)
        theirs, sampled = _peer_time(bench, roles, opened.fingerprint.values)
        _evict(camera)
        cold = bench.run(*call, questioned[0])
        _evict(camera)
        cold_reading = timed(partial(_read_once, planes))
        stored = f"reading {sum(path.stat().st_size for path in planes) / 1e9:.2g} GB"
        disk = _disk(camera, len(photos), shape)

    candidates = len(photos) - len(roles["reference"])
    what = f"`examine` one photo against {candidates:,} of {shape[1]}×{shape[0]} (simulated)"
    yield faster(what, one.wall, f"{bench.peers.tester}, scaled from {sampled} candidates,", theirs)
    yield above_floor("… against the floor", one.wall, stored, reading)
    row = above_floor("… with the camera not in the file cache", cold.wall, stored, cold_reading)
    yield replace(row, result=f"{row.result}; {theirs / cold.wall:,.0f}× the peer")
    what = f"… each photo in a batch of {len(questioned)}"
    row = faster(what, batch.wall / len(questioned), bench.peers.tester, theirs)
    yield replace(row, result=f"{row.result} ({batch.verdicts()})")
    floor = decoding_time(questioned) / CORES + reading
    yield above_floor("… the whole batch against the floor", batch.wall, "decoding and reading", floor)
    what = f"… the one-off `enroll`, with {len(roles['reference'])} reference photos"
    yield above_floor(what, enrolment.wall, "decoding", decoding_time(photos) / CORES)
    yield disk


def growth(bench: Bench) -> Iterator[Row]:
    shape, counts = bench.pick(((256, 256), (500, 1500, 5000)), ((128, 128), (80, 120)))
    times: dict[str, list[float]] = {"`enroll`": [], "`examine` one photo": [], "`examine` 20 photos": []}
    peaks = []
    for count in counts:
        roles = bench.simulated(shape, 20, count // 4, count - 20 - count // 4, 20)
        with bench.enrolled(roles) as (camera, enrolment):
            runs = [bench.median_run(3, "examine", camera, *roles["genuine"][:size]) for size in (1, 20)]
        for series, run in zip(times.values(), (enrolment, *runs), strict=True):
            series.append(run.wall)
        peaks.append(max(run.memory for run in (enrolment, *runs)))
    sizes = "; ".join(f"{count:,}" for count in counts)
    for command, series in times.items():
        longer = series[-1] / series[0]
        yield Row(
            f"{command}, camera of {sizes} photos of {shape[1]}×{shape[0]} (simulated)",
            "; ".join(map(seconds, series)),
            result=f"{longer:.1f} times as long",
        )
    yield Row("… peak memory of any of them", "; ".join(f"{peak / 1e9:.2f} GB" for peak in peaks))


def memory(bench: Bench) -> Iterator[Row]:
    # A 12 MP frame is cut to the default region. The batch is larger than `examine` takes at once.
    shape, counts, batch = bench.pick(((3000, 4000), (60, 180), 40), ((128, 128), (60, 80), 4))
    peaks: dict[str, list[int]] = {"`enroll`": [], f"`examine` {batch} photos": []}
    for count in counts:
        roles = bench.simulated(shape, 12, count // 3, count - 12 - count // 3, batch)
        with bench.enrolled(roles) as (camera, enrolment):
            runs = enrolment, bench.run("examine", camera, *roles["genuine"])
            region = open_camera(camera).geometry.shape
            disk = _disk(camera, count, region)
        for series, run in zip(peaks.values(), runs, strict=True):
            series.append(run.memory)
    for command, series in peaks.items():
        yield Row(
            f"Peak memory of {command}, camera of {'; '.join(map(str, counts))} photos "
            f"of {shape[1]}×{shape[0]}, default region {region[1]}×{region[0]} (simulated)",
            "; ".join(f"{peak / 1e9:.2f} GB" for peak in series),
        )
    yield disk
