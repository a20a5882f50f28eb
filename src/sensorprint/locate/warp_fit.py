"""The warp under which two planes of noise agree best, from the cross-correlations of their tiles.

The planes are at half resolution. Displacements are in sensor pixels, and (x, y) is their last axis.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from sensorprint.geometry.warp import Warp
from sensorprint.kernels.rounding import sums_of_sizes
from sensorprint.kernels.shifted_sums import lattice_peaks, shifted_peaks
from sensorprint.kernels.tiles import tile_correlations, tile_spectra

REACH = 24
"""The longest displacement that the sweep tries along either axis."""
DRIFT, SLOPE = 16, 0.03
"""The most that it drifts from the middle to a corner; and the most per pixel, which binds small regions."""

_TILES, _SMALLEST_TILE = 16, 32
# At half resolution a peak is four pixels wide, and this step at the edges loses about a quarter of it.
_STEP = 2
_RADIAL_PLAY = 6
# Near its top a peak falls by half this share for each squared pixel.
_CURVATURE = 0.6
# Warps are rounded to thousandths of a pixel, so a shorter step than this gains nothing.
_SETTLED = 2e-4


class Tiling:
    """The tiles of one region, and the warps that they can tell apart.

    A warp is a vector of coefficients, whose length is the root mean square of its displacement.
    """

    def __init__(self, size: tuple[int, int], centre: tuple[float, float]) -> None:
        self.still = Warp(size, centre=centre)
        self.reach = min(REACH, min(size) // 16 * 2)
        halves = np.array(size) // 2
        self.counts = np.maximum(np.rint(halves / max(max(halves) / _TILES, _SMALLEST_TILE)), 1).astype(int)
        self.sides = -(-halves // self.counts)
        width, height = (2 * scipy.fft.next_fast_len((s + self.reach + 1) // 2, True) for s in self.sides)
        self.canvas = width, height
        self.x, self.y = (
            (np.arange(count) + 0.5) * 2 * side - 0.5
            for count, side in zip(self.counts, self.sides, strict=True)
        )

        columns, rows = self.counts
        # Seen from a far centre, a radial term is all but affine.
        self.curved = bool(min(self.counts) >= 4 and math.hypot(*centre) <= math.hypot(*size) / 2)
        self._used = np.array([True, True, *[columns > 1, rows > 1] * 2, self.curved, self.curved])
        self.affine_terms = int(self._used[:6].sum())
        units = np.stack([self.field(self._warp(unit)).ravel() for unit in np.eye(8)[self._used]], axis=1)
        basis, self._triangle = np.linalg.qr(units / math.sqrt(columns * rows))
        self.basis = basis.reshape(columns * rows, 2, -1) * math.sqrt(columns * rows)
        """Each tile's displacement for each coefficient. The affine ones come first."""

    def _warp(self, values: np.ndarray) -> Warp:
        return replace(
            self.still, shift=tuple(values[:2]), linear=tuple(values[2:6]), radial=tuple(values[6:])
        )

    def warp(self, coefficients: np.ndarray) -> Warp:
        """The warp of these coefficients, rounded to thousandths of a pixel."""
        values = np.zeros(8)
        values[self._used] = np.linalg.solve(self._triangle, coefficients)
        return self._warp(values.round(3) + 0.0)

    def field(self, warp: Warp) -> np.ndarray:
        """The displacement of each tile's middle, row by row."""
        return np.stack(warp.displacement(self.x, self.y[:, None]), axis=-1).reshape(-1, 2)

    def coefficients(self, fields: np.ndarray) -> np.ndarray:
        """The nearest warp to each of N fields."""
        return np.einsum("nta,tac->nc", fields, self.basis) / len(self.basis)

    def spectra(self, plane: np.ndarray, *, surround: bool) -> np.ndarray:
        """The tiles' transforms. One plane of a pair brings each tile's surround, and the other zeros."""
        (width, height), (columns, rows), margin = self.sides, self.counts, self.reach // 2
        padded = np.zeros((rows * height + 2 * margin, columns * width + 2 * margin), np.float32)
        padded[margin : margin + plane.shape[0], margin : margin + plane.shape[1]] = plane
        corners = np.indices((rows, columns))[::-1].reshape(2, -1).T * self.sides
        if surround:
            return tile_spectra(padded, corners, (width + 2 * margin, height + 2 * margin), self.canvas)
        return tile_spectra(padded, corners + margin, (width, height), self.canvas)

    def slopes(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The drifts to try from the middle to the edge along an axis, and the tiles' places in -1 to 1."""
        half = self.still.size[axis] / 2
        steps = int(min(DRIFT, SLOPE * half + 1, self.reach) // _STEP) if self.counts[axis] > 1 else 0
        return _STEP * np.arange(-steps, steps + 1), ((self.x, self.y)[axis] + 0.5) / half - 1

    @cached_property
    def lens_fields(self) -> np.ndarray:
        """The fields of a zoom and a cubic term together, in steps that the climb can bridge."""
        zoom = self.field(replace(self.still, linear=(1, 0, 0, 1)))
        cubic = self.field(replace(self.still, radial=(1, 0)))
        # Without its share of a zoom, the cubic term is small enough for long steps.
        cubic -= cubic.mean(axis=0)
        cubic -= zoom * (cubic * zoom).sum() / (zoom * zoom).sum()
        most = int(min(self.reach, SLOPE * math.hypot(*self.still.size) / 2) // _STEP)
        steps = _STEP * np.arange(-most, most + 1)
        return np.array([a * zoom + 2 * b * cubic for a in steps for b in steps])


class TileMaps:
    """Each tile's correlation at every displacement in reach. Their sum under a warp is a standard score."""

    def __init__(self, tiling: Tiling, photo: np.ndarray, fingerprint: np.ndarray) -> None:
        """`photo` and `fingerprint` are `Tiling.spectra`, the first with its surround."""
        self.tiling, side = tiling, 2 * tiling.reach + 1
        self.maps = tile_correlations(photo, fingerprint, len(tiling.basis), side)
        self.maps /= np.float32(math.prod(tiling.canvas))
        self.maps /= np.float32(math.sqrt(sums_of_sizes(self.maps.ravel())[1]) / side or 1)

    def sweep_affine(self, count: int) -> np.ndarray:
        """The coefficients of the `count` best affine warps on a lattice.

        Each row of tiles is summed once for each drift along it, and those sums serve every drift downward.
        """
        tiling = self.tiling
        (alongs, x), (downs, y) = tiling.slopes(0), tiling.slopes(1)
        alongs, downs = (np.stack(np.meshgrid(one, one), axis=-1).reshape(-1, 2) for one in (alongs, downs))
        rows = self.maps.reshape(len(y), len(x), *self.maps.shape[1:])
        drifts = np.abs(alongs[:, None]) + np.abs(downs)
        heights, shifts = lattice_peaks(
            rows,
            np.rint(alongs[:, None] * x[:, None]).astype(int),
            np.rint(downs[:, None] * y[:, None]).astype(int),
            np.where(drifts <= DRIFT, tiling.reach - drifts, -1),
        )
        best = heights.argmax(axis=1)
        fields = [
            shifts[n, best[n]] + alongs[n] * x[:, None] + downs[best[n]] * y[:, None, None]
            for n in np.argsort(-heights.max(axis=1), kind="stable")[:count]
        ]
        return tiling.coefficients(np.reshape(fields, (len(fields), -1, 2)))

    def sweep_radial(self, count: int) -> np.ndarray:
        """The coefficients of the `count` best of the `lens_fields`, each at its best small shift."""
        fields = self.tiling.lens_fields
        offsets = np.rint(fields).astype(int)
        heights, shifts = shifted_peaks(self.maps, offsets, np.full((len(fields), 2), _RADIAL_PLAY))
        best = np.argsort(-heights, kind="stable")[:count]
        return self.tiling.coefficients(fields[best] + shifts[best, None])

    def _read(self, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The height and the gradient of each tile's map, by the quadratic through the nearest 3×3 values."""
        reach, side = self.tiling.reach, self.maps.shape[-1]
        nearest = np.rint(fields)
        inside = (np.abs(nearest) < reach).all(axis=-1)
        x, y = np.moveaxis(np.clip(nearest, 1 - reach, reach - 1).astype(int) + reach, -1, 0)
        around = (np.arange(-1, 2)[:, None] * side + np.arange(-1, 2))[..., None, None]
        values = self.maps.take((np.arange(len(self.maps)) * side + y) * side + x + around) * inside
        right, down = np.moveaxis(fields - nearest, -1, 0)
        heights, slopes_down = _parabola(values, down)
        height, slope_right = _parabola(heights, right)
        return height, np.stack([slope_right, _parabola(slopes_down, right)[0]], axis=-1)

    def climb(self, starts: np.ndarray, terms: int, rounds: int) -> tuple[float, np.ndarray]:
        """The highest score, and its coefficients, that Gauss-Newton steps in the first `terms` lead to."""
        basis = self.tiling.basis
        free = basis[..., :terms]
        squares = np.einsum("tac,tad->tcd", free, free)
        best, places = (-math.inf, starts[0]), starts.copy()
        for _ in range(rounds):
            heights, gradients = self._read(np.einsum("nc,tac->nta", places, basis))
            scores = heights.sum(axis=1)
            if scores.max() > best[0]:
                best = float(scores.max()), places[scores.argmax()].copy()
            # The tiles that show the peak give the curvature. The floor keeps the others' terms in hand.
            weights = _CURVATURE * (np.maximum(heights, 0) + 0.2 / len(basis))
            pull = np.einsum("nta,tac->nc", gradients, free)[..., None]
            steps = np.linalg.solve(np.einsum("nt,tcd->ncd", weights, squares), pull)[..., 0]
            if np.abs(steps).max() < _SETTLED:
                break
            places[:, :terms] += steps
        return best


def _parabola(values: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The height and slope at `place` of the parabola through three values at -1, 0 and 1."""
    before, middle, after = values
    slope, bend = (after - before) / 2, before - 2 * middle + after
    return middle + place * (slope + place * bend / 2), slope + place * bend
