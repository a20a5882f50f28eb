"""An enrolled photo's pixels, read from the original that the camera keeps, or from its stored region."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.camera import provenance
from sensorprint.errors import CameraError, PhotoError
from sensorprint.geometry.placement import contiguous, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.photos import Photo
from sensorprint.photos.inputs import Input
from sensorprint.photos.read import decode_photo
from sensorprint.store.index import ORIGINAL, PIXELS, Entry
from sensorprint.store.sealing import crc32
from sensorprint.store.shelf import Shelf


class Whole(NamedTuple):
    """Upright pixels and where they lie. They have `drifted` if the decoder gave others at enrolment."""

    pixels: np.ndarray
    window: Window
    is_copy: bool = False
    drifted: bool = False


def checksum(region: np.ndarray) -> int:
    """Shows whether a later decoder gives the same pixels."""
    return crc32(np.ascontiguousarray(region).data.cast("B"))


def read_whole(shelf: Shelf, geometry: Geometry, entry: Entry) -> Whole:
    """All that is kept of a photo: its original, or else its region."""
    region = Window.of_box(geometry.region)
    if ORIGINAL not in entry.arrays:
        return Whole(entry.array(shelf, PIXELS), region)
    window = entry.window(geometry.frame)
    pixels = contiguous(entry.placement.upright(_decoded(shelf, entry, window)))
    other_decoders = entry.versions != provenance.versions() and entry.crc is not None
    drifted = other_decoders and checksum(region.render(pixels, window)) != entry.crc
    return Whole(pixels, window, entry.size is not None, drifted)


def read_region(shelf: Shelf, geometry: Geometry, entry: Entry) -> np.ndarray:
    """A photo's pixels in the camera's region."""
    if PIXELS in entry.arrays:
        return entry.array(shelf, PIXELS)
    if entry.size is None:
        return entry.placement.cut(_decoded(shelf, entry, entry.window(geometry.frame)), geometry.region)
    whole = read_whole(shelf, geometry, entry)
    return Window.of_box(geometry.region).render(whole.pixels, whole.window)


def as_input(shelf: Shelf, geometry: Geometry, entry: Entry, *, whole: bool) -> Input:
    """An enrolled photo's region, or the `whole` of it, as a photo of its own."""
    return Input(entry.path, partial(_as_photo, shelf, geometry, entry, whole))


def _as_photo(shelf: Shelf, geometry: Geometry, entry: Entry, whole: bool) -> Photo:
    pixels = read_whole(shelf, geometry, entry).pixels if whole else read_region(shelf, geometry, entry)
    return Photo(entry.path, pixels, entry.sha256, "array", {}, ())


def _decoded(shelf: Shelf, entry: Entry, window: Window) -> np.ndarray:
    original = entry.array(shelf, ORIGINAL)
    try:
        stored = decode_photo(entry.path, original.tobytes()).pixels if original.ndim == 1 else original
        if entry.placement.turned(size_of(stored)) != window.size:
            raise PhotoError(f"{entry.path}: it now decodes to another size.")
    except PhotoError as error:
        raise CameraError(
            f"This needs one of the camera's originals, and it cannot be read. {error} Install the decoders "
            "that `sensorprint info --json` lists for it, or withdraw the photo and enrol it again."
        ) from error
    return stored
