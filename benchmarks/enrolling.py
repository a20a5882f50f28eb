"""`enroll` as a whole process: a phone's originals against their decoding, and one core against two."""

import time
from collections.abc import Iterator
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

    def enrolment(version: Bench) -> tuple[float, str]:
        with version.enrolled(roles) as (camera, run):
            return run.processor, f"{_bytes(camera) / len(photos) / 1e6:.1f} MB"

    rounds = [(enrolment(bench), decoding_time(photos)) for _ in range(bench.rounds)]
    (_, size), _ = rounds[0]
    ours, decoding, scatter = middle([(each, floor) for (each, _), floor in rounds])
    earlier = bench.before and enrolment(bench.before)
    yield Row(
        f"`enroll` of {described(roles)}, processor time ({label})",
        seconds(ours),
        against(ours, "earlier", earlier[0]) if earlier else "",
        against(ours, "Pillow's decoding", decoding) + scatter,
    )
    files = f"the files {sum(path.stat().st_size for path in photos) / len(photos) / 1e6:.1f} MB"
    yield Row("… disk for each", size, f"earlier {earlier[1]}" if earlier else "", files)


def _enrolment(bench: Bench, roles: Folders, cores: int) -> float:
    with bench.enrolled(roles, cores=cores) as (_, run):
        return run.wall


def cores(bench: Bench) -> Iterator[Row]:
    if CORES < 2:
        yield Row("`enroll` on two cores", "not measured: there is only one")
        return
    small = bench.simulated(*bench.pick(((256, 256), 20, 250, 730, 0), ((128, 128), 10, 20, 30, 0)))
    cases = [_phone_roles(bench)] * bool(bench.phone) + [(bench.photos(), bench.label), (small, "simulated")]
    for roles, label in cases:
        pairs = [(_enrolment(bench, roles, 1), _enrolment(bench, roles, 2)) for _ in range(bench.rounds)]
        one, two, scatter = middle(pairs)
        what = f"`enroll` of {described(roles)} on two cores ({label})"
        yield Row(what, seconds(two), against(two, "one core", one) + scatter)
