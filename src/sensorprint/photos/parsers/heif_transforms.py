"""The crop, rotation and mirroring that a HEIC or AVIF file tells a viewer to apply."""

import math
import struct
from fractions import Fraction

import numpy as np

from sensorprint.photos.decoded import crop_note, damaged
from sensorprint.photos.parsers.heif import Item

_LARGEST_BLOCK = 64


def as_shown(samples: np.ndarray, item: Item) -> np.ndarray:
    """A view of the coded samples as a viewer shows them."""
    for name, body in item.properties:
        if name == b"clap":
            width, height, right, down = _fractions(body)
            samples = samples[_span(samples.shape[0], height, down), _span(samples.shape[1], width, right)]
        else:
            samples = _turned(samples, name, body, 1)
    return samples


def turned_back(shown: np.ndarray, item: Item) -> np.ndarray:
    """What a viewer shows, in the sensor's orientation."""
    for name, body in reversed(item.properties):
        shown = _turned(shown, name, body, -1)
    return shown


def crop_notes(item: Item, shown: tuple[int, ...]) -> list[str]:
    """A note if the picture is cropped, unless only of what an encoder adds to fill its last blocks."""
    properties = dict(item.properties)
    if b"clap" not in properties or b"ispe" not in properties:
        return []
    width, height = struct.unpack_from(">II", properties[b"ispe"], 4)
    *_, right, down = _fractions(properties[b"clap"])
    hidden = (width - shown[1], right), (height - shown[0], down)
    if all(pixels < _LARGEST_BLOCK and offset + pixels / 2 < 1 for pixels, offset in hidden):
        return []
    return [crop_note((height, width), shown)]


def _turned(samples: np.ndarray, name: bytes, body: memoryview, direction: int) -> np.ndarray:
    if name == b"irot":
        return np.rot90(samples, direction * (body[0] & 3))
    return np.flip(samples, axis=body[0] & 1) if name == b"imir" else samples


def _fractions(body: memoryview) -> list[Fraction]:
    """A crop's width and height, and how far its centre lies to the right of and below the picture's."""
    numbers = struct.unpack_from(">IIIIiIiI", body)
    if not all(numbers[1::2]):
        raise damaged("crop", "it divides by zero")
    return [*map(Fraction, numbers[::2], numbers[1::2])]


def _span(whole: int, length: Fraction, offset: Fraction) -> slice:
    start = math.floor(offset + (whole - length) / 2)
    stop = start + round(length)
    # Viewers differ over such a crop, so there is no one picture to test.
    if not 0 <= start < stop <= whole:
        raise damaged("crop", "it reaches outside the picture")
    return slice(start, stop)
