"""How well the photos of a set agree with each other: which are strays, and whether any fingerprint shows.

Failing to see a fingerprint proves nothing in a small region or in few photos. So it counts as absent only
if an upper bound on the correlation of two photos, which depends on neither, is low.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from sensorprint.geometry.region import middle
from sensorprint.method import Method
from sensorprint.noise.packing import exact_products

# In standard deviations of chance correlation: a set that agrees clearly, and a photo that does not.
CLEAR_AGREEMENT, NO_AGREEMENT = 12.0, 3.0
FAINT_AGREEMENT = 0.1
"""Cameras share a little through demosaicing and JPEG: up to this share of what one camera's photos do."""

_LAGS, _LAGGED_SIDE = 2, 256

Each = Callable[..., Iterator]
"""The built-in `map`, or anything that gives the same results sooner."""


class Pairs(NamedTuple):
    """The `pair_scores` of some photos, from planes of so many `samples`, and each one's `chance_spread`."""

    scores: np.ndarray
    samples: int
    spreads: np.ndarray

    @classmethod
    def of(cls, planes: Sequence[np.ndarray], each: Each = map) -> "Pairs":
        """Compare int8 planes of noise."""
        return cls(pair_scores(planes, each), planes[0].size, np.array([*each(chance_spread, planes)]))


def chance_spread(plane: np.ndarray) -> float:
    """How much wider than 1 the scores of such planes spread by chance, since neighbouring values correlate.

    It is √Σ r², over the autocorrelations r at short lags (Bartlett's formula).
    """
    x, y, width, height = middle(plane, _LAGGED_SIDE)
    part = plane[y : y + height, x : x + width].astype(np.float32)
    shifted = sliding_window_view(part, (height - 2 * _LAGS, width - 2 * _LAGS))
    products = np.einsum("abij,ij->ab", shifted, shifted[_LAGS, _LAGS])
    return float(np.linalg.norm(products) / products[_LAGS, _LAGS]) if products[_LAGS, _LAGS] else 1.0


def pair_scores(planes: Sequence[np.ndarray], each: Each = map) -> np.ndarray:
    """Each pair's correlation, for int8 planes, over the spread for white noise. The diagonal is NaN."""

    def within_band(top: int) -> np.ndarray:
        band = np.array([plane[top : top + 64].ravel() for plane in planes])
        return exact_products(band, band)

    # Band by band, so that the planes are not all copied at once.
    bands = each(within_band, range(0, len(planes[0]), 64))
    products = sum(bands, np.zeros((len(planes), len(planes))))
    lengths = np.sqrt(np.maximum(np.diag(products), 1))
    scores = products / np.outer(lengths, lengths) * math.sqrt(planes[0].size)
    np.fill_diagonal(scores, np.nan)
    return scores


def strays_among(scores: np.ndarray, samples: int) -> tuple[int, ...] | None:
    """The strays among photos that have no fingerprint yet, from their `pair_scores` over so many `samples`.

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


FAINTEST_SKETCHES, FAINTEST_RESIDUALS = 8e-4, 2e-4
"""Correlations of two photos, below which a camera is not recognised: at half and at full resolution."""

_MARGIN = 4.0  # standard errors


def absent_from_references(pairs: Pairs, method: Method) -> bool:
    """Whether aligned reference photos certainly share too little for any of them to match the others."""
    count = len(pairs.scores)
    bound = (np.nanmean(pairs.scores) + _MARGIN / math.sqrt(math.comb(count, 2))) / math.sqrt(pairs.samples)
    return bool(bound < FAINTEST_SKETCHES and bound**2 * pairs.samples * (count - 1) < method.pce_floor)


def absent_from_genuine(pces: ArrayLike, method: Method, *, pixels: int, references: int) -> bool:
    """Whether the PCEs of the camera's other photos are certainly too low, for a region of so many `pixels`.

    Give each photo's PCE as it lies, or its score under a warp if that matched. A photo's standard score is
    about the correlation of two photos times √(pixels · references), as long as the fingerprint is faint.
    """
    values = np.asarray(pces, np.float64)
    if values.size == 0:
        return False
    bound = float(np.mean(np.sign(values) * np.sqrt(np.abs(values)))) + _MARGIN / math.sqrt(values.size)
    return bound < min(FAINTEST_RESIDUALS * math.sqrt(pixels * references), math.sqrt(method.pce_floor))
