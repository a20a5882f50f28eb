"""What a map says of each part of a photo, and where in the file those parts lie."""

import zlib
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal

import numpy as np

from sensorprint.geometry.placement import Box, Placement, Size, size_of

GRAIN = 4
"""The side, in pixels, of the squares that are marked."""


class Mark(IntEnum):
    """`UNTESTABLE` parts are too dark, bright or busy. `OUTSIDE` ones lie beyond what was tested."""

    NONE = 0
    UNTESTABLE = 1
    MISSING = 2
    PLANTED = 3
    OUTSIDE = 4


@dataclass(frozen=True)
class Region:
    """A connected part of a photo in which the fingerprint is missing or planted, and the box around it."""

    kind: Literal["missing", "planted"]
    box: Box


@dataclass(frozen=True)
class Map:
    """The marks of a `box` of a photo of `size`, both as the file stores its pixels.

    `grid` is the size of the array of marks that fills the box. It is `packed`, since a batch has thousands.
    """

    size: Size
    box: Box
    grid: Size
    packed: bytes = field(repr=False)

    @classmethod
    def of(cls, marks: np.ndarray, size: Size) -> "Map":
        """From marks that fill a picture of this size."""
        return cls(size, (0, 0, *size), size_of(marks), zlib.compress(marks.astype(np.uint8).tobytes()))

    @property
    def marks(self) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self.packed), np.uint8).reshape(self.grid[::-1])

    def in_photo(self, placement: Placement, size: Size) -> "Map":
        """The map of a file of `size`, in which the picture of this one has the `placement`."""
        marks = self.marks
        if warp := placement.warp:
            rows, columns = np.indices(marks.shape)
            right, down = (
                np.rint(each / GRAIN).astype(int) for each in warp.displacement(columns * GRAIN, rows * GRAIN)
            )
            marks = marks[
                (rows - down).clip(0, len(marks) - 1), (columns - right).clip(0, marks.shape[1] - 1)
            ]
        return replace(self.of(placement.as_stored(marks), size), box=placement.part(self.box).box)

    def picture(self, size: Size | None = None) -> np.ndarray:
        """A `Mark` for each pixel of the whole photo, at its own size or at another."""
        inside = []
        for pixels, whole, start, length, count in zip(
            size or self.size, self.size, self.box[:2], self.box[2:], self.grid, strict=True
        ):
            places = np.floor(((np.arange(pixels) + 0.5) * whole / pixels - start) * count / length)
            inside.append(places.clip(-1, count).astype(int) + 1)
        return np.pad(self.marks, 1, constant_values=Mark.OUTSIDE)[inside[1]][:, inside[0]]

    def mask(self) -> np.ndarray:
        """H×W uint8: 255 where the fingerprint is missing or planted, and 0 elsewhere."""
        return np.array([255 * (mark in (Mark.MISSING, Mark.PLANTED)) for mark in Mark], np.uint8)[
            self.picture()
        ]

    @property
    def regions(self) -> tuple[Region, ...]:
        """The largest first."""
        from scipy import ndimage

        (x, y, width, height), marks, found = self.box, self.marks, []
        kinds: dict[Mark, Literal["missing", "planted"]] = {Mark.MISSING: "missing", Mark.PLANTED: "planted"}
        for mark, kind in kinds.items():
            # Untestable gaps do not part a region.
            labels, _ = ndimage.label((marks == mark) | (marks == Mark.UNTESTABLE), np.ones((3, 3)))
            for rows, columns in filter(None, ndimage.find_objects(labels * (marks == mark))):
                left, right = (
                    x + round(edge * width / self.grid[0]) for edge in (columns.start, columns.stop)
                )
                top, bottom = (y + round(edge * height / self.grid[1]) for edge in (rows.start, rows.stop))
                found.append(Region(kind, (left, top, right - left, bottom - top)))
        return tuple(sorted(found, key=lambda region: -region.box[2] * region.box[3]))
