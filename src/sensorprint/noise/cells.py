"""How a region is divided into cells, blocks and strips, and the means and products within those."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sensorprint.kernels.cells import add_weighted, cell_products, cell_sums, step_products, window_energies
from sensorprint.kernels.sums import add_block_moments

CELL_SIDE, OVERLAY_CELL = 16, 4
_WHOLE_PIXELS, _STRIP_PIXELS = 2**24, 2**22
# The wavelet filter sees no farther than the first. It, JPEG's blocks and the patches of a comparison all
# repeat within the second.
_STRIP_MARGIN, _STRIP_PERIOD = 192, 32

BLOCK = 128
CELLS_PER_BLOCK_SIDE = 4
WINDOW = 8
MOST_CELLS = 4096

Numbers = Any
"""One photo's number, or an array with one for each of m photos."""


@dataclass(frozen=True)
class Cells:
    """The square cells of a `region` of H×W, which are the grain of every map."""

    region: tuple[int, int]

    @property
    def side(self) -> int:
        """Smaller in a tiny region, so that there are enough of them to show how they scatter."""
        return CELL_SIDE if min(self.region) >= 12 * CELL_SIDE else CELL_SIDE // 2

    @property
    def shape(self) -> tuple[int, int]:
        return self.region[0] // self.side, self.region[1] // self.side

    def products(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each cell's Σ `first`·`second`, for two planes of int8 or float32."""
        out = np.empty(self.shape)
        cell_products(self._checked(first), self._checked(second), self.side, out, self._strip())
        return out

    def add(self, total: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        """Add a plane to the contiguous `total` of floats, with a weight for each cell."""
        add_weighted(
            total,
            self._checked(values),
            np.ascontiguousarray(weights, total.dtype),
            self.side,
            self._strip(total.dtype),
        )

    def passed(self, luminance: np.ndarray, rough: np.ndarray) -> np.ndarray:
        """The share of each cell's finest detail that the denoiser took for noise.

        So much of a fingerprint reaches the residual there: nearly all in flat parts, and little in texture.
        """
        sums, strips = np.empty((2, *self.shape), np.float32), self._strip().reshape(2, -1)
        step_products(self._checked(luminance), self._checked(rough), self.side, sums, strips)
        return np.clip(sums[0] / (sums[1] + 1e-3), 0, 1)

    def _strip(self, dtype: DTypeLike = np.float32) -> np.ndarray:
        return np.empty(self.shape[1] * self.side, dtype)

    def _checked(self, plane: np.ndarray) -> np.ndarray:
        if plane.shape != self.region:
            raise ValueError(f"A plane of shape {plane.shape} does not fill a region of {self.region}.")
        return np.ascontiguousarray(plane)


def _prepared(plane: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(plane, np.float32)


def cell_means(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean of each whole `side`×`side` cell of an H×W plane."""
    sums = np.empty((plane.shape[0] // side, plane.shape[1] // side), np.float32)
    cell_sums(plane, side, sums, np.empty(sums.shape[1] * side, np.float32))
    return sums / np.float32(side * side)


class Means:
    """A plane's `cell_means` for any side. They come from finer ones where those are known."""

    def __init__(self, plane: np.ndarray) -> None:
        self.shape, self._known = plane.shape, {1: plane}

    def __call__(self, side: int) -> np.ndarray:
        finer = max(known for known in self._known if side % known == 0)
        self._known[side] = cell_means(self._known[finer], side // finer)
        return self._known[side]


def local_variance(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean square of the window around each pixel of an H×W plane. Its odd `side` shrinks to fit."""
    side, sums = min(side, 2 * min(plane.shape) - 1), np.empty(plane.shape, np.float32)
    window_energies(_prepared(plane), side, sums, np.empty(plane.shape[1] + side, np.float32))
    sums /= np.float32(side * side)
    return sums


def block_moments(
    residual: np.ndarray,
    luminance: np.ndarray,
    fingerprint: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Sums of W, E, W², E², W·E, I², K̂, K̂² and W·K̂, where E = I·K̂: 9 × block rows × block columns.

    The three planes are H×W. `rows` and `columns` are the blocks' edges, from 0 to H and to W.
    """
    sums = np.zeros((9, len(rows) - 1, len(columns) - 1))
    add_block_moments(_prepared(residual), _prepared(luminance), _prepared(fingerprint), rows, columns, sums)
    return sums


def tiles(plane: np.ndarray, side: int) -> np.ndarray:
    """The whole `side`×`side` tiles of a plane, one to a row."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    whole = plane[: rows * side, : columns * side]
    return whole.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows * columns, side * side)


def dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The dot product of each tile with its counterpart."""
    return np.einsum("...c,...c->...", first, second)


class Strip(NamedTuple):
    """Some `rows` of a plane; the `padded` ones that a filter needs for them; and the first in the second."""

    rows: slice
    padded: slice
    inner: slice


def strips(height: int, width: int) -> list[Strip]:
    """A plane from top to bottom, so that a filter need not take a huge one at once. Most are one strip."""
    rows = _STRIP_PERIOD * (_STRIP_PIXELS // (_STRIP_PERIOD * width) + 1)
    step = height if height * width <= _WHOLE_PIXELS else rows
    found = []
    for top in range(0, height, step):
        first, bottom = max(top - _STRIP_MARGIN, 0), min(top + step, height)
        padded = slice(first, bottom + _STRIP_MARGIN)
        found.append(Strip(slice(top, bottom), padded, slice(top - first, bottom - first)))
    return found


@dataclass(frozen=True)
class Grid:
    """The blocks of the predicted correlation, and the cells of the scene sketch, for a region H×W."""

    shape: tuple[int, int]

    @cached_property
    def block(self) -> int:
        """128 pixels, or the largest power of two that fits twice each way."""
        return min(BLOCK, 1 << (int(min(self.shape)) // 2).bit_length() - 1)

    @cached_property
    def blocks(self) -> tuple[int, int]:
        return self.shape[0] // self.block, self.shape[1] // self.block

    def edges(self, axis: int) -> np.ndarray:
        """The blocks' edges along an axis. The last block takes the remainder."""
        return np.append(np.arange(self.blocks[axis]) * self.block, self.shape[axis])

    def spread_out(self, light: np.ndarray, cells: Cells) -> np.ndarray:
        """A sketch's `light` for each of the `cells`. Beyond the whole blocks, the nearest is taken."""
        return light.ravel()[_nearest_parts(self, cells)]

    @cached_property
    def cell(self) -> int:
        """The side of a scene cell. Cells of 16 pixels and more hold almost nothing of a residual."""
        side = 16 if min(self.shape) >= 256 else 8
        while (self.shape[0] // side) * (self.shape[1] // side) > MOST_CELLS and min(self.shape) >= 16 * side:
            side *= 2
        return side

    @cached_property
    def windows(self) -> int:
        """How many whole windows of cells the region holds."""
        return (self.shape[0] // self.cell // WINDOW) * (self.shape[1] // self.cell // WINDOW)


@lru_cache(maxsize=8)
def _nearest_parts(grid: Grid, cells: Cells) -> np.ndarray:
    parts = CELLS_PER_BLOCK_SIDE
    rows, columns = (
        np.minimum(np.arange(count) * cells.side * parts // grid.block, blocks * parts - 1)
        for count, blocks in zip(cells.shape, grid.blocks, strict=True)
    )
    block = rows[:, None] // parts * grid.blocks[1] + columns // parts
    return block * parts**2 + rows[:, None] % parts * parts + columns % parts


@dataclass(frozen=True, eq=False)
class Overlay:
    """The `cells` of a region, 4 pixels on a side, that an overlay covers."""

    cells: np.ndarray

    def __bool__(self) -> bool:
        return bool(self.cells.any())

    def __or__(self, other: "Overlay") -> "Overlay":
        return Overlay(self.cells | other.cells)

    @property
    def share(self) -> float:
        """How much of the region it covers."""
        return float(self.cells.mean())

    def pixels(self, shape: tuple[int, ...]) -> np.ndarray:
        """A mask of the H×W region. A rim that fills no cell goes with its neighbours."""
        mask = self.cells.repeat(OVERLAY_CELL, 0).repeat(OVERLAY_CELL, 1)
        return np.pad(mask, [(0, want - have) for want, have in zip(shape, mask.shape, strict=True)], "edge")

    def cleared(self, planes: np.ndarray) -> np.ndarray:
        """One or more H×W planes with zeros under the overlay; the same array if there is none."""
        return planes * ~self.pixels(planes.shape[-2:]) if self else planes
