"""Find a part of a region where a faint signal is present, and outline it. All planes are grids of cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

# Each window's side is this many times the last one's. A piece of any size then fills most of one.
WINDOW_GROWTH = 1.5
SMALLEST_WINDOW, LARGEST_WINDOW_SHARE = 64, 0.5
# An outline is smoothed until either side of it stands out by this many standard deviations.
OUTLINE_CONTRAST = 1.5
OUTLINE_BLURS = (1.0, 8.0)
# What a cell's looks count beside its noise, which counts about 1.
LOOKS_WEIGHT, OUTLINE_ROUNDS = 1.5, 2


class Summit(NamedTuple):
    """The best window, as slices of cells; its score in standard deviations; and how many were tried."""

    score: float
    cells: tuple[slice, slice]
    tries: int


def window_scores(signal: np.ndarray, variance: np.ndarray, cell: int) -> Iterator[tuple[int, np.ndarray]]:
    """For each side, in cells of `cell` pixels: Σ signal / √Σ variance in the window at each place."""
    totals = np.zeros((2, signal.shape[0] + 1, signal.shape[1] + 1))
    totals[:, 1:, 1:] = np.stack([signal, variance]).cumsum(axis=1).cumsum(axis=2)
    side, least = SMALLEST_WINDOW // cell, 1e-9 * totals[1, -1, -1] + 1e-300
    while side <= min(signal.shape) and side**2 <= LARGEST_WINDOW_SHARE * signal.size:
        strips = totals[:, side:] - totals[:, :-side]
        sums, variances = strips[:, :, side:] - strips[:, :, :-side]
        yield side, sums / np.sqrt(np.maximum(variances, least))
        side = round(side * WINDOW_GROWTH)


def summit(signal: np.ndarray, variance: np.ndarray, cell: int) -> Summit | None:
    """None if the region has no room for a window."""
    best, tries = None, 0
    for side, scores in window_scores(signal, variance, cell):
        tries += scores.size
        top, left = divmod(int(scores.argmax()), scores.shape[1])
        if best is None or scores[top, left] > best[0]:
            best = float(scores[top, left]), np.s_[top : top + side, left : left + side]
    return Summit(*best, tries) if best else None


def seeds(signal: np.ndarray, variance: np.ndarray, cell: int, chance: float) -> np.ndarray:
    """A mask of the middles of the windows that score so high that any would only with this `chance`."""
    found, tried = np.zeros(signal.shape, bool), list(window_scores(signal, variance, cell))
    threshold = -scipy.special.ndtri(chance / max(sum(scores.size for _, scores in tried), 1))
    for side, scores in tried:
        rows, columns = np.nonzero(scores >= threshold)
        found[rows + side // 2, columns + side // 2] = True
    return found


def outlined(scores: np.ndarray, expected: np.ndarray, seeded: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Positive in the parts around the seeds whose `scores` are nearer to what is `expected` than to 0.

    The scores have a spread of 1. A faint signal needs a wider surrounding, and gives a rougher outline. So
    the outline is then drawn toward any edge in the cells' `looks`, some traits with a spread of about 1.
    """
    typical = np.sqrt(np.mean(expected[seeded] ** 2)) + 1e-9
    blur = float(np.clip(OUTLINE_CONTRAST / (np.sqrt(np.pi) * typical), *OUTLINE_BLURS))
    evidence = scipy.ndimage.gaussian_filter(
        expected * (2 * scores - expected) / typical**2, blur, mode="constant"
    )
    field = _around(evidence, seeded)
    for _ in range(OUTLINE_ROUNDS):
        field = _around(evidence + LOOKS_WEIGHT * _by_looks(field > 0, looks, round(2 * blur) + 1), seeded)
    return field


def _around(field: np.ndarray, seeded: np.ndarray) -> np.ndarray:
    inside = np.any([np.zeros(field.shape, bool), *parts(field > 0, seeded)], axis=0)
    return np.where(inside, np.clip(field, 0.01, 1), np.clip(field, -1, -0.01))


def _by_looks(inside: np.ndarray, looks: np.ndarray, reach: int) -> np.ndarray:
    """From −1 to 1: whether a cell near the outline looks more like what is nearby within it, or without."""
    deviances = []
    for side in (~inside, inside):
        weight = scipy.ndimage.gaussian_filter(side.astype(float), reach)[..., None] + 1e-9
        mean, square = (
            scipy.ndimage.gaussian_filter(side[..., None] * each, reach, axes=(0, 1)) / weight
            for each in (looks, looks**2)
        )
        variance = np.maximum(square - mean**2, 0) + 0.02
        deviances.append(np.sum((looks - mean) ** 2 / variance + np.log(variance), axis=-1))
    near = scipy.ndimage.maximum_filter(inside, 2 * reach + 1) & ~scipy.ndimage.minimum_filter(
        inside, 2 * reach + 1
    )
    return near * scipy.ndimage.gaussian_filter(np.tanh((deviances[0] - deviances[1]) / 4), 0.7)


def parts(mask: np.ndarray, seeded: np.ndarray) -> Iterator[np.ndarray]:
    """The connected parts of a mask that hold a seed, without their holes."""
    labels, _ = scipy.ndimage.label(mask)
    for label in np.unique(labels[seeded & mask]):
        yield scipy.ndimage.binary_fill_holes(labels == label)
