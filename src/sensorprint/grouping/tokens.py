"""A photo reduced to what grouping needs: the noise of its middle, which is stored, and its scene."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from sensorprint.attribution.agreement import chance_spread
from sensorprint.detect.content.scenes import scene_detail
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import middle
from sensorprint.locate.warp_search import weighted_noise
from sensorprint.noise.cells import Means, cell_means
from sensorprint.noise.correlation import cross_correlation
from sensorprint.noise.denoising import Denoised, Denoiser
from sensorprint.noise.packing import pack, unpack
from sensorprint.noise.weighting import evened
from sensorprint.store.layout import Blob
from sensorprint.store.storage import Storage

TOKEN_SIDE = 2048
# Above this the noise is halved. That keeps most of a phone's fingerprint, and forgives a slight warp.
WHOLE_PIXELS = 2**21
# Chance is sampled at shifts by up to so many of JPEG's blocks, which have this side.
_SHIFTS, _BLOCK = 12, 8


@dataclass(frozen=True, eq=False)
class Token:
    """One photo, laid on its long side.

    Attributes:
        frame, region: The size of the photo then, and of its middle.
        shape: The H×W of its noise, which is weighted by brightness and against local variance.
        folds: That noise as `fold` gives it. For a square photo, also after a quarter turn.
        spread: How much wider than 1 its scores spread by chance.
        detail: The scene there, as `detect/content/scenes.py` compares it.
    """

    frame: Size
    region: Size
    shape: tuple[int, int]
    folds: tuple[Blob, ...]
    spread: float
    detail: np.ndarray = field(repr=False)

    @classmethod
    def of(cls, pixels: np.ndarray, storage: Storage, denoiser: Denoiser) -> "Token":
        """Reduce a photo, and store its noise."""
        cut = Denoised.of(laid_middle(pixels), denoiser)
        if cut.residual.size > WHOLE_PIXELS:
            plane = weighted_noise(cut.residual, cut.luminance)
        else:
            plane = evened(cut.residual) * cut.luminance
        # Weighting leaves a small mean, which every photo would share.
        plane -= plane.mean()
        frame = max(pixels.shape[:2]), min(pixels.shape[:2])
        folds = _folds(plane, 1 + (frame[0] == frame[1]), storage)
        shape = len(plane), plane.shape[1]
        detail = scene_detail(Means(cut.luminance), cut.rough)
        return cls(frame, size_of(cut.pixels), shape, folds, _spread(plane), detail)

    def without(self, mask: np.ndarray, storage: Storage) -> "Token":
        """The same photo, with no noise where the H×W `mask` is set. Chance then counts for more."""
        plane = self.plane(storage) * ~mask
        folds = _folds(plane, len(self.folds), storage)
        return replace(self, folds=folds, spread=_spread(plane, left=max(1 - mask.mean(), 0.01)))

    @property
    def halved(self) -> bool:
        return self.shape[::-1] != self.region

    @property
    def turns(self) -> int:
        """How many ways it can lie on the sensor."""
        return 2 * len(self.folds)

    def plane(self, storage: Storage, step: int = 0) -> np.ndarray:
        """Its noise after so many steps of turn, with a root mean square of about 1."""
        even, odd = unpack(storage.get(self.folds[0], "noise"))[:, : math.prod(self.shape) // 2].astype(
            np.float32
        )
        centre = np.zeros(self.shape[0] * self.shape[1] % 2, np.float32)
        plane = np.concatenate([even + odd, centre, (even - odd)[::-1]]).reshape(self.shape)
        return np.rot90(plane / (plane.std() + np.float32(1e-9)), step * 4 // self.turns)


def laid_middle(pixels: np.ndarray) -> np.ndarray:
    """The middle of a photo that has been laid on its long side."""
    placement = Placement(90 if len(pixels) > pixels.shape[1] else 0)
    return placement.cut(pixels, middle(placement.upright(pixels), TOKEN_SIDE))


def shifted_spread(plane: np.ndarray) -> float:
    """The spread of an H×W plane's scores with itself, shifted by whole blocks of JPEG.

    Such a copy is like another camera's photo at its worst. It shares no sensor pattern, but has its noise in
    the same parts of the frame, and in the same few cosines of each block. Both widen chance. Two different
    planes spread by no more than the geometric mean of theirs (Cauchy and Schwarz).
    """
    energy = cell_means(plane * plane, _BLOCK).astype(np.float64)
    down, across = (np.arange(1, min(_SHIFTS, side // 2) + 1) for side in energy.shape)
    # No shift runs along a row or a column, as many of a scene's edges do.
    rows, columns = np.ix_(down, np.append(across, -across))
    products = cross_correlation(plane, plane)
    # A far shift moves a small lit patch off itself, so each counts as if it overlapped as the nearest does.
    overlaps = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(energy)) ** 2, energy.shape)
    if (overlap := overlaps[rows, columns].sum()) <= 0:
        return 1.0
    squares = np.square(products[_BLOCK * rows, _BLOCK * columns], dtype=np.float64).sum()
    return math.sqrt(plane.size * squares * overlaps[1, 1] / overlap) / float(products[0, 0])


def _spread(plane: np.ndarray, left: float = 1.0) -> float:
    """For a plane of which this share is `left`. Cleaning can make its shifts agree less than photos do."""
    return max(shifted_spread(plane), chance_spread(plane) / math.sqrt(left))


def _folds(plane: np.ndarray, count: int, storage: Storage) -> tuple[Blob, ...]:
    return tuple(storage.put(fold(np.rot90(plane, turn))) for turn in range(count))


def fold(plane: np.ndarray) -> np.ndarray:
    """The packed halves of a plane that a half turn leaves as they are, and that it negates.

    The sum of two planes' products by halves is their product, and the difference is that after a half turn.
    So both cost no more than one.
    """
    flat, half = plane.ravel(), plane.size // 2
    front, back = flat[:half], flat[::-1][:half]
    return pack(np.stack([front + back, front - back]), alike=True).rows
