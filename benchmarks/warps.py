"""What the search for warps costs: steady, warped and foreign photos, beside an earlier version."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Row, against, seconds
from sensorprint import SimulatedCamera
from sensorprint.geometry.warp import Warp
from sensorprint.photos import read_photo, write_photo

WARP_PIXELS = 6


def _questioned(bench: Bench, steady: list[Path], shape: tuple[int, int]) -> dict[str, list[Path]]:
    other, rng = SimulatedCamera(shape, seed=2), np.random.default_rng(0)
    kinds = {"steady": steady, "warped": [], "foreign": []}
    for number, path in enumerate(steady):
        warped = Warp.drawn(rng, shape[::-1], WARP_PIXELS).draw(read_photo(path).pixels)
        for kind, pixels in (("warped", warped), ("foreign", other.photo(number))):
            kinds[kind].append(bench.scratch / f"{kind}-{number}.jpg")
            write_photo(kinds[kind][-1], np.clip(np.rint(pixels), 0, 255).astype(np.uint8))
    return kinds


def warps(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((3000, 4000), (128, 128))
    roles = bench.simulated(shape, *bench.pick((8, 10, 12, 8), (10, 20, 20, 2)))
    kinds, versions = _questioned(bench, roles["genuine"], shape), [*filter(None, (bench, bench.before))]
    with ExitStack() as stack:
        cameras = [stack.enter_context(each.enrolled(roles))[0] for each in versions]
        for kind, photos in kinds.items():
            # The first round compiles what only this kind needs.
            _, (ours, *theirs) = (
                [
                    each.run("examine", camera, "--json", *some, *([] if each.source else ["--no-search"]))
                    for each, camera in zip(versions, cameras, strict=True)
                ]
                for some in (photos[:1], photos)
            )
            what = f"`examine --no-search`, {kind} at {shape[1]}×{shape[0]} (simulated; {ours.verdicts()})"
            yield Row(what, seconds(ours.wall), *(against(ours.wall, "earlier", run.wall) for run in theirs))
