"""How the time and memory of `group` grow with the album."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Row, seconds
from sensorprint import SimulatedCamera
from sensorprint.executor import Threads
from sensorprint.photos import write_photo

CAMERAS = 10


def _album(bench: Bench, count: int, shape: tuple[int, int]) -> Path:
    cameras = [SimulatedCamera(shape, seed=seed) for seed in range(CAMERAS)]
    folder = bench.work / f"album-{count}-{shape[1]}x{shape[0]}"

    def shoot(number: int) -> None:
        if not (path := folder / f"{number % CAMERAS}-{number:05}.jpg").exists():
            write_photo(path, cameras[number % CAMERAS].photo(number // CAMERAS))

    list(Threads().map(shoot, range(count)))
    return folder


def grouping(bench: Bench) -> Iterator[Row]:
    shape, first = bench.pick((480, 640), (128, 128)), None
    bench.run("group", _album(bench, 2 * CAMERAS, shape))
    for count in bench.pick((500, 5000), (30, 60)):
        run = bench.run("group", _album(bench, count, shape), "--json")
        found = [(each["group"], Path(each["path"]).name[0]) for each in json.loads(run.out)["results"]]
        placed = [pair for pair in found if pair[0]]
        groups = len({number for number, _ in placed})
        outcome = f"{len(placed):,} in {groups} groups, {len(set(placed)) - groups} mixed"
        first = first or run
        growth = f"; {run.wall / first.wall:.1f} times as long" if run is not first else ""
        what = f"`group` of {count:,} photos of {shape[1]}×{shape[0]} from {CAMERAS} cameras (simulated)"
        yield Row(what, f"{seconds(run.wall)}, {run.memory / 1e6:,.0f} MB", result=outcome + growth)
