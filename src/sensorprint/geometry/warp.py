"""The small, smooth displacement that merging frames or correcting a lens gives to a photo's pixels."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.errors import UsageError

_LENGTHS = {"size": 2, "shift": 2, "linear": 4, "radial": 2, "centre": 2}
# Each round of an inversion multiplies its error by the displacement's slope, a few hundredths.
_ROUNDS = 4
_SAMPLES = 33

STEEPEST = 0.4
"""Pixels of displacement for each pixel travelled. A strong lens correction has less than half of this."""


@dataclass(frozen=True)
class Warp:
    """What the sensor saw at a point of a region, the photo shows at that point plus the displacement.

    The displacement is shift + linear·u + (radial₁·|v|² + radial₂·|v|⁴)·v. Here u is the point as seen from
    the region's middle, in half diagonals, and v is the point as seen from `centre`, in distances of the
    farthest corner. So every coefficient is in sensor pixels, at a corner. `Warp(**asdict(warp))` survives
    JSON.

    Attributes:
        size: The region's width and height.
        shift: The (x, y) by which all points move.
        linear: The rows of a 2×2 matrix: x by x, x by y, y by x, y by y.
        radial: The cubic and the quintic term, outward.
        centre: The (x, y) of the frame's middle, as seen from the region's middle.
    """

    size: tuple[int, int]
    shift: tuple[float, ...] = (0.0, 0.0)
    linear: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    radial: tuple[float, ...] = (0.0, 0.0)
    centre: tuple[float, ...] = (0.0, 0.0)

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            values = tuple((int if name == "size" else float)(value) for value in getattr(self, name))
            if len(values) != _LENGTHS[name] or not all(map(math.isfinite, values)):
                raise UsageError(f"A warp's {name} must be {_LENGTHS[name]} finite numbers, not {values}.")
            object.__setattr__(self, name, values)
        if min(self.size) < 1:
            raise UsageError(f"A warp's size must be positive, not {self.size}.")

    @classmethod
    def drawn(
        cls,
        rng: np.random.Generator,
        size: tuple[int, int],
        largest: float,
        *,
        affine: bool = True,
        radial: bool = True,
    ) -> "Warp":
        """A random warp whose longest displacement is `largest`, for trials."""
        shift, linear, cubic = (
            rng.normal(size=2) * affine,
            rng.normal(size=4) * affine,
            2 * rng.normal() * radial,
        )
        scale = largest / cls(size, tuple(shift), tuple(linear), (cubic, 0)).largest
        return cls(size, tuple(shift * scale), tuple(linear * scale), (cubic * scale, 0))

    def displacement(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """How far right and how far down points move. The region's top left pixel is at (0, 0)."""
        (width, height), (centre_x, centre_y) = self.size, self.centre
        x, y = np.asarray(x) - (width - 1) / 2, np.asarray(y) - (height - 1) / 2
        xx, xy, yx, yy = (value / math.hypot(width / 2, height / 2) for value in self.linear)
        farthest = math.hypot(width / 2 + abs(centre_x), height / 2 + abs(centre_y))
        out_x, out_y = (x - centre_x) / farthest, (y - centre_y) / farthest
        square = out_x**2 + out_y**2
        outward = square * (self.radial[0] + square * self.radial[1])
        return (
            self.shift[0] + xx * x + xy * y + outward * out_x,
            self.shift[1] + yx * x + yy * y + outward * out_y,
        )

    def within(self, box: tuple[int, int, int, int]) -> "Warp":
        """The same displacement, for a box (x, y, width, height) of the region."""
        size, moved = np.array(box[2:]), box[:2] + np.subtract(box[2:], self.size) / 2
        slopes = np.reshape(self.linear, (2, 2)) / (math.hypot(*self.size) / 2)
        centre = self.centre - moved
        reach = math.hypot(*(size / 2 + abs(centre))) / math.hypot(
            *(np.divide(self.size, 2) + np.abs(self.centre))
        )
        return Warp(
            box[2:],
            tuple(self.shift + slopes @ moved),
            tuple(slopes.ravel() * math.hypot(*size) / 2),
            (self.radial[0] * reach**3, self.radial[1] * reach**5),
            tuple(centre),
        )

    @property
    def largest(self) -> float:
        """The longest displacement within the region, in sensor pixels."""
        return float(np.hypot(*self._sampled()).max())

    @property
    def gentle(self) -> bool:
        """Whether it could be a camera's. A steeper one may fold the picture, and then has no inverse."""
        field, (width, height) = self._sampled(), self.size
        steps = (np.abs(np.diff(field, axis=axis)).max() / side for axis, side in ((2, width), (1, height)))
        return bool(max(steps) * (_SAMPLES - 1) <= STEEPEST)

    def _sampled(self) -> np.ndarray:
        x, y = (np.linspace(0, side - 1, _SAMPLES) for side in self.size)
        return np.array(self.displacement(x, y[:, None]))

    def onto_sensor(self, planes: np.ndarray, *, extend: bool = False) -> np.ndarray:
        """The photo's H×W or C×H×W planes on the sensor's pixels, as float32.

        What the photo's region does not show is zero, as noise needs, or with `extend` its nearest edge.
        """
        x, y = self._knots()
        # Rows are slid first, so each must be slid as the sensor's row that will later read it.
        row = y
        for _ in range(_ROUNDS):
            row = y - self.displacement(x, row)[1]
        return self._displace(planes, self.displacement(x, row)[0], self.displacement(x, y)[1], extend)

    def onto_photo(self, planes: np.ndarray, *, extend: bool = False) -> np.ndarray:
        """The inverse of `onto_sensor`: the sensor's planes on the photo's pixels."""
        x, y = self._knots()
        column, source_x, source_y = x, x, y
        for _ in range(_ROUNDS):
            column = x - self.displacement(column, y)[0]
            right, down = self.displacement(source_x, source_y)
            source_x, source_y = x - right, y - down
        return self._displace(planes, column - x, source_y - y, extend)

    def draw(self, pixels: np.ndarray) -> np.ndarray:
        """H×W or H×W×3 pixels of whole numbers, as a camera with this warp would have stored them."""
        moved = self.onto_photo(np.moveaxis(np.atleast_3d(pixels), 2, 0), extend=True)
        levels = np.clip(np.rint(moved), 0, np.iinfo(pixels.dtype).max)
        return np.moveaxis(levels, 0, 2).astype(pixels.dtype, order="C").reshape(pixels.shape)

    def _knots(self) -> tuple[np.ndarray, np.ndarray]:
        # Not at the top, since whatever reads a photo would then wait for Numba.
        from sensorprint.kernels.resampling import knots

        return knots(self.size[0])[None], knots(self.size[1])[:, None]

    def _displace(self, planes: np.ndarray, across: np.ndarray, down: np.ndarray, extend: bool) -> np.ndarray:
        from sensorprint.kernels.resampling import displace

        if planes.ndim not in (2, 3) or planes.shape[:-3:-1] != self.size:
            raise UsageError(
                f"This warp is for a region of {self.size[0]}×{self.size[1]}, but the planes have shape "
                f"{planes.shape}. Give H×W or C×H×W planes of that region."
            )
        if planes.ndim == 2:
            return displace(planes, across, down, extend=extend)
        moved = np.empty(planes.shape, np.float32)
        for out, plane in zip(moved, planes, strict=True):
            out[:] = displace(plane, across, down, extend=extend)
        return moved
