"""A part of the sensor on a grid of its own, as a cropped or resized photo holds it."""

import math
from dataclasses import dataclass

import numpy as np

from sensorprint.geometry.placement import Box, Placement, Size
from sensorprint.geometry.region import JPEG_GRID, Geometry
from sensorprint.geometry.resampling import resample_pixels

Span = tuple[float, float, float, float]
"""Left, top, right and bottom, in sensor pixels."""

# Edges that differ by less than this share of a pixel are one edge.
_SLACK = 0.01


@dataclass(frozen=True)
class Window:
    """`size` pixels, in the sensor's orientation, that cover `span`."""

    span: Span
    size: Size

    @classmethod
    def of_box(cls, box: Box) -> "Window":
        """The sensor's own pixels."""
        x, y, width, height = box
        return cls((float(x), float(y), float(x + width), float(y + height)), (width, height))

    @classmethod
    def of_photo(cls, placement: Placement, stored: Size, frame: Size) -> "Window":
        """All of a photo of the `stored` size."""
        (x, y), size = placement.offset, placement.turned(stored)
        if placement.offset == (0, 0) and placement.scale == whole_frame_scale(size, frame):
            # Each side was rounded to whole pixels, so the two have slightly different scales.
            return cls((0.0, 0.0, float(frame[0]), float(frame[1])), size)
        return cls((float(x), float(y), x + size[0] / placement.scale, y + size[1] / placement.scale), size)

    @property
    def step(self) -> np.ndarray:
        """The (width, height) of one of its pixels, in the sensor's."""
        return np.subtract(self.span[2:], self.span[:2]) / self.size

    def part(self, box: Box) -> "Window":
        """A box of its pixels."""
        start, end = (self.span[:2] + self.step * corner for corner in (box[:2], np.add(box[:2], box[2:])))
        left, top, right, bottom = (round(float(edge), 4) for edge in (*start, *end))
        return Window((left, top, right, bottom), box[2:])

    def within(self, other: "Window") -> Box:
        """The box of its pixels that `other` covers whole. It may be empty."""
        start, end = (
            np.subtract(edge, self.span[:2]) / self.step for edge in (other.span[:2], other.span[2:])
        )
        first = np.clip(np.ceil(start - _SLACK), 0, self.size)
        x, y, width, height = map(int, (*first, *np.clip(np.floor(end + _SLACK), first, self.size) - first))
        return x, y, width, height

    def workable(self, other: "Window", pose: Placement) -> Box:
        """`within`, cut to the size of a default region, and to the JPEG grid of a file in this `pose`."""
        x, y, width, height = self.within(other)
        if min(width, height) < JPEG_GRID:
            return x, y, 0, 0
        left, top, width, height = Geometry.choose((width, height)).region
        # The grid starts at the file's first pixel, which the pose may have moved to a far edge.
        row, column = divmod(int(pose.upright(np.arange(4).reshape(2, 2)).argmin()), 2)
        x, width = _on_grid(x + left, width, column * self.size[0])
        y, height = _on_grid(y + top, height, row * self.size[1])
        return x, y, width, height

    def render(self, pixels: np.ndarray, source: "Window") -> np.ndarray:
        """What it shows of upright `pixels` that lie in `source`. Beyond them it is an even grey."""
        x, y, width, height = box = self.within(source)
        if box[2:] == self.size:
            return self._resampled(pixels, source)
        grey = pixels[::8, ::8].mean()
        canvas = np.full((self.size[1], self.size[0], *pixels.shape[2:]), grey, pixels.dtype)
        if width and height:
            canvas[y : y + height, x : x + width] = self.part(box)._resampled(pixels, source)
        return canvas

    def _resampled(self, pixels: np.ndarray, source: "Window") -> np.ndarray:
        corner = np.subtract(self.span[:2], source.span[:2]) / source.step
        return resample_pixels(pixels, corner, self.step / source.step, np.array(self.size))


def whole_frame_scale(size: Size, frame: Size) -> float | None:
    """The scale of an upright photo, if it has the shape of a whole frame that was resized."""
    long = int(frame[1] > frame[0])
    scale = size[long] / frame[long]
    rounding = abs(size[1 - long] - scale * frame[1 - long])
    return scale if rounding < 1 - _SLACK else None


def _on_grid(start: int, length: int, origin: int) -> tuple[int, int]:
    first = origin + JPEG_GRID * math.ceil((start - origin) / JPEG_GRID)
    return first, max(start + length - first, 0) // JPEG_GRID * JPEG_GRID
