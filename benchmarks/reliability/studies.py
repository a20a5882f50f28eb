"""What is measured: each study is one camera, region and way of dealing the roles."""

from dataclasses import astuple, dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.reliability.sets import SETS, files_of, foreign_files
from benchmarks.reliability.tasks import ATTACKS, COMPRESSED, LOSSLESS, MATCHING, Task, run_task
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import Geometry
from sensorprint.lab.records import Arrays, Steps
from sensorprint.lab.sources import Counts, Folders, Simulator, Source, Split, Tiles
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import InTurn

SIMULATED = "simulator"
SPLITS: tuple[Split, ...] = ("random", "time")
FULL = (1536, 1024)
CENTRE = (0, 0)
SET_TILE, SET_TILES = (384, 384), 12
# None of the product's constants was chosen with this seed's deals.
SEED = 7000

# Reference, private, threshold, public, genuine and foreign photos.
MANY_GENUINE = {
    "seneca": Counts(20, 30, 0, 60, 56, 0),
    "caliterra": Counts(9, 13, 0, 27, 26, 0),
    "lewis": Counts(4, 8, 0, 8, 4, 0),
    SIMULATED: Counts(20, 30, 0, 60, 56, 0),
}
CASE = {
    "seneca": Counts(30, 40, 0, 70, 26, 24),
    "caliterra": Counts(15, 20, 0, 30, 10, 24),
    SIMULATED: Counts(30, 40, 0, 70, 26, 24),
}


@dataclass(frozen=True)
class Study:
    """`cameras` is the most tiles, or the simulated cameras, in each of `deals` deals of the roles.

    With a `size` of `CENTRE`, the camera is the region that `enroll` takes by default.
    """

    part: str
    camera: str
    size: Size
    counts: Counts
    split: Split = "random"
    cameras: int | None = None
    deals: int = 1
    task: Task = field(default_factory=Task)

    @property
    def label(self) -> str:
        return "simulated" if self.camera == SIMULATED else f"{self.camera} (real)"

    @property
    def region(self) -> str:
        return "{}×{}".format(*self.size)

    @property
    def roles(self) -> str:
        return f"{self.counts.reference}/{self.counts.private}/{self.counts.public}"


def studies() -> list[Study]:
    """Every study of the page."""
    found = []
    for name, each in SETS.items():
        task = Task(foreign=True, warped=10, forgers={MATCHING: (each.counts.public,)})
        found.append(Study("sets", name, CENTRE, each.counts, "time", task=task))
        found.append(Study("set tiles", name, SET_TILE, replace(each.counts, foreign=0), "time", SET_TILES))
    for split in SPLITS:
        for camera, size, cameras, deals in (
            ("seneca", (128, 128), None, 1),
            ("caliterra", (128, 128), None, 1),
            ("lewis", (128, 128), None, 1),
            ("seneca", (640, 448), None, 2),
            ("caliterra", (640, 448), None, 2),
            ("lewis", (640, 448), None, 4),
            ("seneca", FULL, None, 1),
            ("caliterra", FULL, None, 2),
            (SIMULATED, (128, 128), 24, 1),
            (SIMULATED, (640, 448), 3, 1),
        ):
            counts = MANY_GENUINE[camera]
            found.append(Study("alarms", camera, size, counts, split, cameras, deals, Task(degraded=True)))
    for camera, side, cameras, foreign in (
        ("seneca", 128, 48, 6),
        ("caliterra", 64, 96, 4),
        (SIMULATED, 128, 24, 8),
    ):
        counts = replace(CASE[camera], foreign=foreign)
        stolen = (1, 2, 4, 8, 16, counts.public * 2 // 3, counts.public)
        for split, some in (("random", stolen), ("time", stolen[-1:])):
            task = Task(forgers={LOSSLESS: some, COMPRESSED: some})
            found.append(Study("power", camera, (side, side), counts, split, cameras, task=task))
    for camera, size, cameras, counts in (
        ("seneca", FULL, 1, CASE["seneca"]),
        ("caliterra", FULL, 1, CASE["caliterra"]),
        ("seneca", (256, 256), 24, replace(CASE["seneca"], foreign=6)),
        (SIMULATED, (640, 448), 2, Counts(30, 40, 0, 300, 100, 20)),
    ):
        task = Task(forgers=dict.fromkeys(ATTACKS, (counts.public,)))
        found.append(Study("attacks", camera, size, counts, cameras=cameras, task=task))
    return found


@cache
def _folders(photos: Path, sets: Path, camera: str) -> Folders:
    if camera in SETS:
        return Folders(files_of(sets, camera), foreign_files(sets, camera), executor=InTurn())
    if camera == "lewis":
        return Folders(photos / camera, photos / "caliterra/genuine")
    roles = [photos / camera / role for role in (*ROLES, "genuine")]
    return Folders(roles, photos / "lewis")


def _source(study: Study, photos: Path, sets: Path) -> tuple[Source, Size]:
    if study.camera == SIMULATED:
        return Simulator(count=study.cameras or 1, flats=False), study.size
    folders = _folders(photos, sets, study.camera)
    if study.size == CENTRE:
        return folders, Geometry.choose(folders.frame).region[2:]
    return Tiles(folders, study.cameras), study.size


def run(study: Study, photos: Path, sets: Path, work: Path | None) -> np.ndarray:
    """The study's trials. With a `work` folder, a finished study is not run again."""
    return Steps(work).once(repr((SEED, astuple(study))), partial(_trials, study, photos, sets))["trials"]


def _trials(study: Study, photos: Path, sets: Path) -> Arrays:
    source, size = _source(study, photos, sets)
    with threadpool_limits(1):
        parts = [
            run_task(cast, replace(study.task, seed=number))
            for deal in range(study.deals)
            for number, cast in enumerate(
                source.casts(size, study.counts, split=study.split, seed=SEED + deal)
            )
        ]
    return {"trials": np.concatenate(parts)}
