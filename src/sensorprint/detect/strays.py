"""Enrolled photos that lack the fingerprint. They are of no use to a forger, so they may accuse nobody."""

import numpy as np

from sensorprint.detect.panel import FEWEST_CANDIDATES, Panel
from sensorprint.roles import OUTSIDE_FINGERPRINT

# These are in √PCE, which chance spreads by 1. Another camera's photo stays below the first 999 times in
# 1,000. Its lack tells something where the second is typical, and names it where the third is expected of it.
STRANGER_PEAK, TELLING_PEAK, EXPECTED_PEAK = 3.2, 6.3, 9.0
# Units of one model share up to this much of a peak.
SHARED_PEAK = 0.15


def faint(panel: Panel) -> np.ndarray:
    """A mask of the photos with next to no fingerprint, for whatever cause, where others clearly have it."""
    return _short_of(panel, np.full(len(panel.roles), _clearest(panel)), TELLING_PEAK)


def strays(panel: Panel) -> np.ndarray:
    """A mask of the faint photos that are bright and smooth enough to show a fingerprint if they had it."""
    visibility = panel.sketches.visibility.astype(np.float64)
    usual = _median_outside(panel, visibility)
    return _short_of(panel, _typical(panel) * np.minimum(visibility / (usual + 1e-30), 1), EXPECTED_PEAK)


def idle(panel: Panel) -> np.ndarray:
    """A mask of the photos that take no part in the echo test: stray controls, and faint candidates.

    If nearly all candidates are faint, they stay, since there would be no test without them.
    """
    public = panel.having("public")
    weak = public & faint(panel)
    return strays(panel) & ~public | weak & (np.sum(public & ~weak) >= FEWEST_CANDIDATES)


def faint_together(panel: Panel, photos: np.ndarray) -> bool:
    """Whether the photos of this mask lack the fingerprint as a whole, though none alone could show that."""
    pooled = _peaks(panel)[photos].sum() / np.sqrt(photos.sum())
    telling = _clearest(panel) * np.sqrt(photos.sum()) >= TELLING_PEAK
    return bool(telling and pooled < STRANGER_PEAK and not panel.kept[photos].any())


def _short_of(panel: Panel, expected: np.ndarray, least: float) -> np.ndarray:
    bar = np.maximum(STRANGER_PEAK, SHARED_PEAK * expected)
    return (expected >= least) & (_peaks(panel) < bar) & ~panel.kept


def _peaks(panel: Panel) -> np.ndarray:
    return np.sign(panel.summaries.pce) * np.sqrt(np.abs(panel.summaries.pce))


def _typical(panel: Panel) -> float:
    return _median_outside(panel, _peaks(panel))


def _clearest(panel: Panel) -> float:
    """The typical peak, or the private photos' if that is higher: most public ones may be other people's."""
    private = _peaks(panel)[panel.having("private")]
    return max(_typical(panel), float(np.median(private)) if len(private) else 0.0)


def _median_outside(panel: Panel, values: np.ndarray) -> float:
    """A reference photo is part of the fingerprint, so its peak says nothing of other photos'."""
    outside = panel.having(*OUTSIDE_FINGERPRINT)
    return float(np.median(values[outside])) if outside.any() else 0.0
