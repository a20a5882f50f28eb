"""The peak memory of every command, on photos of 50 megapixels, and of a search in one of 200."""

import shutil
from collections.abc import Iterator

import numpy as np

from benchmarks.bench import Bench, Row, gigabytes
from sensorprint import SimulatedCamera, read_photo
from sensorprint.photos import write_photo
from sensorprint.store.cache import VARIABLE


def memory(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((6120, 8160), (384, 512))
    for name, crop in (
        (f"Peak memory of any command, photos of {shape[1]}×{shape[0]} (simulated)", ()),
        ("… with `--crop full`", ("--crop", "full")),
    ):
        peaks: dict[str, int] = {}
        for command, peak in _peaks(bench, shape, crop):
            peaks[command] = max(peak, peaks.get(command, 0))
        each = ", ".join(f"{command} {peak / 1e9:.2f}" for command, peak in peaks.items())
        yield Row(name, gigabytes(max(peaks.values())), each)
    yield _huge_search(bench)


def _huge_search(bench: Bench) -> Row:
    """Another camera's photo, which is searched to the end."""
    small, tiles = bench.pick((1020, 1020), (384, 512)), bench.pick((12, 16), (2, 3))
    path, size = bench.scratch / "huge.jpg", f"{small[1] * tiles[1]}×{small[0] * tiles[0]}"
    write_photo(path, np.tile(SimulatedCamera(small, seed=2).photo(0), (*tiles, 1)))
    with bench.enrolled(bench.simulated(small, 4, 8, 6, 4)) as (camera, _):
        calls = ("examine", camera, path), ("match", path, "--against", camera, "--search")
        peak = max(bench.run(*call).memory for call in calls)
    path.unlink()
    return Row(f"Peak memory of a search in a photo of {size} (simulated)", gigabytes(peak))


def _peaks(bench: Bench, shape: tuple[int, int], crop: tuple[str, ...]) -> Iterator[tuple[str, int]]:
    """Each command with its bytes, in the ways that need most."""
    roles, out = bench.simulated(shape, 4, 8, 6, 4), bench.scratch / "memory"
    genuine = roles["genuine"]
    foreign, cropped = (bench.work / f"{name}-{shape[1]}.jpg" for name in ("foreign", "cropped"))
    if not cropped.exists():
        write_photo(foreign, SimulatedCamera(shape, seed=2).photo(0))
        write_photo(cropped, read_photo(genuine[0]).pixels[shape[0] // 10 :, shape[1] // 10 :])
    with bench.enrolled(roles, *crop) as (camera, enrolment):
        yield "enroll", enrolment.memory
        aimed = "--camera", camera, "--stolen", *roles["public"]
        written = "--maps", out / "maps", "--report", out / "report.html"
        calls = [
            ("examine", camera, *genuine, foreign, cropped, *written),
            ("fingerprint", *roles["reference"], *crop, "-o", out / "fingerprint.npz"),
            ("match", *genuine[:2], foreign, cropped, "--against", camera, "--search"),
            ("forge", foreign, genuine[0], *aimed, "-o", out / "forged"),
            ("forge", foreign, *aimed, "--launder", "--attack", "low-variance", "-o", out / "laundered"),
            ("forge", foreign, *aimed, "--own", *genuine[:2], "--quality", 95, "-o", out / "own"),
            ("info", camera, "--verify"),
        ]
        for call in calls if crop else [*calls, ("group", *genuine, foreign)]:
            yield call[0], bench.run(*call, **{VARIABLE: str(out / "cache")}).memory
    shutil.rmtree(out)
