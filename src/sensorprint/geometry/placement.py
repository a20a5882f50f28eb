"""Where a picture lies on the sensor.

Three grids meet here: the file's pixels as they are stored, the picture's once it has been cut out and turned
upright, and the sensor's. On each, the top left corner of the first pixel is (0, 0).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sensorprint.geometry.resampling import mapped
from sensorprint.geometry.warp import Warp

Size = tuple[int, int]
"""Width and height."""
Box = tuple[int, int, int, int]
"""x, y, width and height."""
Span = tuple[float, float, float, float]
"""Left, top, right and bottom."""

TURNS = (0, 90, 180, 270)
_UNDISTORTED = (1.0, 0.0, 0.0, 1.0)
# Edges that differ by less than this share of a pixel are one edge.
_SLACK = 0.01
_STRIP = 256


@dataclass(frozen=True)
class Placement:
    """An affine map from a picture to the sensor, and a small warp. The default is a frame as it was taken.

    The point u of the upright picture lies at `offset` + `linear`·u/`scale` on the sensor.

    Attributes:
        turn: Degrees clockwise by which the pixels were rotated, in quarter turns.
        scale: Photo pixels per sensor pixel.
        offset: The (x, y) in the frame, in sensor pixels, of the upright picture's top left corner. It is
            negative where the picture reaches beyond the frame.
        warp: How the camera itself displaced the pixels, if it did.
        mirrored: Whether left and right were swapped, before the turn.
        linear: The rows of a 2×2 matrix, for whatever else was done: a stretch, a shear or a slight rotation.
        box: The picture within its file. It is empty until the placement is `sized` for a file.
    """

    turn: int = 0
    scale: float = 1.0
    offset: tuple[float, float] = (0, 0)
    warp: Warp | None = None
    mirrored: bool = False
    linear: tuple[float, ...] = _UNDISTORTED
    box: Box = (0, 0, 0, 0)

    @classmethod
    def of_box(cls, box: Box) -> "Placement":
        """That of a picture which holds the sensor's own pixels in a box of the frame."""
        return cls(offset=box[:2], box=(0, 0, *box[2:]))

    @classmethod
    def of_matrix(cls, matrix: np.ndarray, box: Box) -> "Placement":
        """That of the picture in a `box` of a file, from its `matrix`. It gets the pose that is nearest."""
        pose = max(
            (replace(each, box=box) for each in poses(TURNS)),
            key=lambda each: np.trace((matrix @ each._to_file)[:2, :2]),
        )
        upright = matrix @ pose._to_file
        scale = 1 / math.sqrt(np.linalg.det(upright))
        linear = ((upright[:2, :2] * scale).round(9) + 0.0).ravel().tolist()
        return replace(pose, scale=scale, offset=tuple(upright[:2, 2].tolist()), linear=tuple(linear))

    def sized(self, stored: Size, frame: Size) -> "Placement":
        """The same, for a picture that fills a file of the `stored` size."""
        placement, size = replace(self, box=(0, 0, *stored)), self.turned(stored)
        if self.offset != (0, 0) or self.scale != whole_frame_scale(size, frame):
            return placement
        # Each side of a resized frame was rounded to whole pixels, so the two have slightly different scales.
        across, down = (round(self.scale * whole / side, 12) for whole, side in zip(frame, size, strict=True))
        return replace(placement, linear=(across, 0.0, 0.0, down))

    @property
    def pose(self) -> "Placement":
        """The turn and the mirror alone."""
        return Placement(self.turn, mirrored=self.mirrored)

    @property
    def unposed(self) -> "Placement":
        """That of the upright picture, were it a file of its own. It has no warp."""
        return Placement(0, self.scale, self.offset, linear=self.linear, box=(0, 0, *self.size))

    @property
    def size(self) -> Size:
        """The width and height of the upright picture."""
        return self.turned(self.box[2:])

    @property
    def angle(self) -> float:
        """Degrees clockwise by which the upright picture was rotated, as in straightening it."""
        xx, xy, yx, yy = self.linear
        return math.degrees(math.atan2(xy - yx, xx + yy))

    @property
    def displacement(self) -> float:
        """The longest that the warp gives, in sensor pixels."""
        return self.warp.largest / self.scale if self.warp else 0.0

    @property
    def matrix(self) -> np.ndarray:
        """The 3×3 matrix that takes (x, y, 1) from the file's pixels to the sensor's, but for the warp."""
        return self.to_sensor @ np.linalg.inv(self._to_file).round()

    @property
    def span(self) -> Span:
        """The smallest upright rectangle of the sensor that holds the picture."""
        x, y, _ = (self.to_sensor @ _corners((0, 0, *self.size))).round(4).tolist()
        return min(x), min(y), max(x), max(y)

    @property
    def to_sensor(self) -> np.ndarray:
        """The 3×3 matrix that takes (x, y, 1) from the upright picture's pixels to the sensor's."""
        (xx, xy, yx, yy), (x, y) = np.divide(self.linear, self.scale), self.offset
        return np.array([[xx, xy, x], [yx, yy, y], [0, 0, 1]])

    @property
    def _to_file(self) -> np.ndarray:
        width, height = self.size
        matrix = np.array([[-1, 0, width], [0, 1, 0], [0, 0, 1]]) if self.mirrored else np.eye(3, dtype=int)
        for _ in range(self.turn // 90):
            matrix, width, height = np.array([[0, -1, height], [1, 0, 0], [0, 0, 1]]) @ matrix, height, width
        return np.array([[1, 0, self.box[0]], [0, 1, self.box[1]], [0, 0, 1]]) @ matrix

    def turned(self, size: Size) -> Size:
        """A size after, or before, the turn."""
        return (size[1], size[0]) if self.turn % 180 else size

    def upright(self, pixels: np.ndarray) -> np.ndarray:
        """A view of some pixels, turned back to the sensor's orientation."""
        turned = np.rot90(pixels, self.turn // 90)
        return turned[:, ::-1] if self.mirrored else turned

    def as_stored(self, upright: np.ndarray) -> np.ndarray:
        """The inverse of `upright`."""
        return np.rot90(upright[:, ::-1] if self.mirrored else upright, -self.turn // 90)

    def picture(self, pixels: np.ndarray) -> np.ndarray:
        """The picture within a file's pixels, upright and contiguous."""
        x, y, width, height = self.box
        return contiguous(self.upright(pixels[y : y + height, x : x + width]))

    def cut(self, pixels: np.ndarray, box: Box) -> np.ndarray:
        """The photo's own pixels that lie in a box of the frame, upright and contiguous.

        They must lie on the sensor's: at scale 1, and at an offset of whole pixels. A warp is not undone.
        """
        left, top = box[0] - self.offset[0], box[1] - self.offset[1]
        piece = self.upright(pixels)[int(top) : int(top) + box[3], int(left) : int(left) + box[2]]
        if self.scale != 1 or left % 1 or top % 1 or min(left, top) < 0 or size_of(piece) != box[2:]:
            raise ValueError(f"A photo of {size_of(pixels)} at {self} has no pixels that fill {box}.")
        return contiguous(piece)

    def part(self, box: Box) -> "Placement":
        """The placement of a box of the upright picture."""
        x, y, _ = (self.to_sensor @ (*box[:2], 1)).round(4).tolist()
        columns, rows, _ = (self._to_file @ _corners(box)).tolist()
        return replace(self, offset=(x, y), box=(min(columns), min(rows), *self.turned(box[2:])))

    def within(self, other: "Placement") -> Box:
        """The box of the upright picture that the `other` one covers whole. It may be empty."""
        corners = np.linalg.solve(self.to_sensor, other.to_sensor @ _corners((0, 0, *other.size)))
        _, start, end, _ = np.sort(corners[:2]).T
        first = np.clip(np.ceil(start - _SLACK), 0, self.size)
        x, y, width, height = map(int, (*first, *np.clip(np.floor(end + _SLACK), first, self.size) - first))
        return x, y, width, height

    def on_grid(self, box: Box, pitch: int) -> Box:
        """A box of the upright picture, shrunk to a grid that starts at the file's first pixel."""
        origin = np.linalg.solve(self._to_file, (0, 0, 1))[:2].round()
        first = origin + pitch * np.ceil((box[:2] - origin) / pitch)
        x, y, width, height = map(int, (*first, *np.maximum(box[:2] - first + box[2:], 0) // pitch * pitch))
        return x, y, width, height

    def render(self, upright: np.ndarray, source: "Placement") -> np.ndarray:
        """What an `upright` picture that lies at `source` shows here. Beyond that picture it is grey."""
        x, y, width, height = box = self.within(source)
        if box[2:] == self.size:
            return mapped(upright, np.linalg.solve(source.to_sensor, self.to_sensor), self.size)
        canvas = np.full((*self.size[::-1], *upright.shape[2:]), upright[::8, ::8].mean(), upright.dtype)
        if width and height:
            matrix = np.linalg.solve(source.to_sensor, self.part(box).to_sensor)
            canvas[y : y + height, x : x + width] = mapped(upright, matrix, (width, height))
        return canvas

    def share_of(self, frame: Size) -> float:
        """How much of the frame's area the picture has."""
        return abs(float(np.linalg.det(self.to_sensor))) * math.prod(self.size) / math.prod(frame)


def _corners(box: Box) -> np.ndarray:
    x, y, width, height = box
    return np.array([[x, x + width, x, x + width], [y, y, y + height, y + height], [1, 1, 1, 1]])


def whole_frame_scale(size: Size, frame: Size) -> float | None:
    """The scale of an upright photo, if it has the shape of a whole frame that was resized."""
    long = int(frame[1] > frame[0])
    scale = size[long] / frame[long]
    rounding = abs(size[1 - long] - scale * frame[1 - long])
    return scale if rounding < 1 - _SLACK else None


def contiguous(pixels: np.ndarray) -> np.ndarray:
    """`np.ascontiguousarray`, but far faster for colour that is turned, mirrored or thinned out."""
    if pixels.ndim == 2 or pixels.strides[1] == pixels.shape[2] * pixels.itemsize:
        return np.ascontiguousarray(pixels)
    out = np.empty(pixels.shape, pixels.dtype)
    for left in range(0, pixels.shape[1], _STRIP):
        for channel in range(pixels.shape[2]):
            out[:, left : left + _STRIP, channel] = pixels[:, left : left + _STRIP, channel]
    return out


def poses(turns: Iterable[int]) -> list[Placement]:
    """These turns, and then the same of a mirrored photo."""
    return [Placement(turn, mirrored=mirrored) for mirrored, turn in product((False, True), turns)]


def size_of(pixels: np.ndarray) -> Size:
    """The (width, height) of an H×W or H×W×3 array."""
    return pixels.shape[1], pixels.shape[0]
