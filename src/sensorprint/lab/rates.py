"""Scores to detection rates, each with a 95% confidence interval."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.errors import UsageError

RESAMPLES = 1000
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
    return Rate(
        float(value), float(max(0, min(value, centre - half))), float(min(1, max(value, centre + half)))
    )


def detection_rate(genuine: ArrayLike, forged: ArrayLike, pfa: float) -> Rate:
    """Pd on the ROC curve: the share of `forged` scores above the cut that at most `pfa` of `genuine` pass.

    Large scores mean forged. The cut is itself an estimate, so the interval comes from resampling both
    sets; it is never narrower than Wilson's, which resampling is at a Pd of 0 or 1.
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
    low, high = np.quantile(rng.binomial(scores.size, hits[cuts] / scores.size) / scores.size, [0.025, 0.975])
    return Rate(plain.value, min(float(low), plain.low), max(float(high), plain.high))


def mean_rate(shares: ArrayLike, draws: int) -> Rate:
    """The mean over photos of shares of `draws` draws each. The interval resamples the photos."""
    values = np.asarray(shares, np.float64)
    plain = share(float(values.mean()) * draws, draws)
    rng = np.random.default_rng(0)
    low, high = np.quantile(
        [rng.choice(values, values.size).mean() for _ in range(RESAMPLES)], [0.025, 0.975]
    )
    return Rate(plain.value, min(float(low), plain.low), max(float(high), plain.high))


def roc_curve(genuine: ArrayLike, forged: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """False-alarm rates, rising from 0 to 1, and the Pd from each up to the next."""
    null, scores = np.sort(np.asarray(genuine, np.float64)), np.sort(np.asarray(forged, np.float64))
    hits = scores.size - np.searchsorted(scores, null[::-1], side="right")
    return np.arange(null.size + 1) / null.size, np.append(hits / scores.size, 1.0)
