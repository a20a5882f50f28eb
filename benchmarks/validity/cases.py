"""A camera's photos in their roles, enrolled and examined as `enroll` and `examine --no-search` do it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks.bench import evenly
from benchmarks.reliability.sets import SETS, files_of
from sensorprint import PhotoResult, attack, read_photo
from sensorprint.attack.forger import Forger
from sensorprint.camera.camera import Camera
from sensorprint.examination.steps import Examiner, Options
from sensorprint.geometry.placement import Size, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.lab.cameras import ALONE, attribution_test, enroll_cast
from sensorprint.lab.sources import Cast, Counts, Split, deal
from sensorprint.photos.inputs import Input
from sensorprint.report.sentences.reasons import worded
from sensorprint.roles import ROLES

CENTRE = (1536, 1024)
QUALITY = 92
_COUNTS = {"seneca": Counts(20, 20, 0, 30, 96, 0), "caliterra": Counts(12, 16, 0, 27, 20, 0)}


@dataclass(frozen=True)
class Library:
    """The real photos. Their centres are decoded once, and kept in `work`."""

    photos: Path
    sets: Path
    work: Path

    def centres(self, name: str) -> np.ndarray:
        """Those of a camera's photos of the commonest size, in order of time."""
        path = self.work / f"{name}.npy"
        if not path.exists():
            found = [_centre(file) for file in self._files(name)]
            ((frame, _),) = Counter(size for size, _ in found).most_common(1)
            np.save(
                partial := path.with_suffix(".partial.npy"), [cut for size, cut in found if size == frame]
            )
            partial.replace(path)
        return np.load(path, mmap_mode="r")

    def _files(self, name: str) -> list[Path]:
        if name in SETS:
            return files_of(self.sets, name)
        folders = [self.photos / name / role for role in (*ROLES, "genuine")]
        found = (path for each in filter(Path.is_dir, [*folders]) for path in each.iterdir())
        return sorted(found, key=lambda path: path.name) or sorted((self.photos / name).iterdir())

    def cast(
        self,
        name: str,
        size: Size,
        split: Split = "time",
        seed: int = 0,
        corner: tuple[int, int] | None = None,
    ) -> Cast:
        """The part of that `size` at a `corner` of the centres; by default their middle."""
        own, counts = self.centres(name), _COUNTS.get(name) or SETS[name].counts
        others = self.centres("canon-xsi" if name in SETS and name != "canon-xsi" else "lewis")
        x, y = corner or Geometry.choose(CENTRE, size).region[:2]

        def cut(photos: Iterable[np.ndarray]) -> list[np.ndarray]:
            return [np.array(each[y : y + size[1], x : x + size[0]]) for each in photos]

        dealt = deal(len(own), counts, split, np.random.default_rng(seed))
        roles = (cut(own[index] for index in role) for role in dealt)
        return Cast(name, size[::-1], 3, *roles, cut(evenly(list(others), 6)))


def _centre(file: Path) -> tuple[Size, np.ndarray]:
    pixels = read_photo(file).pixels
    return size_of(pixels), Geometry.choose(size_of(pixels), CENTRE).cut(pixels).copy()


@dataclass(frozen=True, eq=False)
class Case:
    """A cast, and the camera that its photos make."""

    cast: Cast

    @cached_property
    def camera(self) -> Camera:
        camera = enroll_cast(self.cast)
        assert camera is not None, "Every reference photo is blank."
        return camera

    def examine(self, photos: Iterable[np.ndarray], pfa: float = 0.001) -> list[PhotoResult]:
        found = Examiner(self.camera, ALONE, Options(pfa)).conclusions([Input("", each) for each in photos])
        return [worded(conclusion, self.camera) for conclusion in found]

    def forged(self, estimate: np.ndarray, quality: int | None = QUALITY) -> list[np.ndarray]:
        """Each foreign photo, with the estimate planted until it matches as a genuine photo would."""
        test = attribution_test(self.camera, self.cast)
        found = Forger(aim="rho", quality=quality).forge(self.cast.foreign, [estimate], test)
        return [planted.pixels for _, _, planted in found if planted and planted.alpha > 0]

    def forged_from(self, stolen: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The ordinary forgeries from these photos."""
        return self.forged(attack.estimate(stolen))
