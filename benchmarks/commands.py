"""Whole processes, start-up included: `fingerprint`, `enroll` on one and two cores, and the first run."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import imagecodecs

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
from sensorprint import read_photo


def decoding_time(paths: list[Path]) -> float:
    """Processor seconds for libjpeg-turbo to decode the files, judged by at most 70 of them."""
    files = [path.read_bytes() for path in evenly(paths, min(70, len(paths)))]
    with pinned(1):
        spent = timed(lambda: [imagecodecs.jpeg8_decode(file).size for file in files], 1, time.process_time)
    return spent * len(paths) / len(files)


def fingerprint(bench: Bench) -> Iterator[Row]:
    paths = enrolled_photos(bench.photos())
    sample = [read_photo(path).pixels for path in evenly(paths, min(12, len(paths)))]
    ours, alone, theirs = [], [], 0.0
    for turn in range(3):
        output = bench.scratch / f"fingerprint-{turn}.npy"
        ours.append(bench.run("fingerprint", *paths, "-o", output).processor)
        alone.append(bench.run("fingerprint", *paths, "-o", output, cores=1).processor)
        with pinned(1):
            start = time.process_time()
            for pixels in sample[turn::3]:
                bench.peers.wavelet_residual(pixels)
            theirs += time.process_time() - start
    what = f"`fingerprint` of {len(paths)} photos, processor time ({bench.label})"
    name = f"{bench.peers.extractor}, scaled from {len(sample)} photos,"
    theirs *= len(paths) / len(sample)
    yield faster(what, statistics.median(ours), name, theirs)
    yield faster("… on one core, as the peer runs", statistics.median(alone), "the same", theirs)
    yield above_floor("… against the floor", statistics.median(alone), "decoding", decoding_time(paths))


def _enrolment(bench: Bench, roles: Folders, cores: int) -> float:
    with bench.enrolled(roles, cores=cores) as (_, run):
        return run.wall


def cores(bench: Bench) -> Iterator[Row]:
    if CORES < 2:
        yield Row("`enroll` on two cores", "not measured: there is only one")
        return
    sizes = bench.pick([((1024, 1024), 30, 100, 270), ((256, 256), 20, 250, 730)], [((128, 128), 10, 20, 30)])
    cases = [(bench.photos(), bench.label, 5)] + [
        (bench.simulated(*each, 0), "simulated", 3) for each in sizes
    ]
    for roles, label, rounds in cases:
        # The two take turns, and the middle pair counts, so that a slow spell of the machine falls on both.
        pairs = [[_enrolment(bench, roles, count) for count in (1, 2)] for _ in range(bench.pick(rounds, 1))]
        pairs.sort(key=lambda pair: pair[0] / pair[1])
        (one, two), ratios = pairs[len(pairs) // 2], [one / two for one, two in pairs]
        photos = enrolled_photos(roles)
        height, width = read_photo(photos[0]).pixels.shape[:2]
        what = f"`enroll` of {len(photos):,} photos of {width}×{height} on two cores ({label})"
        row = faster(what, two, "on one core", one)
        yield replace(row, result=f"{row.result} ({ratios[0]:.2f} to {ratios[-1]:.2f} in {len(pairs)} pairs)")


def startup(bench: Bench) -> Iterator[Row]:
    wall = bench.median_run(9, "--help").wall
    yield Row("`--help`", seconds(wall))
    if bench.quick:
        return
    roles = bench.simulated((128, 128), 10, 20, 20, 1)
    with bench.enrolled(roles) as (camera, _):
        call = "examine", camera, *roles["genuine"]
        first, second = (bench.run(*call, NUMBA_CACHE_DIR=str(bench.scratch / "kernels")) for _ in range(2))
    said = [run.err.lower().count("compiling") for run in (first, second)]
    yield Row(
        "First `examine` after installation, tiny camera (simulated)",
        seconds(first.wall),
        f"the second {seconds(second.wall)}",
        f"notices of compilation: {said[0]}, then {said[1]}",
    )
