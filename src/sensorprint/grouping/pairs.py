"""The scores of all pairs of photos of one frame, with only a few photos' noise in memory at a time."""

import math
from collections.abc import Sequence

import numpy as np

from sensorprint.executor import Work
from sensorprint.grouping.tokens import Token
from sensorprint.store.planes import StoredPlanes, stream_products
from sensorprint.store.shelf import Shelf

_MOST_ROWS, _ROW_BYTES = 256, 2**28


def turned_scores(tokens: Sequence[Token], shelf: Shelf, work: Work) -> np.ndarray:
    """`scores[t, i, j]`: the correlation of photo i with photo j after t steps, in standard deviations."""
    count, turns, samples = len(tokens), tokens[0].turns, math.prod(tokens[0].shape)
    scores = np.empty((turns, count, count), np.float32)
    rows = max(1, min(_MOST_ROWS, _ROW_BYTES // samples))
    for start in range(0, count, rows):
        some = np.s_[start : start + rows]
        probes = np.stack([shelf.get(token.folds[0], "noise") for token in tokens[some]])
        for quarter in range(turns // 2):
            files = [(token.folds[quarter], "noise") for token in tokens[start:]]
            products = stream_products(probes, StoredPlanes(shelf, files, (2, samples // 2)), work.executor)
            even, odd = np.moveaxis(products, 2, 0)
            for step, block in ((quarter, even + odd), (quarter + turns // 2, even - odd)):
                scores[step, some, start:], scores[-step, start:, some] = block, block.T
        work.progress("Comparing photos", count**2 - max(count - start - rows, 0) ** 2, count**2)
    lengths = np.sqrt(np.maximum(np.diagonal(scores[0]), 1) / math.sqrt(samples))
    scores /= lengths[:, None]
    scores /= lengths
    return scores
