"""How a region is divided into blocks, cells and windows."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.errors import UsageError
from sensorprint.noise.cells import Cells

BLOCK = 128
CELLS_PER_BLOCK_SIDE = 4
WINDOW = 8
MOST_CELLS = 4096

Numbers = Any
"""One photo's number, or an array with one for each of m photos."""


@dataclass(frozen=True)
class Grid:
    """The blocks of the predicted correlation, and the cells of the scene sketch, for a region H×W."""

    shape: tuple[int, int]

    def __post_init__(self) -> None:
        if min(self.shape) < MIN_SIDE:
            raise UsageError(
                f"The region is {self.shape[1]}×{self.shape[0]} pixels. Use at least {MIN_SIDE}×{MIN_SIDE}."
            )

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


def tiles(plane: np.ndarray, side: int) -> np.ndarray:
    """The whole `side`×`side` tiles of a plane, one to a row."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    whole = plane[: rows * side, : columns * side]
    return whole.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows * columns, side * side)


def dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The dot product of each tile with its counterpart."""
    return np.einsum("...c,...c->...", first, second)
