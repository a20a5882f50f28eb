"""The noise of a clip's frames, summed over each of a few segments. Memory does not grow with its length."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy

from sensorprint.noise.denoising import NOTHING, Denoiser, clean_residual, rough_residual
from sensorprint.noise.fingerprint import SATURATED

MOST_FRAMES, MOST_SEGMENTS, FEWEST_IN_A_SEGMENT = 144, 12, 5

# A codec leaves less noise than a photo has, so a frame is amplified by this much for the denoiser.
_GAIN = 1.5
# H.264's step doubles with each six of its parameter. Below the finest, a block loses no more noise.
_BLOCK, _FINEST = 16, 14
# Every codec's blocks repeat within so many pixels. Their pattern is measured over so many repeats each way.
_GRID, _REPEATS = 64, 7


def frame_noise(luminance: np.ndarray, quantisers: np.ndarray | None, denoiser: Denoiser) -> np.ndarray:
    """W·J of one frame over each block's quantiser step, if that is known; and zero where J is clipped."""
    noise = rough_residual(luminance * np.float32(_GAIN), denoiser)
    noise *= luminance
    noise *= luminance < SATURATED
    if quantisers is not None:
        weights = np.exp2(np.minimum(_FINEST - quantisers, 0) / 6, dtype=np.float32)
        spread = weights.repeat(_BLOCK, 1).repeat(_BLOCK, 0)[: len(noise), : noise.shape[1]]
        if spread.shape == noise.shape:
            noise *= spread
    return noise


def without_grid(noise: np.ndarray) -> np.ndarray:
    """A sum of `frame_noise` without what repeats from block to block, and then cleaned as a photo's is.

    All clips of a codec share that pattern. Each block loses as much of the mean block as it has; and then
    the mean of its neighbours, since the pattern also changes over the frame.
    """
    blocks = _blocks(noise)
    lit = (blocks != 0).astype(np.float32)
    if min(blocks.shape[::2]) > 1:
        pattern = lit * (blocks.sum((0, 2), keepdims=True) / np.maximum(lit.sum((0, 2), keepdims=True), 1))
        shared, energy = (np.sum(each * pattern, (1, 3), keepdims=True) for each in (blocks, pattern))
        blocks -= pattern * (shared / np.maximum(energy, NOTHING))
        near = partial(scipy.ndimage.uniform_filter, size=(_REPEATS, 1, _REPEATS, 1), mode="constant")
        blocks -= lit * near(blocks) / np.maximum(near(lit), _REPEATS**-2)
    plane = blocks.reshape(len(blocks) * _GRID, -1)[: len(noise), : noise.shape[1]]
    return clean_residual(np.ascontiguousarray(plane))


def _blocks(plane: np.ndarray) -> np.ndarray:
    """By row of blocks, row within it, column of blocks and column within it; with zeros beyond the plane."""
    padded = np.pad(plane, [(0, -side % _GRID) for side in plane.shape])
    return padded.reshape(-1, _GRID, padded.shape[1] // _GRID, _GRID)


@dataclass(eq=False)
class Segment:
    """The `frames` that were used from `start` to `end`, in seconds.

    Attributes:
        total: The sum of their noise.
        best: That of the one with the most `worth`, for a clip whose frames cannot be summed as they lie.
    """

    start: float
    end: float
    frames: int
    worth: int
    total: np.ndarray = field(repr=False)
    best: np.ndarray = field(repr=False)

    def add(self, noise: np.ndarray, time: float, worth: int) -> None:
        self.total, self.end, self.frames = self.total + noise, time, self.frames + 1
        if worth > self.worth:
            self.worth, self.best = worth, noise


@dataclass(frozen=True, eq=False)
class Footage:
    """A clip's `segments`, in their order."""

    segments: tuple[Segment, ...]

    @cached_property
    def noise(self) -> np.ndarray:
        """The whole clip as one plane. It is tested as one photo is, so frames need not be independent."""
        return self.between(0, len(self.segments))

    def between(self, first: int, last: int) -> np.ndarray:
        """The cleaned noise of the segments from the `first` up to the `last`, which is left out."""
        total = self.segments[first].total.copy()
        for segment in self.segments[first + 1 : last]:
            total += segment.total
        return without_grid(total)

    @cached_property
    def planes(self) -> list[np.ndarray]:
        """That of each segment."""
        return [without_grid(segment.total) for segment in self.segments]
