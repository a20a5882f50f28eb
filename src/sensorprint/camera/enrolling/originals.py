"""The whole of an enrolled photo, read from the original that the camera keeps."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.camera import provenance
from sensorprint.camera.fingerprinting import estimate_from
from sensorprint.errors import CameraError, PhotoError
from sensorprint.executor import Work
from sensorprint.geometry.placement import size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.photos import Photo
from sensorprint.photos.inputs import Input
from sensorprint.photos.read import decode_photo
from sensorprint.store.index import ORIGINAL, Entry
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob, Shelf

# Summing a larger frame would take more than 2 GB.
_MOST_PIXELS = 13_000_000


class Whole(NamedTuple):
    """Upright pixels and where they lie. They have `drifted` if the decoder gave others at enrolment."""

    pixels: np.ndarray
    window: Window
    is_copy: bool = False
    drifted: bool = False


def read_whole(shelf: Shelf, geometry: Geometry, entry: Entry) -> Whole:
    """All that is kept of a photo: its original, or else its region."""
    region = Window.of_box(geometry.region)
    if ORIGINAL not in entry.arrays:
        return Whole(entry.array(shelf, "pixels"), region)
    original, window = entry.array(shelf, ORIGINAL), entry.window(geometry.frame)
    try:
        stored = decode_photo(entry.path, original.tobytes()).pixels if original.ndim == 1 else original
        if entry.placement.turned(size_of(stored)) != window.size:
            raise PhotoError(f"{entry.path}: it now decodes to another size.")
    except PhotoError as error:
        raise CameraError(
            f"A cropped or resized photo needs the camera's originals, and one cannot be read. {error} "
            "Install the decoders that `sensorprint info --json` lists for it, or use --no-search."
        ) from error
    pixels = np.ascontiguousarray(entry.placement.upright(stored))
    drifted = entry.versions != provenance.versions() and not np.array_equal(
        region.render(pixels, window), entry.array(shelf, "pixels")
    )
    return Whole(pixels, window, entry.size is not None, drifted)


def wide_fingerprint(
    references: Sequence[Entry], shelf: Shelf, geometry: Geometry, work: Work, *, into: Shelf
) -> tuple[Blob, Geometry] | None:
    """A fingerprint of more than the region, to search in. None if the reference photos hold no more."""
    (width, height), area = geometry.frame, geometry.frame[0] * geometry.frame[1]
    share = min(1.0, (_MOST_PIXELS / area) ** 0.5)
    wide = Geometry.choose(geometry.frame, (int(share * width), int(share * height)))
    if wide.region[2] * wide.region[3] <= geometry.region[2] * geometry.region[3]:
        return None
    if any(ORIGINAL not in entry.arrays for entry in references):
        return None
    key = digest("wide", provenance.METHOD, [(entry.arrays[ORIGINAL], entry.kept) for entry in references])
    if not (receipt := into.recall(key)):
        photos = [Input(entry.path, partial(_as_photo, shelf, geometry, entry)) for entry in references]
        kept = {photo for photo, entry in zip(photos, references, strict=True) if entry.kept}
        estimate = estimate_from(photos, wide.region[2:], work, enrolled=True, kept=kept)
        receipt = {"arrays": {"fingerprint": into.put(estimate.fingerprint.values)}}
        into.note(key, receipt["arrays"])
    return receipt["arrays"]["fingerprint"], wide


def _as_photo(shelf: Shelf, geometry: Geometry, entry: Entry) -> Photo:
    return Photo(entry.path, read_whole(shelf, geometry, entry).pixels, entry.sha256, "array", {}, ())
