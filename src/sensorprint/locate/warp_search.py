"""Find a fingerprint in a photo whose pixels the camera itself moved a little.

The search works at half resolution. A phone's processing leaves little fingerprint in the finer detail, and
without it the peaks are wide enough for a coarse lattice of warps.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.scores import SearchScore, pce, search_threshold
from sensorprint.geometry.placement import size_of
from sensorprint.geometry.warp import Warp
from sensorprint.kernels.resampling import halve
from sensorprint.locate.warp_fit import TileMaps, Tiling
from sensorprint.method import Method
from sensorprint.noise.denoising import Denoised, clean
from sensorprint.noise.weighting import evened

Centre = tuple[float, float]

SMALLEST_WARPED = 2**16
"""In fewer pixels than this a fingerprint seldom reaches the threshold of a search."""

_AFFINE_STARTS, _RADIAL_STARTS, _ROUNDS = 16, 4, 8
# Chance reaches about a third of the threshold. Below this share of it, a closer look is not worth its time.
_PROMISING = 0.4
_POLISHES, _WORTH_ANOTHER = 4, 1.1
# The best of a smooth random field passes z as often as the best of independent places would, if these lay
# √(2π)/(z·ω) apart, ω being the root mean square of its angular frequency (Adler's expected Euler
# characteristic). This is for white noise at full resolution, and z = 10.
_PLACE_PITCH = math.sqrt(2 * math.pi) / (10 * math.pi / math.sqrt(3))
# The chance is split evenly among sizes of warp, two families of warp and two resolutions.
_SHARES = 16 * 2 * 2

_tiling = lru_cache(maxsize=8)(Tiling)


class WarpFit(NamedTuple):
    """A warp, its PCE, and the PCE that it needs after a search among all warps up to its size."""

    warp: Warp
    search: SearchScore

    @property
    def margin(self) -> float:
        """By how much it passes. Below 0 the warp is a chance peak, and means nothing."""
        return self.search.score - self.search.threshold


def has_room_for_a_warp(shape: tuple[int, ...]) -> bool:
    """Whether a search in a region of H×W is worth its time."""
    return shape[0] * shape[1] >= SMALLEST_WARPED


def warp_threshold(length: float, terms: int, pitch: int, method: Method) -> float:
    """The score that pays for a warp with so many `terms`, whose root mean square displacement is `length`.

    `pitch` is 1 for a score at full resolution and 2 at half. Warps are counted in balls whose radii grow
    by √2, so that a slight warp does not pay for the large ones.
    """
    radius = 2 ** (math.ceil(2 * math.log2(max(length, 1))) / 2) / (_PLACE_PITCH * pitch) + 1
    return search_threshold(
        _SHARES * math.pi ** (terms / 2) / math.gamma(terms / 2 + 1) * radius**terms, method
    )


def weighted_noise(residual: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """W·I over W's local variance, at half resolution, without the patterns that JPEG's blocks leave."""
    return evened(clean(halve(residual))) * luminance[1::2, 1::2]


class CoarseSearch:
    """A weighted fingerprint at half resolution, for a region of `size` (width, height)."""

    def __init__(self, plane: np.ndarray, size: tuple[int, int], centre: Centre, method: Method) -> None:
        self.plane, self.tiling, self.method = plane, _tiling(size, centre), method
        self._spectra = self.tiling.spectra(plane, surround=False)

    def find(self, photo: np.ndarray) -> WarpFit:
        """The best warp of a photo's weighted noise at half resolution."""
        return max((found for found, _ in self.fits(photo)), key=attrgetter("margin"))

    def fits(self, photo: np.ndarray) -> list[tuple[WarpFit, float]]:
        """The best affine warp, and the best with radial terms; each with its full-resolution threshold."""
        tiling, maps = self.tiling, self._maps(photo)
        starts = np.vstack([np.zeros(tiling.basis.shape[-1]), maps.sweep_affine(_AFFINE_STARTS)])
        fits = [(tiling.affine_terms, *maps.climb(starts, tiling.affine_terms, _ROUNDS))]
        if tiling.curved:
            starts, terms = np.vstack([fits[0][2], maps.sweep_radial(_RADIAL_STARTS)]), tiling.basis.shape[-1]
            fits.append((terms, *maps.climb(starts, terms, 2 * _ROUNDS)))
        findings = []
        for terms, height, place in fits:
            score = max(height, 0) ** 2 if tiling.warp(place).gentle else 0.0
            if score >= _PROMISING * warp_threshold(math.hypot(*place), terms, 2, self.method):
                score, place = self._polish(photo, place, terms)
            coarse, fine = (warp_threshold(math.hypot(*place), terms, pitch, self.method) for pitch in (2, 1))
            findings.append((WarpFit(tiling.warp(place), SearchScore(score, coarse)), fine))
        return findings

    def _maps(self, photo: np.ndarray) -> TileMaps:
        return TileMaps(self.tiling, self.tiling.spectra(photo, surround=True), self._spectra)

    def _polish(self, photo: np.ndarray, place: np.ndarray, terms: int) -> tuple[float, np.ndarray]:
        """Undo the warp and fit what is left: slopes smear the tiles' peaks, and corners lie out of reach."""
        moved = halved(self.tiling.warp(place)).onto_sensor(photo)
        score = pce(moved, self.plane)
        for _ in range(_POLISHES):
            further = place + self._maps(moved).climb(np.zeros((1, len(place))), terms, 2 * _ROUNDS)[1]
            if not (warp := self.tiling.warp(further)).gentle:
                break
            moved = halved(warp).onto_sensor(photo)
            before, after = score, pce(moved, self.plane)
            if after > before:
                score, place = after, further
            if after <= _WORTH_ANOTHER * abs(before):
                break
        return score, place


@dataclass(frozen=True, eq=False)
class WarpSearch:
    """The H×W fingerprint of a region, prepared once for any number of photos. Threads may share it.

    `centre` is the (x, y) of the frame's middle, as seen from the region's middle.
    """

    fingerprint: np.ndarray
    method: Method
    centre: Centre = (0.0, 0.0)

    @cached_property
    def _coarse(self) -> CoarseSearch:
        plane = evened(halve(self.fingerprint))
        return CoarseSearch(plane, size_of(self.fingerprint), self.centre, self.method)

    def find(self, photo: Denoised) -> WarpFit:
        """The best warp of a photo's region: by the weighted planes at half resolution, or by plain PCE."""
        fits = self._coarse.fits(weighted_noise(photo.residual, photo.luminance))
        best, threshold = max(fits, key=lambda fit: fit[0].margin)
        if best.margin >= 0 or best.search.score < _PROMISING * best.search.threshold:
            return best
        # A fingerprint that is nearly white keeps most of its evidence in the finer detail.
        score = pce(photo.residual, photo.luminance * best.warp.onto_photo(self.fingerprint))
        return max(best, WarpFit(best.warp, SearchScore(score, threshold)), key=attrgetter("margin"))


def halved(warp: Warp) -> Warp:
    """The same warp for planes at half resolution."""
    lengths = {
        name: tuple(v / 2 for v in getattr(warp, name)) for name in ("shift", "linear", "radial", "centre")
    }
    return replace(warp, size=(warp.size[0] // 2, warp.size[1] // 2), **lengths)
