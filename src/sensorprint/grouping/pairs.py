"""The scores of all pairs of photos of one frame, with only a few photos' noise in memory at a time."""

import math
from collections.abc import Sequence

import numpy as np

from sensorprint.grouping.tokens import Token
from sensorprint.runtime.executor import Work
from sensorprint.store.planes import StoredPlanes, stream_products
from sensorprint.store.shelf import Shelf

_ROWS = 256


def turned_scores(tokens: Sequence[Token], shelf: Shelf, work: Work) -> np.ndarray:
    """`scores[t, i, j]`: the correlation of photo i with photo j after t steps, in standard deviations."""
    count, turns, samples = len(tokens), tokens[0].turns, math.prod(tokens[0].shape)
    scores = np.empty((turns, count, count), np.float32)
    for start in range(0, count, _ROWS):
        some = np.s_[start : start + _ROWS]
        probes = _stored(tokens[some], 0, shelf)
        for quarter in range(turns // 2):
            products = stream_products(probes, _stored(tokens[start:], quarter, shelf), work.executor)
            even, odd = np.moveaxis(products, 2, 0)
            for step, block in ((quarter, even + odd), (quarter + turns // 2, even - odd)):
                scores[step, some, start:], scores[-step, start:, some] = block, block.T
        work.progress("Comparing photos", count**2 - max(count - start - _ROWS, 0) ** 2, count**2)
    lengths = np.sqrt(np.maximum(np.diagonal(scores[0]), 1) / math.sqrt(samples))
    scores /= lengths[:, None]
    scores /= lengths
    return scores


def _stored(tokens: Sequence[Token], quarter: int, shelf: Shelf) -> StoredPlanes:
    files = [(token.folds[quarter], "noise") for token in tokens]
    return StoredPlanes(shelf, files, 2, math.prod(tokens[0].shape) // 2)
