"""HEIC and AVIF: as much of the primary picture as a viewer shows, in the sensor's orientation.

libheif always applies the container's crop, rotation and mirroring, and pillow-heif does not say which it
applied; libavif applies none. The EXIF tag need not repeat them, so they are read from the container's index.
"""

import io
import math
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from sensorprint.photos.formats.boxes import Box, boxes, exif_block
from sensorprint.photos.formats.decoded import (
    ANIMATION,
    SECTOR,
    Decoded,
    Refusal,
    check_size,
    crop_note,
    damaged,
    read_exif,
)

# HEVC escapes every third zero in a row, so this many occur only where a download or a recovery left a gap.
_HEVC_GAP = 16
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_LARGEST_BLOCK = 64


@dataclass
class Item:
    """A picture, a tile or a block of tags."""

    type: bytes = b""
    properties: list[Box] = field(default_factory=list)
    """In the order in which a viewer applies them."""
    extents: list[tuple[int, int]] = field(default_factory=list)
    """The start and end in the file of each piece of its data."""


def decode_heic(data: bytes) -> Decoded:
    """A HEIC's primary picture at its full depth."""
    import pillow_heif

    primary, _ = read_items(data, "HEIC", gap=_HEVC_GAP)
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    notes = ["The file holds several pictures; the primary one was used."] if len(file) > 1 else []
    metadata = read_exif(file.info.get("exif")) | {"decoder": f"libheif {pillow_heif.libheif_version()}"}
    try:
        samples = _turned_back(np.asarray(file[file.primary_index]), primary)
    except ValueError as error:
        if "Invalid image size" not in str(error):
            raise
        raise Refusal(
            "the size that its header states is not that of its coded picture, so the program that wrote it "
            "was at fault. Use the camera's original, or convert it with a current FFmpeg: "
            "`ffmpeg -i FILE photo.png`."
        ) from error
    return Decoded(
        samples, "HEIC", metadata, notes + _crop_notes(primary, samples.shape), file.info["bit_depth"]
    )


def decode_avif(data: bytes) -> Decoded:
    """An AVIF's primary picture at its full depth."""
    import imagecodecs

    if b"moov" in dict(boxes(data, "AVIF")) and data[8:12] != b"avif":
        raise Refusal(ANIMATION)
    primary, items = read_items(data, "AVIF", gap=SECTOR)
    samples = _turned_back(_as_shown(imagecodecs.avif_decode(data, 0), primary), primary)
    tags = next((item.extents[0] for item in items if item.type == b"Exif" and item.extents), (0, 0))
    metadata = {"decoder": imagecodecs.avif_version()} | read_exif(exif_block(data[slice(*tags)]))
    return Decoded(samples, "AVIF", metadata, _crop_notes(primary, samples.shape), _depth([primary, *items]))


def _depth(items: list[Item]) -> int | None:
    """A picture that is a grid of tiles has no codec settings of its own, but may state its depth."""
    for name, body in (box for item in items for box in item.properties):
        if name == b"pixi":
            return body[5]
        if name == b"av1C":
            return 8 if not body[2] & _HIGH_DEPTH else 12 if body[2] & _TWELVE_BITS else 10
    return None


def read_items(data: bytes, kind: str, *, gap: int) -> tuple[Item, list[Item]]:
    """The primary picture and all items, once their sizes are within the limit and their data is there.

    A run of `gap` zeros in a coded picture counts as missing data.
    """
    items: dict[int, Item] = defaultdict(Item)
    try:
        meta = dict(boxes(dict(boxes(data, kind))[b"meta"][4:], kind))
        for number, box in _properties(list(boxes(meta[b"iprp"], kind)), kind):
            items[number].properties.append(box)
            if box[0] == b"ispe":
                check_size(*struct.unpack_from(">II", box[1], 4))
        for number, start, end in _extents(_Fields(meta[b"iloc"])):
            items[number].extents.append((start, end))
        for _, entry in boxes(meta[b"iinf"][8 if meta[b"iinf"][0] else 6 :], kind):
            fields = _Fields(entry)
            number, _ = fields.take(4 if fields.version > 2 else 2), fields.take(2)
            items[number].type = fields.take(4).to_bytes(4, "big")
        primary = dict(items)[int.from_bytes(meta[b"pitm"][4:], "big")]
    except (KeyError, IndexError, struct.error) as error:
        raise damaged(kind, "its index describes no picture") from error
    coded = {extent for item in items.values() if item.type in (b"hvc1", b"av01") for extent in item.extents}
    searched = 0
    for start, end in sorted(coded):
        # The decoders turn such tiles to noise without a word.
        if end > len(data) or data.find(bytes(gap), max(start, searched), end) >= 0:
            raise damaged(kind, "part of the picture is missing")
        searched = max(searched, end)
    return primary, list(items.values())


class _Fields:
    """The big-endian numbers of a box that starts with a version and flags."""

    def __init__(self, box: memoryview) -> None:
        self.version, self.flags, self._rest = box[0], box[3], box[4:]

    def take(self, size: int) -> int:
        if size > len(self._rest):
            raise IndexError("the box ends early")
        number, self._rest = self._rest[:size], self._rest[size:]
        return int.from_bytes(number, "big")


def _properties(groups: list[Box], kind: str) -> Iterator[tuple[int, Box]]:
    known = list(boxes(dict(groups)[b"ipco"], kind))
    for fields in (_Fields(body) for name, body in groups if name == b"ipma"):
        for _ in range(fields.take(4)):
            item = fields.take(4 if fields.version else 2)
            for _ in range(fields.take(1)):
                if index := fields.take(2) & 0x7FFF if fields.flags & 1 else fields.take(1) & 0x7F:
                    yield item, known[index - 1]


def _extents(fields: _Fields) -> Iterator[tuple[int, int, int]]:
    offset_size, length_size = divmod(fields.take(1), 16)
    base_size, index_size = divmod(fields.take(1), 16)
    number_size = 4 if fields.version == 2 else 2
    for _ in range(fields.take(number_size)):
        item = fields.take(number_size)
        stored_elsewhere = fields.take(2 if fields.version else 0) & 15, fields.take(2)
        base, count = fields.take(base_size), fields.take(2)
        for _ in range(count if length_size else 0):
            fields.take(index_size if fields.version else 0)
            start = base + fields.take(offset_size)
            end = start + fields.take(length_size)
            if not any(stored_elsewhere):
                yield item, start, end


def _as_shown(samples: np.ndarray, item: Item) -> np.ndarray:
    """A view of the coded samples as a viewer shows them."""
    for name, body in item.properties:
        if name == b"clap":
            width, height, right, down = _fractions(body)
            samples = samples[_span(samples.shape[0], height, down), _span(samples.shape[1], width, right)]
        else:
            samples = _turned(samples, name, body, 1)
    return samples


def _turned_back(shown: np.ndarray, item: Item) -> np.ndarray:
    """What a viewer shows, in the sensor's orientation."""
    for name, body in reversed(item.properties):
        shown = _turned(shown, name, body, -1)
    # A view would be copied twice on its way out of the decoder's process.
    return shown.copy()


def _crop_notes(item: Item, shown: tuple[int, ...]) -> list[str]:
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
