"""Find a part of a region where a faint signal is present, and outline it. All planes are grids of cells."""

from collections.abc import Iterator
from dataclasses import dataclass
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

# What one cell's length of outline costs, in nats: in an even part, and along the sharpest edge.
EVEN_PRICE, EDGE_PRICE = 1.1, 0.05
# A step between two cells is half an edge if it is this many times the usual one.
EDGE_STEP = 1.1
# The usual step is that within about so many cells. Else any outline through foliage would be cheap.
SURROUNDING = 6.0
# SciPy's flows are whole numbers.
_UNITS_PER_NAT = 100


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


@dataclass(frozen=True, eq=False)
class Borders:
    """For each two touching cells: the flat indices `first` and `second`, and the `price` of parting them.

    An outline is cheap along an edge in the picture, where that of a pasted piece runs. A minimum cut finds
    the parts, of any shape, whose evidence pays for their outline.
    """

    first: np.ndarray
    second: np.ndarray
    price: np.ndarray

    @classmethod
    def of(cls, looks: np.ndarray) -> "Borders":
        """From some traits of each cell, along a last axis, with a spread of about 1."""
        index = np.arange(looks[..., 0].size, dtype=np.int32).reshape(looks.shape[:2])
        straight = (index[:, :-1], index[:, 1:]), (index[:-1], index[1:])
        diagonal = (index[:-1, :-1], index[1:, 1:]), (index[:-1, 1:], index[1:, :-1])
        first, second = np.concatenate([np.reshape(pair, (2, -1)) for pair in straight + diagonal], axis=1)
        # With these lengths an outline costs about the same in every direction.
        lengths = np.where(np.arange(len(first)) < sum(a.size for a, _ in straight), 1, 0.5**0.5) / (
            1 + 2**0.5
        )

        def nearby(values: np.ndarray) -> np.ndarray:
            totals = np.bincount(first, values, index.size).reshape(index.shape)
            return scipy.ndimage.gaussian_filter(totals, SURROUNDING).ravel()[first]

        steps = [np.abs(trait[first] - trait[second]) for trait in looks.reshape(index.size, -1).T]
        count = nearby(np.ones(len(first)))
        contrast = np.mean([(step / (nearby(step) / count + 0.01)) ** 2 for step in steps], axis=0)
        evenness = 1 / (1 + (contrast / EDGE_STEP**2) ** 2)
        return cls(first, second, lengths * (EDGE_PRICE + (EVEN_PRICE - EDGE_PRICE) * evenness))

    def around(self, part: np.ndarray) -> float:
        """The price of a mask's outline. The region's own rim is free."""
        return float(self.price[part.ravel()[self.first] != part.ravel()[self.second]].sum())

    def best(self, evidence: np.ndarray) -> np.ndarray:
        """The mask with the most `evidence`, in nats, less the price of its outline."""
        cells, source, sink = np.arange(evidence.size), evidence.size, evidence.size + 1
        speaks_for = evidence.ravel() > 0
        starts = np.concatenate([self.first, self.second, np.where(speaks_for, source, cells)])
        ends = np.concatenate([self.second, self.first, np.where(speaks_for, cells, sink)])
        nats = np.concatenate([self.price, self.price, np.abs(evidence.ravel())])
        graph = scipy.sparse.csr_array(
            (
                np.rint(_UNITS_PER_NAT * nats).astype(np.int32),
                (starts.astype(np.int32), ends.astype(np.int32)),
            ),
            shape=(sink + 1, sink + 1),
        )
        spare = graph - scipy.sparse.csgraph.maximum_flow(graph, source, sink).flow > 0
        reached = scipy.sparse.csgraph.breadth_first_order(spare, source, return_predecessors=False)
        return np.isin(cells, reached).reshape(evidence.shape)

    def paying(self, evidence: np.ndarray, profit: float, fewest: int) -> Iterator[np.ndarray]:
        """The connected parts of the `best` mask with at least `fewest` cells and `profit` nats to spare."""
        labels, _ = scipy.ndimage.label(self.best(evidence), np.ones((3, 3)))
        for label in np.flatnonzero(np.bincount(labels.ravel())[1:] >= fewest) + 1:
            if evidence[part := labels == label].sum() - self.around(part) > profit:
                yield scipy.ndimage.binary_fill_holes(part)
