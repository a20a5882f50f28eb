"""Where a photo lies on the sensor."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from sensorprint.geometry.warp import Warp

Size = tuple[int, int]
"""Width and height."""
Box = tuple[int, int, int, int]
"""x, y, width and height."""

_STRIP = 256
TURNS = (0, 90, 180, 270)


@dataclass(frozen=True)
class Placement:
    """How a file's pixels came from the sensor's. The default is a whole frame as the camera stored it.

    Attributes:
        turn: Degrees clockwise by which the pixels were rotated.
        scale: Photo pixels per sensor pixel.
        offset: The (x, y) in the frame, in sensor pixels, of the upright photo's top left corner. It is
            negative where the photo reaches beyond the frame.
        warp: How the camera itself displaced the photo's pixels, if it did.
        mirrored: Whether left and right were swapped, before the turn.
    """

    turn: int = 0
    scale: float = 1.0
    offset: tuple[float, float] = (0, 0)
    warp: "Warp | None" = None
    mirrored: bool = False

    @property
    def pose(self) -> "Placement":
        """The turn and the mirror alone."""
        return Placement(self.turn, mirrored=self.mirrored)

    @property
    def displacement(self) -> float:
        """The longest that the warp gives, in sensor pixels."""
        return self.warp.largest / self.scale if self.warp else 0.0

    def upright(self, pixels: np.ndarray) -> np.ndarray:
        """A view of a photo's pixels, turned back to the sensor's orientation."""
        turned = np.rot90(pixels, self.turn // 90)
        return turned[:, ::-1] if self.mirrored else turned

    def as_stored(self, upright: np.ndarray) -> np.ndarray:
        """The inverse of `upright`."""
        return np.rot90(upright[:, ::-1] if self.mirrored else upright, -self.turn // 90)

    def turned(self, size: Size) -> Size:
        """A size after, or before, the turn."""
        return (size[1], size[0]) if self.turn % 180 else size

    def cut(self, pixels: np.ndarray, box: Box) -> np.ndarray:
        """The photo's own pixels that lie in a box of the frame, upright and contiguous.

        They must lie on the sensor's: at scale 1, and at an offset of whole pixels. A warp is not undone.
        """
        left, top = box[0] - self.offset[0], box[1] - self.offset[1]
        piece = self.upright(pixels)[int(top) : int(top) + box[3], int(left) : int(left) + box[2]]
        if self.scale != 1 or left % 1 or top % 1 or min(left, top) < 0 or size_of(piece) != box[2:]:
            raise ValueError(f"A photo of {size_of(pixels)} at {self} has no pixels that fill {box}.")
        return contiguous(piece)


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
