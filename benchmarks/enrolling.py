"""`enroll` as a whole process: a phone's originals against their decoding, and one core against two."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from PIL import Image

from benchmarks.bench import (
    CORES,
    Bench,
    Folders,
    Row,
    against,
    compared,
    enrolled_photos,
    evenly,
    pinned,
    seconds,
    timed,
)
from sensorprint import read_photo


def decoding_time(paths: list[Path], most: int = 110) -> float:
    """Processor seconds for Pillow to decode the files, judged by at `most` so many."""
    sample = evenly(paths, min(most, len(paths)))

    def decode() -> None:
        for path in sample:
            with Image.open(path) as image:
                image.load()

    with pinned(1):
        return timed(decode, 1, time.process_time) * len(paths) / len(sample)


def _bytes(camera: Path) -> int:
    return sum(path.stat().st_size for path in camera.rglob("*") if path.is_file())


def phone(bench: Bench) -> Iterator[Row]:
    roles, label = bench.photos(), bench.label
    if bench.phone:
        files, label = sorted(bench.phone.iterdir())[:110], "real"
        roles = {"reference": files[:60:2], "private": files[1:60:2], "public": files[60:]}
    photos, times, sizes = enrolled_photos(roles), [], []
    decoding = decoding_time(photos)
    for version in filter(None, (bench, bench.before)):
        with version.enrolled(roles) as (camera, run):
            times.append(run.processor)
            sizes.append(f"{_bytes(camera) / len(photos) / 1e6:.1f} MB")
        if version is bench:
            # Before and after, so that a slow spell of the machine falls on both.
            decoding = (decoding + decoding_time(photos)) / 2
    height, width = read_photo(photos[0]).pixels.shape[:2]
    yield Row(
        f"`enroll` of {len(photos)} photos of {width}×{height}, processor time ({label})",
        seconds(times[0]),
        against(times[0], "earlier", times[1]) if bench.before else "",
        against(times[0], "Pillow's decoding", decoding),
    )
    files = f"the files {sum(path.stat().st_size for path in photos) / len(photos) / 1e6:.1f} MB"
    yield Row("… disk for each", sizes[0], f"earlier {sizes[1]}" if bench.before else "", files)


def _enrolment(bench: Bench, roles: Folders, cores: int) -> float:
    with bench.enrolled(roles, cores=cores) as (_, run):
        return run.wall


def cores(bench: Bench) -> Iterator[Row]:
    if CORES < 2:
        yield Row("`enroll` on two cores", "not measured: there is only one")
        return
    small = bench.simulated(*bench.pick(((256, 256), 20, 250, 730, 0), ((128, 128), 10, 20, 30, 0)))
    for roles, label in ((bench.photos(), bench.label), (small, "simulated")):
        # The two take turns, and the middle pair counts.
        pairs = [[_enrolment(bench, roles, count) for count in (1, 2)] for _ in range(bench.pick(3, 1))]
        pairs.sort(key=lambda pair: pair[0] / pair[1])
        (one, two), ratios = pairs[len(pairs) // 2], [one / two for one, two in pairs]
        photos = enrolled_photos(roles)
        height, width = read_photo(photos[0]).pixels.shape[:2]
        row = compared(
            f"`enroll` of {len(photos):,} photos of {width}×{height} ({label})", two, "one core", one
        )
        yield replace(row, beside=f"{row.beside} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
