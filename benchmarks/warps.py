"""What the search for warps costs: steady, warped and foreign photos, beside an earlier version."""

import statistics
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Row, Run, seconds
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


def _row(what: str, pairs: list[list[Run]], each: int = 1) -> Row:
    """`pairs` hold this version's run and, if there is one, the earlier version's."""
    times = [statistics.median(run.wall for run in runs) / each for runs in zip(*pairs, strict=True)]
    if len(times) == 1:
        return Row(what, seconds(times[0]))
    ratios = sorted(ours.wall / theirs.wall for ours, theirs in pairs)
    spread = f" ({ratios[0]:.2f} to {ratios[-1]:.2f} in {len(pairs)} pairs)" if len(pairs) > 1 else ""
    result = f"{statistics.median(ratios):.2f} times as long{spread}"
    return Row(what, seconds(times[0]), f"earlier version {seconds(times[1])}", result)


def warps(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((3000, 4000), (128, 128))
    roles = bench.simulated(shape, *bench.pick((12, 20, 28, 12), (10, 20, 20, 2)))
    kinds = _questioned(bench, roles["genuine"], shape)
    versions = [bench]
    if bench.earlier:
        (bench.scratch / "earlier").mkdir()
        versions.append(replace(bench, source=bench.earlier / "src", scratch=bench.scratch / "earlier"))
        versions[1].compile()
    with ExitStack() as stack:
        cameras, runs = zip(*(stack.enter_context(each.enrolled(roles)) for each in versions), strict=True)
        enrolled = sum(map(len, roles.values())) - len(roles["genuine"])
        yield _row(f"`enroll` of {enrolled} photos of {shape[1]}×{shape[0]} (simulated)", [list(runs)])
        for kind, photos in kinds.items():
            # The first round compiles what only this kind needs.
            _, *pairs = (
                [
                    each.run("examine", camera, "--json", *photos, *([] if each.source else ["--no-search"]))
                    for each, camera in zip(versions, cameras, strict=True)
                ]
                for _ in range(bench.pick(3, 2))
            )
            what = f"… `examine --no-search`, each of {len(photos)} {kind} photos ({pairs[0][0].verdicts()})"
            yield _row(what, pairs, len(photos))
