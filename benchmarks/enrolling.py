"""`enroll` as a whole process: a phone's originals against their decoding, and one core against two."""

import os
import statistics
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
    enrolled_photos,
    evenly,
    middle,
    pinned,
    seconds,
    timed,
)
from benchmarks.host import undisturbed
from sensorprint import read_photo
from sensorprint.runtime.executor import Threads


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


def _phone_roles(bench: Bench) -> tuple[Folders, str]:
    if not bench.phone:
        return bench.photos(), bench.label
    files = sorted(bench.phone.iterdir())[:110]
    return {"reference": files[:60:2], "private": files[1:60:2], "public": files[60:]}, "real"


def described(roles: Folders) -> str:
    photos = enrolled_photos(roles)
    height, width = read_photo(photos[0]).pixels.shape[:2]
    return f"{len(photos):,} photos of {width}×{height}"


def phone(bench: Bench) -> Iterator[Row]:
    roles, label = _phone_roles(bench)
    photos = enrolled_photos(roles)

    def enrolment(version: Bench, cores: int = CORES) -> tuple[float, str]:
        with version.enrolled(roles, cores=cores) as (camera, run):
            return run.processor, f"{_bytes(camera) / len(photos) / 1e6:.1f} MB"

    # Two cores slow each other down, and the decoding has only one. So both cases stand next to it.
    rounds = [(enrolment(bench), decoding_time(photos), enrolment(bench, 1)) for _ in range(bench.rounds)]
    (_, size), *_ = rounds[0]
    ours, decoding, scatter = middle([(each, floor) for (each, _), floor, _ in rounds])
    earlier = bench.before and enrolment(bench.before)
    files = sum(path.stat().st_size for path in photos) / len(photos)
    yield Row(
        f"`enroll` of {described(roles)}: processor time; disk for each ({label})",
        f"{seconds(ours)}; {size}",
        f"{against(ours, 'earlier', earlier[0])}; {earlier[1]}" if earlier else "",
        f"{against(ours, 'decoding with Pillow', decoding)}{scatter}; the file {files / 1e6:.1f} MB",
    )
    ours, decoding, scatter = middle([(each, floor) for _, floor, (each, _) in rounds])
    yield Row(
        "… on one core, as the decoding is", seconds(ours), "", against(ours, "the same", decoding) + scatter
    )


def _enrolment(bench: Bench, roles: Folders, cores: int, *, alone: bool = True) -> float:
    with bench.enrolled(roles, cores=cores, alone=alone) as (_, run):
        return run.wall


def _side_by_side(bench: Bench, roles: Folders) -> float:
    """The seconds for each of two enrolments that have a core each and share nothing but the machine."""

    def on(core: int) -> float:
        os.sched_setaffinity(0, [core])
        return _enrolment(replace(bench, scratch=bench.scratch / f"core-{core}"), roles, 1, alone=False)

    both = sorted(os.sched_getaffinity(0))[:2]
    return undisturbed(lambda: statistics.mean(Threads(2).map(on, both)) / 2, 2)


def cores(bench: Bench) -> Iterator[Row]:
    if CORES < 2:
        yield Row("`enroll` on two cores", "not measured: there is only one")
        return
    small = bench.simulated(*bench.pick(((256, 256), 20, 250, 730, 0), ((128, 128), 10, 20, 30, 0)))
    cases = [_phone_roles(bench)] * bool(bench.phone) + [(bench.photos(), bench.label), (small, "simulated")]
    for roles, label in cases:
        rounds = [
            (_enrolment(bench, roles, 1), _enrolment(bench, roles, 2), _side_by_side(bench, roles))
            for _ in range(bench.rounds)
        ]
        one, two, scatter = middle([(alone, shared) for alone, shared, _ in rounds])
        most = statistics.median(alone / apart for alone, _, apart in rounds)
        what = f"`enroll` of {described(roles)} on two cores ({label})"
        yield Row(what, seconds(two), against(two, "one core", one) + scatter, f"two apart: {most:.2f}×")
