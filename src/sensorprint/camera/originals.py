"""An enrolled photo's pixels: read from what the camera keeps, and edited as a circulating photo was."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensorprint.attack import saved
from sensorprint.errors import CameraError, PhotoError
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.noise.score import measure_compression
from sensorprint.photos.read import decode_photo, versions
from sensorprint.store.encoding import crc32
from sensorprint.store.index import Entry
from sensorprint.store.layout import ORIGINAL, PIXELS
from sensorprint.store.storage import Storage

# Qualities are rounded to this, so that photos from one site share a view.
QUALITY_STEP = 5
LOWEST_QUALITY = 30


class Original(NamedTuple):
    """All that is kept of a photo, upright. It has `drifted` if it decoded otherwise at enrolment."""

    pixels: np.ndarray
    placement: Placement
    is_copy: bool = False
    drifted: bool = False


@dataclass(frozen=True)
class Edit:
    """A frame was cut and resized to an upright `placement`, and saved as JPEG of `quality`, if any."""

    placement: Placement
    quality: int | None

    def apply(self, photo: Original) -> np.ndarray:
        """An enrolled photo after this edit. A copy at this very scale has had its own compression."""
        pixels = self.placement.render(photo.pixels, photo.placement)
        as_published = photo.is_copy and np.isclose(photo.placement.scale, self.placement.scale)
        return pixels if as_published else saved(pixels, self.quality)


def jpeg_quality(pixels: np.ndarray) -> int | None:
    """The rounded quality that a photo's pixels show, on the grid that starts at their corner."""
    quality = QUALITY_STEP * round(measure_compression(pixels).quality / QUALITY_STEP)
    return None if quality >= 100 else max(quality, LOWEST_QUALITY)


def checksum(region: np.ndarray) -> int:
    """Shows whether a later decoder gives the same pixels."""
    return crc32(np.ascontiguousarray(region).data.cast("B"))


def read_original(storage: Storage, geometry: Geometry, entry: Entry) -> Original:
    """A photo's whole picture, or else its region."""
    if ORIGINAL not in entry.arrays:
        return Original(entry.array(storage, PIXELS), geometry.placement)
    placement = entry.placement(geometry.frame)
    pixels = placement.picture(_decoded(storage, entry, placement))
    other_decoders = entry.versions != versions() and entry.crc is not None
    drifted = other_decoders and checksum(geometry.placement.render(pixels, placement)) != entry.crc
    return Original(pixels, placement, entry.copy is not None, drifted)


def read_region(storage: Storage, geometry: Geometry, entry: Entry) -> np.ndarray:
    """A photo's pixels in the camera's region."""
    if PIXELS in entry.arrays:
        return entry.array(storage, PIXELS)
    placement = entry.placement(geometry.frame)
    return region_of(_decoded(storage, entry, placement), placement, geometry)


def region_of(pixels: np.ndarray, placement: Placement, geometry: Geometry) -> np.ndarray:
    """The region in a file's pixels. An edited copy is resampled onto it."""
    if geometry.is_frame(placement) and placement.box[2:] == size_of(pixels):
        return placement.cut(pixels, geometry.region)
    return geometry.placement.render(placement.picture(pixels), placement)


def _decoded(storage: Storage, entry: Entry, placement: Placement) -> np.ndarray:
    original = entry.array(storage, ORIGINAL)
    try:
        stored = decode_photo(entry.path, original.tobytes()).pixels if original.ndim == 1 else original
        if size_of(stored) != (entry.copy.size if entry.copy else placement.box[2:]):
            raise PhotoError(f"{entry.path}: it now decodes to another size.")
    except PhotoError as error:
        raise CameraError(
            f"This needs one of the camera's originals, and it cannot be read. {error} Install the decoders "
            "that `sensorprint info --json` lists for it, or withdraw the photo and enrol it again."
        ) from error
    return stored
