"""How strongly to plant: to a given PSNR, or just enough to pass an attribution test."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import log

import numpy as np

from sensorprint.attack.planting import plant, psnr, saved
from sensorprint.errors import UsageError

LARGEST_ALPHA = 100.0
"""Eq. 1 estimates the fingerprint at about its true strength, so a hundred times that ruins any photo."""
_MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class Planted:
    """A forgery as a reader gets it, the strength used, and the score that it reached."""

    pixels: np.ndarray = field(repr=False)
    alpha: float
    score: float


def smallest_alpha(
    pixels: np.ndarray,
    estimate: np.ndarray,
    score: Callable[[np.ndarray], float],
    threshold: float,
    *,
    quality: int | None = None,
    start: float = 0.5,
    unplanted: float | None = None,
) -> Planted | None:
    """The weakest forgery whose `score`, after rounding and saving, reaches `threshold`; None if none does.

    The result always passes, and its α is about 2% or less above the smallest that would. It is 0
    for a photo that passes as it is. A good `start`, and the score at α = 0 as `unplanted`, save work.
    """

    def attempt(alpha: float) -> Planted:
        forged = saved(plant(pixels, estimate, alpha), quality)
        return Planted(forged, alpha, score(forged))

    if unplanted is None or unplanted >= threshold:
        untouched = attempt(0.0)
        if untouched.score >= threshold:
            return untouched
        unplanted = untouched.score
        del untouched
    return _search(attempt, unplanted, threshold, start, tolerance=0.02)


def alpha_for_psnr(pixels: np.ndarray, estimate: np.ndarray, decibels: float) -> float:
    """The α at which planting and rounding change the photo to a PSNR of `decibels`, before any JPEG."""
    original = plant(pixels, estimate, 0)

    def attempt(alpha: float) -> Planted:
        forged = plant(pixels, estimate, alpha)
        return Planted(forged, alpha, 10 ** (-psnr(original, forged) / 20))

    found = _search(attempt, 0.0, 10 ** (-decibels / 20), start=0.5, tolerance=0.001)
    if found is None:
        raise UsageError(
            f"No strength up to {LARGEST_ALPHA:g} changes the photo to {decibels:g} dB. Ask for a higher one."
        )
    return found.alpha


def _search(
    attempt: Callable[[float], Planted], floor: float, threshold: float, start: float, tolerance: float
) -> Planted | None:
    """A secant search inside a bracket, on the logarithms of α and of the score's rise above `floor`.

    The rise is about proportional to α, but steeper where rounding still erases most of the pattern.
    On logarithmic axes both are nearly straight, so two or three attempts usually do.
    """
    failing, passing = 0.0, None
    alpha, slope, last = min(start, LARGEST_ALPHA), 1.5, None
    for step in range(_MOST_STEPS):
        result = attempt(alpha)
        excess = log(max((result.score - floor) / (threshold - floor), 1e-3))
        if last is not None and alpha != last[0]:
            slope = min(max((excess - last[1]) / log(alpha / last[0]), 0.1), 8)
        # A slope taken over a long step can be far steeper than here, and would end the search early.
        near = last is not None and abs(log(alpha / last[0])) < 0.3
        last = (alpha, excess)
        if result.score >= threshold:
            passing = result
            if excess <= tolerance * min(slope, 2 if near else 1):
                break
        elif alpha >= LARGEST_ALPHA:
            break
        else:
            failing = alpha
        del result
        if passing is not None and passing.alpha <= failing * (1 + tolerance):
            break
        alpha = min(alpha * float(np.exp(np.clip(tolerance / 2 - excess / slope, -1.5, 1.5))), LARGEST_ALPHA)
        # JPEG makes the score ragged, and a secant can then stall. Halving the bracket cannot.
        if passing is not None and failing > 0 and (step >= 6 or not failing < alpha < passing.alpha):
            alpha = (failing * passing.alpha) ** 0.5
        elif passing is None and step >= 6:
            alpha = min(max(alpha, failing * 1.3), LARGEST_ALPHA)
    return passing
