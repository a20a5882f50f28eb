"""Each real set as a case: a fingerprint from its earlier photos, and its later ones as exhibits."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import mode

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

import sensorprint
from benchmarks.bench import evenly
from benchmarks.reliability.sets import files_of
from benchmarks.validity.cases import CENTRE, Library
from sensorprint.attribution.scores import pce
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.method import METHOD
from sensorprint.noise.planes import pixel_luminance

PHONES = (
    *("iphone11", "galaxy-s5-mini", "pixel", "oneplus", "redmi", "iphone14", "iphonese2"),
    *("iphone11-other", "iphone7-live", "pixel6a", "vivo", "vivo-other"),
)
CAMERAS = ("coolpix", "canon-600d", "canon-xsi")
SIBLINGS = {"iphone11": "iphone11-other", "vivo": "vivo-other"}
SIBLINGS |= {other: name for name, other in SIBLINGS.items()}
# Each focal length gives another fingerprint, so only the commonest is used.
ZOOM_LENSES = ("coolpix",)
MOST_ENROLLED = 24


@dataclass(frozen=True)
class Sets:
    """The folders of the sets and of the shared `photos`, one to `work` in, and an `earlier` checkout."""

    root: Path
    photos: Path
    work: Path
    earlier: Path | None = None

    def centres(
        self, name: str, size: tuple[int, int], corner: tuple[int, int] | None = None
    ) -> list[np.ndarray]:
        """A part of each of a camera's photos, in order of time."""
        x, y = corner or Geometry.choose(CENTRE, size).region[:2]
        whole = Library(self.photos, self.root, self.work).centres(name)
        return [np.array(each[y : y + size[1], x : x + size[0]]) for each in whole]

    def run_earlier(self, *arguments: object) -> str:
        """What a command of the earlier version prints."""
        assert self.earlier is not None, "This study needs --earlier."
        command = [sys.executable, "-m", "sensorprint", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(self.earlier / "src")}
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    def enrolled(self, name: str) -> list[Path]:
        """Some of the earlier three fifths."""
        files = self._split(name)[0]
        return evenly(files, min(MOST_ENROLLED, len(files)))

    def later(self, name: str, most: int) -> list[Path]:
        files = self._split(name)[1]
        return evenly(files, min(most, len(files)))

    def _split(self, name: str) -> tuple[list[Path], list[Path]]:
        files = files_of(self.root, name)
        if name in ZOOM_LENSES:
            lengths = [Image.open(path).getexif().get_ifd(IFD.Exif)[Base.FocalLength] for path in files]
            files = [path for path, length in zip(files, lengths, strict=True) if length == mode(lengths)]
        return files[: len(files) * 3 // 5], files[len(files) * 3 // 5 :]

    def fingerprint(self, name: str) -> Path:
        """The file that `fingerprint` makes by default."""
        if not (path := self.work / f"{name}.npz").exists():
            sensorprint.write_fingerprint(
                path, sensorprint.fingerprint(self.enrolled(name), label=name).fingerprint
            )
        return path

    def upright(self, name: str, photo: Path) -> np.ndarray | None:
        """A photo's pixels on the sensor's; None if it does not match as it is."""
        pixels = sensorprint.read_photo(photo).pixels
        placement = sensorprint.match(pixels, self.fingerprint(name), search=False).results[0].placement
        return placement.picture(pixels) if placement else None


def matches_by_hand(pixels: np.ndarray, placement: Placement, fingerprint: sensorprint.Fingerprint) -> bool:
    """Whether an examiner who knew the exhibit's placement would get a decisive PCE there."""
    picture, whole = placement.picture(pixels), Placement.of_box((0, 0, *size_of(fingerprint.values)))
    expected = pixel_luminance(picture) * placement.render(fingerprint.values, whole)
    return pce(sensorprint.residual(picture), expected) >= METHOD.pce_decisive


def written(folder: Path, photos: list[np.ndarray]) -> Path:
    """A folder that holds just these photos."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for number, pixels in enumerate(photos):
        Image.fromarray(pixels).save(folder / f"{number:03}.png", compress_level=1)
    return folder


def table(header: list[str], rows: list[list[object]]) -> str:
    """In Markdown."""
    first, *lines = (f"| {' | '.join(map(str, row))} |" for row in [header, *rows])
    return "\n".join([first, "|" + "---|" * len(header), *lines])


def share(found: list[bool]) -> str:
    return f"{sum(found)} of {len(found)}" if found else "–"
