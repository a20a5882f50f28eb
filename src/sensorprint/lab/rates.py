"""Scores to detection rates with 95% confidence intervals, and the random draws of the paper's setup a."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.detect.records.findings import Triangle
from sensorprint.errors import UsageError
from sensorprint.lab.trials import sign, terms

DRAWN = ("L", "V")
RESAMPLES = 1000
_AT_ONCE = 2000
_Z = 1.959964


@dataclass(frozen=True)
class Rate:
    """A share, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f}–{self.high:.2f})"


def share(hits: float, trials: int) -> Rate:
    """`hits` of `trials`, with Wilson's interval."""
    if not 0 <= hits <= trials or trials < 1:
        raise UsageError(f"There cannot be {hits} hits in {trials} trials.")
    value, centre = hits / trials, (hits + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * (hits * (1 - value) + _Z**2 / 4) ** 0.5 / (trials + _Z**2)
    return Rate(*map(float, (value, np.clip(centre - half, 0, value), np.clip(centre + half, value, 1))))


def _widened(plain: Rate, resampled: ArrayLike) -> Rate:
    """Resampling gives no interval at a share of 0 or 1, so it may only widen Wilson's."""
    low, high = np.quantile(np.asarray(resampled), [0.025, 0.975])
    return Rate(plain.value, min(float(low), plain.low), max(float(high), plain.high))


def detection_rate(genuine: ArrayLike, forged: ArrayLike, pfa: float) -> Rate:
    """Pd on the ROC curve: the share of `forged` scores above the cut that at most `pfa` of `genuine` pass.

    Large scores mean forged. The cut is itself an estimate, so the interval resamples both sets.
    """
    null, scores = np.sort(np.asarray(genuine, np.float64)), np.sort(np.asarray(forged, np.float64))
    if not (null.size and scores.size and 0 <= pfa < 1):
        raise UsageError("A ROC curve needs genuine and forged scores, and a false-alarm rate below 1.")
    rank = null.size - int(pfa * null.size + 1e-9)
    hits = scores.size - np.searchsorted(scores, null, side="right")
    plain = share(int(hits[rank - 1]), scores.size)
    # A resample's order statistic sits at a beta-distributed quantile, and its hits are binomial.
    rng = np.random.default_rng(0)
    cuts = (rng.beta(rank, null.size + 1 - rank, RESAMPLES) * null.size).astype(int).clip(max=null.size - 1)
    return _widened(plain, rng.binomial(scores.size, hits[cuts] / scores.size) / scores.size)


def mean_rate(shares: ArrayLike, draws: int) -> Rate:
    """The mean over photos of shares of `draws` draws each. The interval resamples the photos."""
    values, rng = np.asarray(shares, np.float64), np.random.default_rng(0)
    resampled = [rng.choice(values, values.size).mean() for _ in range(RESAMPLES)]
    return _widened(share(float(values.mean()) * draws, draws), resampled)


class Scores(NamedTuple):
    """One statistic of the genuine and of the forged photos, turned so that large means forged."""

    genuine: np.ndarray
    forged: np.ndarray


class Roc(NamedTuple):
    """A ROC curve: each of the rising `false_alarms` rates has a `pd`, which holds up to the next.

    `low` and `high` are the ends of each point's own 95% interval.
    """

    false_alarms: np.ndarray
    pd: np.ndarray
    low: np.ndarray
    high: np.ndarray


def roc_curve(genuine: ArrayLike, forged: ArrayLike) -> Roc:
    """The curve of `detection_rate`, at 0, at 1, and wherever it rises."""
    null, scores = np.sort(np.asarray(genuine, np.float64)), np.sort(np.asarray(forged, np.float64))
    missed = np.searchsorted(scores, null[::-1], side="right")
    corners = np.flatnonzero(np.diff(missed, prepend=-1)) / null.size
    rates = [astuple(detection_rate(null, scores, pfa)) for pfa in corners]
    return Roc(np.append(corners, 1.0), *np.array([*rates, (1.0, 1.0, 1.0)]).T)


def roc_area(genuine: ArrayLike, forged: ArrayLike) -> Rate:
    """The area under the ROC curve: how often a forgery scores above a genuine photo. A tie counts half.

    It varies at most as much as a share of the smaller set does, whatever the scores' distributions. So
    Wilson's interval for that many trials errs on the wide side.
    """
    null, scores = np.sort(np.asarray(genuine, np.float64)), np.asarray(forged, np.float64)
    below = np.searchsorted(null, scores, side="left") + np.searchsorted(null, scores, side="right")
    fewer = min(null.size, scores.size)
    return share(below.mean() / (2 * null.size) * fewer, fewer)


def fixed_photo_rates(
    triangles: Sequence[Triangle], *, k: int, draws: int, pfa: float, rng: int | np.random.Generator = 0
) -> np.ndarray:
    """For each photo × (L, V), the share of `draws` sets of `k` candidates with a p-value below `pfa`.

    The null is Gaussian. Its mean and spread are bootstrapped, in as many draws, from the private
    photos. All triangles must be of one camera.
    """
    from scipy.sparse import csr_array

    generator = np.random.default_rng(rng)
    private, public = (
        np.stack([sign(name) * terms(name, t, getattr(t, role)) for t in triangles for name in DRAWN], axis=1)
        for role in ("private", "public")
    )
    centre = private.mean(axis=0)
    private, public = private - centre, public - centre

    def sums(rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        parts = (np.ones(chosen.size), chosen.ravel(), np.arange(0, chosen.size + 1, k))
        return csr_array(parts, shape=(len(chosen), len(rows))) @ rows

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
    return (alarms / draws).reshape(len(triangles), len(DRAWN))
