"""Noise in which each pixel counts by what it can show of a fingerprint.

Edges, texture and drawn text raise the local variance, and so count for little. What is drawn flat has no
residual, and what is clipped is left out.
"""

import math

import numpy as np

from sensorprint.noise.cells import local_variance
from sensorprint.noise.fingerprint import SATURATED


def evened(plane: np.ndarray, window: int = 7, floor: float = 0.3) -> np.ndarray:
    """Noise over its local variance, to which `floor` times the mean one is added. The scale is arbitrary."""
    variance = local_variance(plane, window)
    mean = float(variance.mean(dtype=np.float64))
    if mean <= 0:
        return np.zeros_like(plane)
    variance += np.float32(floor * mean)
    variance *= np.float32(1 / math.sqrt(mean))
    return np.divide(plane, variance, out=variance)


def weighted_residual(residual: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """W·J over W's local variance, and zero where J is clipped."""
    weighted = evened(residual, floor=1.0)
    weighted *= luminance
    weighted *= luminance < SATURATED
    return weighted


def weighted_fingerprint(fingerprint: np.ndarray) -> np.ndarray:
    """K̂ over its local variance, which is high where its photos were dark or left their scenes in it."""
    return evened(fingerprint, window=15, floor=1.0)
