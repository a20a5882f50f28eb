"""Setup a of Barni et al. 2018: one questioned photo against many random sets of k candidates."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from sensorprint.detect.results import Triangle
from sensorprint.lab.statistics import PUBLISHED

DRAWN = ("L", "V")
FIXED = np.dtype(
    [
        *((name, "i4") for name in ("width", "height", "camera", "stolen", "photo")),
        *((n, "f8") for n in DRAWN),
    ]
)
"""The share of draws that call one photo forged. `stolen` is 0 for a genuine photo."""
_AT_ONCE = 2000


def fixed_photo_rates(
    triangles: Sequence[Triangle], *, k: int, draws: int, pfa: float, rng: int | np.random.Generator = 0
) -> np.ndarray:
    """Photos × (L, V): the share of `draws` sets of `k` candidates whose p-value is below `pfa`.

    The null is Gaussian. Its mean and spread are bootstrapped, in as many draws, from the private
    photos. All triangles must be of one panel.
    """
    from scipy.sparse import csr_array

    generator = np.random.default_rng(rng)
    statistics = [PUBLISHED[name] for name in DRAWN]
    private, public = (
        np.stack([s.sign * s.terms(t, getattr(t, role)) for t in triangles for s in statistics], axis=1)
        for role in ("private", "public")
    )
    centre = private.mean(axis=0)
    private, public = private - centre, public - centre

    def sums(terms: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        parts = (np.ones(chosen.size), chosen.ravel(), np.arange(0, chosen.size + 1, k))
        return csr_array(parts, shape=(len(chosen), len(terms))) @ terms

    batches = [min(_AT_ONCE, draws - start) for start in range(0, draws, _AT_ONCE)]
    mean, square, alarms = np.zeros((3, len(centre)))
    for count in batches:
        null = sums(private, generator.integers(len(private), size=(count, k)))
        mean += null.sum(axis=0) / draws
        square += (null**2).sum(axis=0) / draws
    limit = mean - NormalDist().inv_cdf(pfa) * np.sqrt(np.maximum(square - mean**2, 0))
    for count in batches:
        chosen = np.argpartition(generator.random((count, len(public)), np.float32), k - 1, axis=1)[:, :k]
        alarms += (sums(public, chosen) > limit).sum(axis=0)
    return (alarms / draws).reshape(len(triangles), len(statistics))
