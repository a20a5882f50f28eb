"""How the time and memory of `group` grow with the album."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Row, against, gigabytes, seconds
from sensorprint import SimulatedCamera
from sensorprint.photos import write_photo
from sensorprint.runtime.executor import Threads

CAMERAS = 10


def album(bench: Bench, count: int) -> Path:
    """A folder of photos whose names start with their camera's number."""
    shape = bench.pick((480, 640), (128, 128))
    cameras = [SimulatedCamera(shape, seed=seed) for seed in range(CAMERAS)]
    folder = bench.work / f"album-{count}-{shape[1]}x{shape[0]}"

    def shoot(number: int) -> None:
        if not (path := folder / f"{number % CAMERAS}-{number:05}.jpg").exists():
            write_photo(path, cameras[number % CAMERAS].photo(number // CAMERAS))

    list(Threads().map(shoot, range(count)))
    return folder


def grouping(bench: Bench) -> Iterator[Row]:
    counts = bench.pick((500, 5000), (30, 60))
    bench.run("group", album(bench, 2 * CAMERAS))
    few, many = (bench.run("group", album(bench, count), "--json") for count in counts)
    found = [(each["group"], Path(each["path"]).name[0]) for each in json.loads(many.out)["results"]]
    placed = [pair for pair in found if pair[0]]
    groups = len({number for number, _ in placed})
    yield Row(
        f"`group` of {counts[1]:,} photos of 640×480 from {CAMERAS} cameras (simulated; {len(placed):,} in "
        f"{groups} groups, {len(set(placed)) - groups} mixed)",
        f"{seconds(many.wall)}, {gigabytes(many.memory)}",
        against(many.wall, f"{counts[0]} photos", few.wall),
    )
