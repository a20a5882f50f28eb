"""Each real set as a case: a fingerprint from its earlier photos, and its later ones as exhibits."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sensorprint
from benchmarks.bench import evenly
from benchmarks.reliability.sets import files_of
from sensorprint.attribution.scores import pce
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.method import METHOD
from sensorprint.noise.planes import pixel_luminance

PHONES = (
    *("iphone11", "galaxy-s5-mini", "pixel", "oneplus", "redmi", "iphone14", "iphonese2"),
    *("iphone11-other", "iphone7-live", "pixel6a", "vivo", "vivo-other"),
)
CAMERAS = ("coolpix", "canon-600d", "canon-xsi")
SIBLINGS = {"iphone11": "iphone11-other", "vivo": "vivo-other"}
SIBLINGS |= {other: name for name, other in SIBLINGS.items()}
MOST_ENROLLED = 24


@dataclass(frozen=True)
class Sets:
    """The folder of the sets, one to `work` in, and perhaps a checkout of an `earlier` version."""

    root: Path
    work: Path
    earlier: Path | None = None

    def enrolled(self, name: str) -> list[Path]:
        """Some of the earlier three fifths."""
        files = self._split(name)[0]
        return evenly(files, min(MOST_ENROLLED, len(files)))

    def later(self, name: str, most: int) -> list[Path]:
        files = self._split(name)[1]
        return evenly(files, min(most, len(files)))

    def _split(self, name: str) -> tuple[list[Path], list[Path]]:
        files = files_of(self.root, name)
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


def table(header: list[str], rows: list[list[object]]) -> str:
    """In Markdown."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])


def share(found: list[bool]) -> str:
    return f"{sum(found)} of {len(found)}" if found else "–"
