"""Which of the placements that a photo's shape allows is the true one, told from the sensor noise itself."""

from collections.abc import Sequence

import numpy as np

from sensorprint import noise
from sensorprint.attribution.scores import PCE_FLOOR, pce
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.noise.correlation import correlation

PATCH_SIDES = (256, 640)
# Chance correlations spread by at least 1/√pixels, and a decisive one is five times that spread.
WORTH_A_LOOK = 1.5


class Cuts:
    """One photo's residual and luminance for each placement and box of the frame, each computed once."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels
        self._known: dict[tuple[Placement, Box], tuple[np.ndarray, np.ndarray]] = {}

    def get(self, placement: Placement, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The cleaned residual and the luminance, both H×W."""
        if (placement, box) not in self._known:
            piece = placement.cut(self.pixels, box)
            self._known[placement, box] = noise.residual(piece), noise.luminance(noise.to_planes(piece))
        return self._known[placement, box]

    def evidence(self, placement: Placement, box: Box, fingerprint: np.ndarray) -> float:
        """The PCE at this placement; 0 where a quick look shows that it is far from decisive."""
        opposite = self._known.get((Placement((placement.turn + 180) % 360), box))
        if opposite is not None and box[2:] == placement.turned(size_of(self.pixels)):
            # Good enough for a look, but weaker: the wavelet is not symmetric.
            residual, luminance = (plane[::-1, ::-1] for plane in opposite)
        else:
            residual, luminance = self.get(placement, box)
        if correlation(residual, luminance * fingerprint) * np.sqrt(fingerprint.size) < WORTH_A_LOOK:
            return 0.0
        residual, luminance = self.get(placement, box)
        return pce(residual, luminance * fingerprint)


def find_placement(
    cuts: Cuts, geometry: Geometry, fingerprint: np.ndarray, among: Sequence[Placement] | None = None
) -> Placement:
    """The placement at which a photo carries the H×W fingerprint of `geometry`'s region.

    It is one `among` those given, the likeliest first; by default a turn of a whole frame. Small central
    patches are tried first, and settle most photos of the camera. Without a decisive PCE, a photo that may
    be unturned is taken to be so.

    Raises:
        PhotoError: The photo does not have the frame's size under any turn.
    """
    placements = among or geometry.placements(cuts.pixels)
    x, y, width, height = geometry.region
    for side in (*(side for side in PATCH_SIDES if 3 * side**2 < width * height), max(width, height)):
        left, top, *size = Geometry.choose((width, height), (min(side, width), min(side, height))).region
        box, patch = (
            (x + left, y + top, size[0], size[1]),
            fingerprint[top : top + size[1], left : left + size[0]],
        )
        evidence = []
        for placement in placements:
            evidence.append(cuts.evidence(placement, box, patch))
            if evidence[-1] >= PCE_FLOOR:
                return placement
    return placements[int(np.argmax(evidence)) if placements[0].turn else 0]
