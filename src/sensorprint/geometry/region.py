"""Which pixels of the sensor are used."""

import math
import re
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import TURNS, Box, Placement, Size, size_of

Crop = Size | Literal["full", "widest"] | None

_DEFAULT_PIXELS = 2**22
_WHOLE_FRAME_PIXELS = 4_500_000
_WIDEST_PIXELS = 25_000_000
JPEG_GRID = 16
_SMALLEST_SIDE = 32


def middle(pixels: np.ndarray, side: int) -> Box:
    """A photo's very centre, at most about `side` each way. It stays in place under every turn."""
    size = size_of(pixels)
    width, height = (whole if whole <= side else side + whole % 2 for whole in size)
    return (size[0] - width) // 2, (size[1] - height) // 2, width, height


def workable(placement: Placement, within: Placement) -> Box:
    """The box of an upright picture to work on: at most a default region's size, and on its JPEG grid."""
    x, y, width, height = placement.within(within)
    if min(width, height) < JPEG_GRID:
        return x, y, 0, 0
    left, top, width, height = Geometry.choose((width, height)).region
    return placement.on_grid((x + left, y + top, width, height), JPEG_GRID)


def widest(frame: Size) -> Size:
    """How much of a frame attribution uses: all of it, or the middle of a very large one."""
    return shrunk(frame, _WIDEST_PIXELS)


def shrunk(size: Size, pixels: int) -> Size:
    """A size of the same proportions, with at most so many `pixels`."""
    share = min(1.0, (pixels / (size[0] * size[1])) ** 0.5)
    return int(share * size[0]), int(share * size[1])


def parse_crop(crop: str | Size | None) -> Crop:
    """Check a crop given as "WxH", "full", (width, height), or None for the default."""
    if crop is None:
        return None
    sides: tuple[object, ...] = ()
    if isinstance(crop, str):
        if crop.strip().lower() == "full":
            return "full"
        if found := re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", crop):
            sides = (int(found[1]), int(found[2]))
    elif isinstance(crop, tuple | list):
        sides = tuple(crop)
    whole = [int(side) for side in sides if isinstance(side, Integral)]
    if len(sides) != 2 or len(whole) != 2 or min(whole) < _SMALLEST_SIDE:
        raise UsageError(
            f"The crop {crop!r} is not valid. Give 'full', or a width and height of at least "
            f"{_SMALLEST_SIDE} pixels such as 1024x1024."
        )
    return whole[0], whole[1]


@dataclass(frozen=True)
class Geometry:
    """A sensor's frame (width, height), and the region (x, y, width, height) of it that is used."""

    frame: Size
    region: Box

    def __post_init__(self) -> None:
        # Values read from JSON or NumPy files arrive as lists and arrays.
        object.__setattr__(self, "frame", tuple(int(side) for side in self.frame))
        object.__setattr__(self, "region", tuple(int(value) for value in self.region))
        (frame_width, frame_height), (x, y, width, height) = self.frame, self.region
        if not (0 <= x < x + width <= frame_width and 0 <= y < y + height <= frame_height):
            raise UsageError(f"The region {self.region} does not lie in a frame of {_text(self.frame)}.")

    @classmethod
    def choose(cls, frame: Size, crop: str | Size | None = None) -> "Geometry":
        """The centred region of size `crop`, or the "widest"; by default the frame, up to about 4 megapixels.

        The region starts at multiples of 16, so that it keeps the frame's JPEG grid and colour mosaic.
        """
        size = parse_crop(widest(frame) if crop == "widest" else crop) or _default_size(frame)
        width, height = frame if isinstance(size, str) else size
        if width > frame[0] or height > frame[1]:
            raise UsageError(
                f"A crop of {width}×{height} does not fit in photos of {_text(frame)}. "
                "Give a smaller crop, or 'full'."
            )
        x, y = (_on_grid(spare // 2) for spare in (frame[0] - width, frame[1] - height))
        return cls(frame, (x, y, width, height))

    @property
    def shape(self) -> tuple[int, int]:
        """The (rows, columns) of the region."""
        return self.region[3], self.region[2]

    @property
    def placement(self) -> Placement:
        """Where the region lies, as a picture of its own."""
        return Placement.of_box(self.region)

    @property
    def centre(self) -> tuple[float, float]:
        """The (x, y) of the frame's middle, as seen from the region's middle."""
        x, y, width, height = self.region
        return (self.frame[0] - width) / 2 - x, (self.frame[1] - height) / 2 - y

    def is_whole(self, size: Size) -> bool:
        """Whether a photo has the frame's size, under some turn."""
        return sorted(size) == sorted(self.frame)

    def is_frame(self, placement: Placement) -> bool:
        """Whether a picture is the whole frame, pixel for pixel. It may be turned, mirrored or warped."""
        return placement.unposed == Placement.of_box((0, 0, *self.frame))

    def placements(self, pixels: np.ndarray) -> list[Placement]:
        """Where a whole frame of this shape can lie, the likeliest first. Raises `PhotoError` if nowhere."""
        size = size_of(pixels)
        if found := [each for each in map(Placement, TURNS) if size == each.turned(self.frame)]:
            return found
        remedy = (
            "If it was cropped or resized, use `examine` without --no-search, or `match --search`."
            if min(size) >= _SMALLEST_SIDE
            else "It is too small to hold a fingerprint; obtain the original."
        )
        raise PhotoError(
            f"The photo is {_text(size)}, but the camera's frame is {_text(self.frame)}. {remedy}"
        )

    def cut(self, pixels: np.ndarray, turn: int = 0) -> np.ndarray:
        """The region of a whole frame that was turned by `turn`, contiguous and in sensor orientation."""
        if Placement(turn) not in self.placements(pixels):
            raise PhotoError(
                f"A photo of {_text(size_of(pixels))} is no frame of {_text(self.frame)} turned by {turn}°."
            )
        return Placement(turn).cut(pixels, self.region)

    def centred_in(self, pixels: np.ndarray) -> list[Placement]:
        """Where a photo lies if the frame is only its centre; nowhere if it is too small for that.

        The frame starts on the photo's JPEG grid, or, as other tools cut it, at the very centre.
        """
        found = []
        for turn in (0, 180, 90, 270):
            width, height = Placement(turn).turned(size_of(pixels))
            if self.frame[0] <= width and self.frame[1] <= height:
                x, y = (width - self.frame[0]) // 2, (height - self.frame[1]) // 2
                found += [
                    Placement(turn, offset=(-_on_grid(x), -_on_grid(y))),
                    Placement(turn, offset=(-x, -y)),
                ]
        return list(dict.fromkeys(found))


def _on_grid(position: int) -> int:
    return position // JPEG_GRID * JPEG_GRID


def _text(size: Size) -> str:
    return f"{size[0]}×{size[1]}"


def _default_size(frame: Size) -> Size:
    width, height = frame
    if width * height <= _WHOLE_FRAME_PIXELS:
        return frame
    # A square stays furthest from the corners, where lens corrections move pixels most.
    short = _smooth_side(min(width, height, math.isqrt(_DEFAULT_PIXELS)))
    long = _smooth_side(min(max(frame), _DEFAULT_PIXELS // short))
    return (long, short) if width >= height else (short, long)


def _smooth_side(limit: int) -> int:
    """The longest side within `limit` that is on the JPEG grid and has no prime factor above 5."""
    sides = range(limit - limit % JPEG_GRID, 0, -JPEG_GRID)
    return next((side for side in sides if 30**32 % side == 0), limit)
