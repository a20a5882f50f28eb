"""Is a photo a copy of one that went into a fingerprint? Their picture hashes tell.

A *picture hash* says for 64×64 points of the frame whether each is brighter than the pixels right around it.
The points lie too far apart to share any detail, so the bits look like noise and show no picture.
"""

from collections.abc import Sequence

import numpy as np

from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.pyramid import Pyramid

# The frame is stretched to a square, with a point in the middle of each cell.
_POINTS, _CELL = 64, 7
# In levels of 255. Fainter detail than the first gets a random bit, and stronger than the second counts no
# more.
_FAINTEST, _STRONGEST = 0.05, 1.0
# An agreement must be this many standard deviations above chance.
_CERTAIN = 8.0
# A photo that agrees this well is a copy. So is one that goes this share of the way from the next best to 1.
SAME_PICTURE, LEAST_LEAD = 0.8, 0.2


def details(luminance: np.ndarray, placement: Placement | None = None, frame: Size = (1, 1)) -> np.ndarray:
    """How much brighter each point is than its surroundings, in an upright picture at `placement` in a frame.

    Without a placement, the picture is taken for the whole frame. What it does not show has no detail.
    """
    if placement is None:
        placement, frame = Placement.of_box((0, 0, *size_of(luminance))), size_of(luminance)
    side = _POINTS * _CELL
    square = Placement(linear=(frame[0] / side, 0, 0, frame[1] / side), box=(0, 0, side, side))
    cells = Pyramid(luminance).rendered(square, placement).reshape(_POINTS, _CELL, _POINTS, _CELL)
    return cells[:, _CELL // 2, :, _CELL // 2] - cells[:, 1:-1, :, 1:-1].mean(axis=(1, 3))


def picture_hash(found: np.ndarray, sha256: str) -> bytes:
    """From a photo's `details`. Its SHA-256 draws the bits of flat parts, lest those show as shapes."""
    dither = np.random.default_rng(int(sha256, 16)).normal(0, _FAINTEST, found.shape)
    return np.packbits(found + dither > 0).tobytes()


def original_of(tried: Sequence[np.ndarray], hashes: Sequence[bytes]) -> int | None:
    """The index of the hash that one of a photo's `details` is a copy of, or a near-identical frame.

    Photos of one camera or from one tripod agree somewhat with each other. A copy stands out from them.
    A clip's hash is those of some frames in a row, and the best of them counts.
    """
    if not hashes:
        return None
    bits = np.unpackbits(np.frombuffer(b"".join(hashes), np.uint8)).reshape(-1, _POINTS**2)
    starts = np.cumsum([0, *(8 * len(each) // _POINTS**2 for each in hashes[:-1])])
    for found in tried:
        values = found.ravel().clip(-_STRONGEST, _STRONGEST)
        shared = np.maximum.reduceat(2 * np.einsum("hp,p->h", bits, values) - values.sum(), starts)
        *_, usual, best = np.sort([0, *np.maximum(shared, 0) / (np.abs(values).sum() + 1e-9)])
        stands_out = best >= SAME_PICTURE or best - usual >= LEAST_LEAD * (1 - usual)
        if stands_out and shared.max() > _CERTAIN * np.linalg.norm(values):
            return int(shared.argmax())
    return None
