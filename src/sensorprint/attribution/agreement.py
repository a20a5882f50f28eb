"""How well the photos of a set agree with each other, and which of them stand outside the majority."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensorprint import noise

# In standard deviations of chance correlation: a set that agrees clearly, and a photo that does not.
CLEAR_AGREEMENT, NO_AGREEMENT = 12.0, 3.0
FAINT_AGREEMENT = 0.1
"""Cameras share a little through demosaicing and JPEG: up to this share of what one camera's photos do."""


class Pairs(NamedTuple):
    """The `pair_scores` of some photos, from planes of so many `samples`."""

    scores: np.ndarray
    samples: int


def pair_scores(planes: Sequence[np.ndarray]) -> np.ndarray:
    """Each pair's correlation, for int8 planes, in standard deviations of chance. The diagonal is NaN."""
    products = np.zeros((len(planes), len(planes)))
    # Band by band, so that the planes are not all copied at once.
    for top in range(0, len(planes[0]), 64):
        band = np.array([plane[top : top + 64].ravel() for plane in planes])
        products += noise.exact_products(band, band)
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
