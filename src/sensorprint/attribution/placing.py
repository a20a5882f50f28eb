"""Which of the placements that a photo's shape allows is the true one, told from the sensor noise itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sensorprint import noise
from sensorprint.attribution.scores import PCE_FLOOR, quick_pce, rho
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.noise.cleanup import clean_residual
from sensorprint.noise.strips import is_large, make_room
from sensorprint.noise.wavelet import luminance_residual

PATCH_SIDES = (256, 640)
# Chance correlations spread by at least 1/√pixels, and a decisive one is five times that spread.
WORTH_A_LOOK = 1.5
_OFF_CENTRE = 1 / 32


@dataclass(frozen=True, eq=False)
class Cut:
    """A box of a photo: its pixels, and its residual after the clean-up.

    Its luminance and its rough residual are `kept`, unless they are so large that it is better to make them
    again. `searches` keeps what each searcher has found in it, so that none need look twice.
    """

    pixels: np.ndarray
    residual: np.ndarray
    kept: tuple[np.ndarray, np.ndarray] | None = None
    searches: dict[object, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, pixels: np.ndarray) -> "Cut":
        make_room(pixels.shape)
        if is_large(pixels.shape):
            return cls(pixels, noise.residual(pixels))
        rough = luminance_residual(pixels)
        return cls(pixels, clean_residual(rough), (noise.pixel_luminance(pixels), rough))

    @property
    def luminance(self) -> np.ndarray:
        return self.kept[0] if self.kept else noise.pixel_luminance(self.pixels)

    @property
    def rough(self) -> np.ndarray:
        """The residual before the clean-up."""
        return self.kept[1] if self.kept else luminance_residual(self.pixels)


class Cuts:
    """One photo's cut for each placement and box of the frame, each computed once.

    Of large ones only the last is kept.
    """

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels
        self._known: dict[tuple[Placement, Box], Cut] = {}

    def get(self, placement: Placement, box: Box) -> Cut:
        """The photo's own pixels there: a warp is not undone."""
        key = replace(placement, warp=None), box
        if key not in self._known:
            if is_large(box[2:]):
                self._known = {other: cut for other, cut in self._known.items() if cut.kept}
            self._known[key] = Cut.of(placement.cut(self.pixels, box))
        return self._known[key]

    def offer(self, placement: Placement, box: Box, cut: Cut) -> None:
        """A cut that was made elsewhere, so that it need not be made again."""
        self._known.setdefault((replace(placement, warp=None), box), cut)

    def evidence(self, placement: Placement, box: Box, fingerprint: np.ndarray) -> float:
        """The PCE at this placement; 0 where a quick look shows that it is far from decisive."""
        if self._rho(placement, box, fingerprint) * np.sqrt(fingerprint.size) < WORTH_A_LOOK:
            return 0.0
        cut = self.get(placement, box)
        planes = cut.residual, cut.luminance, fingerprint
        return quick_pce(*planes, rho(*planes))

    def _rho(self, placement: Placement, box: Box, fingerprint: np.ndarray) -> float:
        (x, y, width, height), frame = box, placement.turned(size_of(self.pixels))
        # Upside down, the cut of the opposite turn lies so far right of the box, and so far below it.
        right, down = frame[0] - 2 * x - width, frame[1] - 2 * y - height
        centred = 0 <= right <= _OFF_CENTRE * width and 0 <= down <= _OFF_CENTRE * height
        cut = self._known.get((replace(placement.pose, turn=(placement.turn + 180) % 360), box))
        if cut and centred and not any(placement.offset):
            # Good enough for a look, but weaker: the wavelet is not symmetric.
            residual, light = (each[down:, right:][::-1, ::-1] for each in (cut.residual, cut.luminance))
            return rho(residual, light, fingerprint[down:, right:])
        cut = self.get(placement, box)
        return rho(cut.residual, cut.luminance, fingerprint)


class Placed(NamedTuple):
    """A placement, and whether the evidence for it is decisive."""

    placement: Placement
    certain: bool


def find_placement(
    cuts: Cuts, geometry: Geometry, fingerprint: np.ndarray, among: Sequence[Placement] | None = None
) -> Placed:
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
                return Placed(placement, True)
    return Placed(placements[int(np.argmax(evidence)) if placements[0].turn else 0], False)
