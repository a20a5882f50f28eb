"""One picture that was enrolled twice."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

import numpy as np

from sensorprint.detect.content.pieces import PixelsOf
from sensorprint.detect.content.scenes import likenesses
from sensorprint.geometry.placement import size_of
from sensorprint.geometry.region import Geometry
from sensorprint.noise.cells import Cells
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import Denoiser, residual
from sensorprint.noise.packing import energy

DUPLICATE_LIKENESS = 0.8
DUPLICATE_CORRELATION = 0.4


def find_duplicates(
    detail: np.ndarray,
    pixels_of: PixelsOf,
    denoiser: Denoiser,
    *,
    among: Iterable[int] | None = None,
    rounded_of: PixelsOf | None = None,
) -> list[tuple[int, int]]:
    """Pairs i < j that are one photo saved twice: alike in scene and in noise.

    `detail` is that of the photos' sketches. Only pairs with a member in `among` are looked at, and pixels
    are read only for photos that look alike. Their residuals in int8, if `rounded_of` gives those, spare
    most of that.
    """
    if len(detail) < 2:
        return []
    residual_of = lru_cache(maxsize=6)(lambda index: residual(_middle(pixels_of(index)), denoiser))
    rounded = lru_cache(maxsize=6)(rounded_of) if rounded_of else None
    pairs = set()
    wanted = list(range(len(detail)) if among is None else map(int, among))
    for i, alike in zip(wanted, chain.from_iterable(likenesses(detail, wanted)), strict=True):
        near = np.flatnonzero(alike >= DUPLICATE_LIKENESS)
        nearest = [int(j) for j in near[np.argsort(-alike[near], kind="stable")] if j != i]
        if rounded and not any(_may_share(rounded(i), rounded(j)) for j in nearest[:8]):
            continue
        shared = {j: correlation(residual_of(i), residual_of(j)) for j in nearest[:8]}
        # Flat fields and a series from a tripod all resemble each other. A copy stands out even among them.
        usual = float(np.clip(min(shared.values()), 0, 0.8)) if len(shared) >= 4 else 0.0
        pairs |= {
            (min(i, j), max(i, j))
            for j in shared
            if (shared[j] - usual) / (1 - usual) >= DUPLICATE_CORRELATION
        }
    return sorted(pairs)


def _middle(pixels: np.ndarray) -> np.ndarray:
    """As much as a default region is enough."""
    return Geometry.choose(size_of(pixels)).cut(pixels)


def _may_share(first: np.ndarray, second: np.ndarray) -> bool:
    """Rounding takes only a few hundredths off a correlation, so half the threshold is a safe bar."""
    product = Cells(first.shape).products(first, second).sum()
    return bool(product >= DUPLICATE_CORRELATION / 2 * (energy(first) * energy(second)) ** 0.5)
