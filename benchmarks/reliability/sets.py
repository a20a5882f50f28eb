"""The whole photo sets of real phones and cameras: who made each, and what part it played."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.bench import evenly
from sensorprint.lab.sources import Counts
from sensorprint.roles import MINIMUM

FOREIGN_PHOTOS = 10


@dataclass(frozen=True)
class PhotoSet:
    """`design` says that constants were chosen on it. `sibling` is the set of another unit of its model."""

    camera: str
    repository: str
    licence: str
    photos: int
    design: bool = False
    sibling: str | None = None

    @property
    def address(self) -> str:
        return f"https://github.com/{self.repository}"

    @property
    def counts(self) -> Counts:
        """A fifth of the photos are reference and a quarter private; the rest are public or questioned."""
        reference, private = min(self.photos // 5, 30), max(self.photos // 4, MINIMUM["private"])
        genuine = (self.photos - reference - private) * 9 // 20
        return Counts(
            reference, private, 0, self.photos - reference - private - genuine, genuine, FOREIGN_PHOTOS
        )


_VIVO = "ZhngQ1/Camera-Fingerprint-Removal-Using-Neural-Networks"
# `photos` counts those of the set's commonest size.
SETS = {
    "iphone11": PhotoSet("iPhone 11", "Promethaes/Photogrammatry", "GPL-3", 153, True, "iphone11-other"),
    "iphone11-other": PhotoSet(
        "another iPhone 11", "myc32/camera-calibration-tools", "none stated", 31, sibling="iphone11"
    ),
    "pixel": PhotoSet("Google Pixel", "BritishMuseumDH/brickstamp", "CC BY-NC-SA 4.0", 33, True),
    "oneplus": PhotoSet("OnePlus 3", "BritishMuseumDH/asclepius", "CC BY-NC-SA", 124, True),
    "redmi": PhotoSet("Redmi Note 8", "manand881/Conch", "MIT", 88),
    "galaxy-s5-mini": PhotoSet("Samsung SM-G800F", "tomwhite/set-game", "Apache-2.0", 41, True),
    "vivo": PhotoSet("vivo iQOO U1x", _VIVO, "none stated", 32, sibling="vivo-other"),
    "vivo-other": PhotoSet("probably another vivo iQOO U1x", _VIVO, "none stated", 22, sibling="vivo"),
    "coolpix": PhotoSet("Nikon P330", "BritishMuseumDH/brickstamp", "CC BY-NC-SA 4.0", 74, True),
    "canon-600d": PhotoSet("Canon 600D", "MicroPasts/socketed-axe-version2", "CC BY 4.0", 52),
    "canon-xsi": PhotoSet("Canon XSi", "OpenDroneMap/odm_data_copr", "CC BY-SA", 41),
}


def foreign_files(sets: Path, name: str) -> list[Path]:
    """Photos of another camera, to forge with this set's fingerprint."""
    return evenly(files_of(sets, "iphone11" if name == "canon-xsi" else "canon-xsi"), FOREIGN_PHOTOS)


def files_of(sets: Path, name: str) -> list[Path]:
    """A set's photos, in order of time."""
    return sorted((sets / name).iterdir())
