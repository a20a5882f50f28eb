"""A first, cheap look at a library: a photo against each fingerprint, as a whole frame on one coarse grid.

Every frame is stretched to a square, so one plane of a photo serves all frames and, turned over, all poses.
The planes are only resized and rounded. A look decides nothing but which fingerprints get the real test.
"""

import numpy as np

from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.pyramid import Pyramid
from sensorprint.geometry.region import Geometry
from sensorprint.noise.correlation import robust_spread
from sensorprint.noise.packing import pack
from sensorprint.noise.weighting import weighted_fingerprint

SIDES = (160, 320, 640, 1280)
# So many fingerprints are always kept; and any whose score is this many standard deviations above chance.
FEWEST_KEPT, CLEAR = 2, 4.5


def side_for(frame: Size) -> int:
    """The side of a frame's square."""
    return next((side for side in SIDES if side >= max(frame)), SIDES[-1])


def on_square(plane: Pyramid, side: int, geometry: Geometry | None = None) -> np.ndarray:
    """A whole frame, or the region of `geometry`, stretched to a square."""
    geometry = geometry or Geometry.choose(size_of(plane.plane), "full")
    (width, height) = geometry.frame
    return plane.rendered(
        Placement(linear=(width / side, 0, 0, height / side), box=(0, 0, side, side)), geometry.placement
    )


def screening_plane(fingerprint: np.ndarray, geometry: Geometry | None) -> np.ndarray:
    """A fingerprint's square, as one row of 4 bits a value."""
    side = side_for(geometry.frame if geometry else size_of(fingerprint))
    return pack(on_square(Pyramid(weighted_fingerprint(fingerprint)), side, geometry)[None]).rows[0]


def kept(scores: np.ndarray) -> list[int]:
    """The fingerprints that are worth the test, from their correlations by pose; NaN where none was tried."""
    tried = ~np.isnan(scores)
    best = np.where(tried, scores, -np.inf).max(axis=1)
    bar = CLEAR * robust_spread(scores[tried]) if tried.any() else np.inf
    ranked = np.argsort(-best, kind="stable")[: tried.any(axis=1).sum()].tolist()
    return sorted(index for rank, index in enumerate(ranked) if rank < FEWEST_KEPT or best[index] >= bar)
