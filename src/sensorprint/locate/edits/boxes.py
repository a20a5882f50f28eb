"""Find the picture within a file: between a screen's bars, in an app's frame, or within a border.

A program draws edges that keep to one row or column of pixels, as no lens does. And beside the picture it
repeats one colour exactly. So the picture is a rectangle of such edges whose inside is not still.
"""

from itertools import combinations, product

import numpy as np
import scipy

from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.geometry.placement import Box, size_of

# An edge steps by at least so many levels of 255, and by this many times as much as the pixels beyond it do.
_LEAST_STEP, _SHARPNESS = 4, 2
# A side must be an edge along the first share of its length, and is clean from the second. The rest may
# have the colour of what surrounds it.
_LEAST_SUPPORT, _CLEAN_SUPPORT = 0.3, 0.6
# Keeping to an edge is worth as much as so many rows of picture.
_EDGE_WORTH = 24
_LINES, _SAMPLES, _RUN = 12, 400, 5
# A picture has at least the first share of the file, and a border's lines lie within the second of its side.
_LEAST_AREA, _LINE_GAP = 0.02, 0.015


def boxes(pixels: np.ndarray) -> list[Box]:
    """The boxes that may hold the picture, the likeliest first: the whole file, and at most two others."""
    width, height = size_of(pixels)
    whole = (0, 0, width, height)
    if min(width, height) < 2 * MIN_SIDE:
        return [whole]
    green = np.atleast_3d(pixels)[..., 1 if pixels.shape[2:] == (3,) else 0]
    rows, columns = _Lines(green), _Lines(green.T)
    live: dict[Box, float] = {}
    edged: dict[Box, float] = {}
    clean: dict[Box, bool] = {}
    for (top, bottom), (left, right) in product(rows.pairs(), columns.pairs()):
        box, area = (left, top, right - left, bottom - top), (right - left) * (bottom - top)
        sides = [(rows.support(y, left, right), right - left) for y in (top, bottom) if 0 < y < height]
        sides += [(columns.support(x, top, bottom), bottom - top) for x in (left, right) if 0 < x < width]
        if area >= _LEAST_AREA * width * height and all(share >= _LEAST_SUPPORT for share, _ in sides):
            still = max(rows.still(top, bottom, left, right), columns.still(left, right, top, bottom))
            live[box] = area * (1 - 2 * still) + _EDGE_WORTH * sum(share * length for share, length in sides)
            edged[box] = sum((share - _LEAST_SUPPORT) * length for share, length in sides) * (1 - still)
            clean[box] = all(share >= _CLEAN_SUPPORT for share, _ in sides)
    # A scene's own straight edge is seldom as clean, and has no still surround.
    inner = [box for box in live if box != whole and (live[box] > live[whole] or clean[box])]
    # A blurred or patterned surround is not still. Then only the edges tell.
    chosen = [_tightened(max(inner, key=each.__getitem__), inner) for each in (live, edged) if inner]
    return list(
        dict.fromkeys([whole, *chosen] if max(live, key=live.__getitem__) == whole else [*chosen, whole])
    )


def _tightened(box: Box, others: list[Box]) -> Box:
    """A border may have lines of its own, and the picture begins at the innermost."""
    inside = (other for other in others if _holds(box, other))
    return min(inside, key=lambda other: other[2] * other[3])


def _holds(box: Box, other: Box) -> bool:
    """Whether each side of the `other` lies on that of the box, or just within it."""
    start, end = np.subtract(other[:2], box[:2]), np.add(box[:2], box[2:]) - other[:2] - other[2:]
    return bool(min(*start, *end) >= 0 and max(*start, *end) <= _LINE_GAP * max(box[2:]))


class _Lines:
    """The rows of a plane above which an edge may run. Only some of its columns are looked at."""

    def __init__(self, plane: np.ndarray) -> None:
        self._every = max(1, plane.shape[1] // _SAMPLES)
        values = (plane[:, :: self._every] // (257 if plane.dtype == np.uint16 else 1)).astype(np.int16)
        steps = np.pad(np.abs(np.diff(values, axis=0)), ((3, 3), (0, 0)))
        # A scaled picture may end within a pixel, so the steps right next to an edge need only be lower.
        step, before, after, far = steps[2:-2], steps[1:-3], steps[3:-1], np.maximum(steps[:-4], steps[4:])
        edges = (step >= np.maximum(_LEAST_STEP, _SHARPNESS * far)) & (step > before) & (step >= after)
        # Texture has chance edges in every row, and a drawn line stands out from the rows around it.
        counts = edges.sum(axis=1)
        beyond = counts - 2 * scipy.ndimage.median_filter(counts, 9)
        best = np.argsort(-beyond, kind="stable")[:_LINES]
        clear = best[beyond[best] * self._every >= _LEAST_SUPPORT * 2 * MIN_SIDE]
        lines = sorted({0, len(plane), *clear.tolist()})
        highest, lowest = (
            each(values, _RUN) for each in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d)
        )
        still = highest == lowest
        # Running sums along each line: of its edges, and of what is still above it.
        self._edges = {line: [0, *edges[line].cumsum().tolist()] for line in lines}
        self._still = {line: [0, *np.count_nonzero(still[:line], axis=0).cumsum().tolist()] for line in lines}

    def pairs(self) -> list[tuple[int, int]]:
        """Each two lines that leave room for a picture."""
        return [(first, last) for first, last in combinations(self._edges, 2) if last - first >= MIN_SIDE]

    def support(self, line: int, start: int, stop: int) -> float:
        """Along what share of some columns an edge runs above the row `line`."""
        return self._mean(self._edges[line], start, stop)

    def still(self, top: int, bottom: int, start: int, stop: int) -> float:
        """What share of a rectangle repeats its value exactly along the rows."""
        return (self._mean(self._still[bottom], start, stop) - self._mean(self._still[top], start, stop)) / (
            bottom - top
        )

    def _mean(self, sums: list[int], start: int, stop: int) -> float:
        first, last = start // self._every, -(-stop // self._every)
        return (sums[last] - sums[first]) / (last - first)
