"""The cross-correlations of many small tiles, eight tiles to a Fourier transform."""

import numpy as np

from sensorprint.kernels.fourier import Plan, plan, transform, work_for
from sensorprint.kernels.jit import Input, kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.vectors.operations import store
from sensorprint.kernels.vectors.simd import LANES, imaginary, join, load, load_complex, real, zero

Size = tuple[int, int]


@kernel
def _spectra(
    plane: Input,
    corners: np.ndarray,
    width: int,
    rows: np.ndarray,
    spectra: np.ndarray,
    work: np.ndarray,
    across: Plan,
    down: Plan,
) -> None:
    """Transform the rows of eight tiles into `rows[frequency, y]`, and the columns of that into `spectra`."""
    (radices, roots, places), (bins, height, _) = across, rows.shape
    for y in range(height):
        for x in range(len(roots)):
            store(work, (x, 0), join(zero(), zero()))
        for lane in range(LANES):
            source, left = plane[corners[lane, 1] + y], corners[lane, 0]
            for x in range(width):
                work[x, lane] = source[np.uint64(left + x)]
        transform(work, radices, roots, work[0], 0, 0)
        for k in range(bins):
            store(rows, (k, y, 0), load_complex(work, (places[k], 0)))
    radices, roots, places = down
    for k in range(bins):
        for y in range(len(roots)):
            store(work, (y, 0), load_complex(rows, (k, y, 0)) if y < height else join(zero(), zero()))
        transform(work, radices, roots, work[0], 0, 0)
        for y in range(len(roots)):
            store(spectra, (k, y, 0), load_complex(work, (places[y], 0)))


@kernel
def _correlations(
    first: Input,
    second: Input,
    rows: np.ndarray,
    maps: np.ndarray,
    work: np.ndarray,
    across: Plan,
    down: Plan,
) -> None:
    """conj `first` · `second`, transformed forward, is the conjugate of the inverse transform."""
    (radices, roots, places), (bins, height, _) = down, first.shape
    for k in range(bins):
        # A column of a half spectrum also stands for its mirror image.
        weight = np.float32(2 if k else 1)
        for y in range(height):
            a, b = load(first, (k, y, 0)) * weight, load(first, (k, y, LANES)) * weight
            z = load_complex(second, (k, y, 0))
            product = join(a * real(z) + b * imaginary(z), a * imaginary(z) - b * real(z))
            store(work, (y if 2 * y < height else height + y, 0), product)
            store(work, (height // 2 + y, 0), join(zero(), zero()))
        transform(work, radices, roots, work[0], 0, 0)
        for y in range(len(rows)):
            store(rows, (y, k, 0), load_complex(work, (places[y], 0)))
    radices, roots, places = across
    for y in range(len(rows)):
        for k in range(len(roots)):
            store(work, (k, 0), load_complex(rows, (y, k, 0)) if k < bins else join(zero(), zero()))
        transform(work, radices, roots, work[0], 0, 0)
        for x in range(maps.shape[2]):
            place = np.uint64(places[x])
            for lane in range(LANES):
                maps[lane, y, x] = work[place, lane]


def _plans(*lengths: int) -> list[Plan]:
    plans = [found for length in lengths if length % 2 == 0 and (found := plan(length))]
    if len(plans) < len(lengths):
        raise ValueError(f"Tiles need even sides with small factors, not {lengths}.")
    return plans


def tile_spectra(plane: np.ndarray, corners: np.ndarray, size: Size, canvas: Size) -> np.ndarray:
    """The half spectra of a plane's tiles, each of this `size` on a `canvas` of zeros.

    Sizes and the N×2 `corners` are (x, y). Only `tile_correlations` can read the result.
    """
    plane, (across, down) = np.ascontiguousarray(plane, np.float32), _plans(*canvas)
    if corners.min() < 0 or (corners + size > plane.shape[::-1]).any() or np.greater(size, canvas).any():
        raise ValueError(
            f"Tiles of {size} do not fit a plane of shape {plane.shape} and a canvas of {canvas}."
        )
    groups = np.resize(corners.astype(np.int64), (-(-len(corners) // LANES), LANES, 2))
    spectra = aligned_empty(len(groups), canvas[0] // 2 + 1, canvas[1], 2 * LANES)
    rows, work = aligned_empty(spectra.shape[1], size[1], 2 * LANES), work_for(max(canvas))
    for some, out in zip(groups, spectra, strict=True):
        _spectra(plane, some, size[0], rows, out, work, across, down)
    return spectra


def tile_correlations(first: np.ndarray, second: np.ndarray, count: int, side: int) -> np.ndarray:
    """Σₓ first[x + s] · second[x] in each of `count` tiles, at `side`×`side` shifts s of half a pixel.

    The tiles come as `tile_spectra`. The result is that many times too large as the canvas has pixels.
    """
    groups, bins, height, _ = first.shape
    across, down = _plans(4 * (bins - 1), 2 * height)
    if first.shape != second.shape or side > min(len(across[1]), len(down[1])):
        raise ValueError(f"Spectra of shapes {first.shape} and {second.shape} give no maps of {side}×{side}.")
    maps, rows = aligned_empty(groups, LANES, side, side), aligned_empty(side, bins, 2 * LANES)
    work = work_for(max(4 * bins, 2 * height))
    for one, other, out in zip(first, second, maps, strict=True):
        _correlations(one, other, rows, out, work, across, down)
    return maps.reshape(-1, side, side)[:count]
