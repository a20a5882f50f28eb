"""How well the photos of a set agree with each other, and which of them stand outside the majority."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensorprint import noise
from sensorprint.geometry.region import middle
from sensorprint.runtime.executor import Executor, InTurn

# In standard deviations of chance correlation: a set that agrees clearly, and a photo that does not.
CLEAR_AGREEMENT, NO_AGREEMENT = 12.0, 3.0
FAINT_AGREEMENT = 0.1
"""Cameras share a little through demosaicing and JPEG: up to this share of what one camera's photos do."""

_LAGS, _LAGGED_SIDE = 2, 256


class Pairs(NamedTuple):
    """The `pair_scores` of some photos, from planes of so many `samples`, and each one's `chance_spread`."""

    scores: np.ndarray
    samples: int
    spreads: np.ndarray

    @classmethod
    def of(cls, planes: Sequence[np.ndarray], executor: Executor | None = None) -> "Pairs":
        """The `executor` must be local."""
        spreads = np.array([*(executor or InTurn()).map(chance_spread, planes)])
        return cls(pair_scores(planes, executor), planes[0].size, spreads)

    def among(self, indices: np.ndarray) -> "Pairs":
        """Those of some of the photos, in this order."""
        return Pairs(self.scores[np.ix_(indices, indices)], self.samples, self.spreads[indices])


def chance_spread(plane: np.ndarray) -> float:
    """How much wider than 1 the scores of such planes spread by chance, since neighbouring values correlate.

    It is √Σ r², over the autocorrelations r at short lags (Bartlett's formula).
    """
    x, y, width, height = middle(plane, _LAGGED_SIDE)
    part = plane[y : y + height, x : x + width].astype(np.float32)
    shifted = sliding_window_view(part, (height - 2 * _LAGS, width - 2 * _LAGS))
    products = np.einsum("abij,ij->ab", shifted, shifted[_LAGS, _LAGS])
    return float(np.linalg.norm(products) / products[_LAGS, _LAGS]) if products[_LAGS, _LAGS] else 1.0


def pair_scores(planes: Sequence[np.ndarray], executor: Executor | None = None) -> np.ndarray:
    """Each pair's correlation, for int8 planes, over the spread for white noise. The diagonal is NaN."""

    def within_band(top: int) -> np.ndarray:
        band = np.array([plane[top : top + 64].ravel() for plane in planes])
        return noise.exact_products(band, band)

    # Band by band, so that the planes are not all copied at once.
    bands = (executor or InTurn()).map(within_band, range(0, len(planes[0]), 64))
    products = sum(bands, np.zeros((len(planes), len(planes))))
    lengths = np.sqrt(np.maximum(np.diag(products), 1))
    scores = products / np.outer(lengths, lengths) * math.sqrt(planes[0].size)
    np.fill_diagonal(scores, np.nan)
    return scores


def outsiders(scores: np.ndarray, samples: int) -> tuple[int, ...] | None:
    """The photos that lack the noise which most share, from the `pair_scores` of planes of so many `samples`.

    None if the majority does not agree clearly enough to tell. Each photo is compared with the sum of the
    majority only, so that several photos of another camera cannot vouch for each other.
    """
    if len(scores) < 3:
        return None
    usual = np.nanmedian(scores, axis=1)
    core = usual >= np.median(usual) / 2
    if core.sum() < 2:
        return None
    with_core = np.nansum(scores[:, core], axis=1)
    shared = with_core / math.sqrt(samples)
    energy = core.sum() + shared[core].sum() - core * (1 + 2 * shared)
    agreement = with_core / np.sqrt(np.maximum(energy, 1))
    typical = np.median(agreement)
    outside = agreement < max(NO_AGREEMENT, FAINT_AGREEMENT * typical)
    if typical < CLEAR_AGREEMENT or 2 * outside.sum() >= len(scores):
        return None
    return tuple(np.flatnonzero(outside).tolist())
