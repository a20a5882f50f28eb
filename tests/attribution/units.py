"""Simulated units of one camera model: each has its own sensor, and all carry one shared pattern."""

from dataclasses import dataclass

import numpy as np

from sensorprint.lab.simulator import SimulatedCamera
from tests.noise.plain import plain_fingerprint


def repeating(shape, *vectors, seed=0):
    """White noise of unit variance that repeats by one or two (x, y) vectors."""
    y, x = np.indices(shape)
    if len(vectors) == 1:
        ((a, b),) = vectors
        turns = y // b if b else x // a
        labels = (y - turns * b) * 2**20 + x - turns * a
    else:
        (a, b), (c, d) = vectors
        area = abs(a * d - b * c)
        labels = (x * d - y * c) % area * area + (y * a - x * b) % area
    kinds, places = np.unique(labels, return_inverse=True)
    return np.random.default_rng(seed).standard_normal(len(kinds), np.float32)[places].reshape(shape)


def irregular(shape, seed=0):
    """White noise of unit variance that never repeats."""
    return np.random.default_rng([seed, 99]).standard_normal(shape, np.float32)


def growing(pattern):
    """The pattern at a fifth of its strength in the centre, and at all of it in the corners."""
    y, x = np.ix_(*(np.linspace(-1, 1, side, dtype=np.float32) for side in pattern.shape))
    return pattern * (0.2 + 0.4 * (x * x + y * y))


@dataclass(frozen=True, eq=False)
class Unit:
    """A unit whose pixels are multiplied by 1 + `pattern`. The sensor's own pattern is worth about 0.0012."""

    pattern: np.ndarray
    seed: int
    channels: int = 1

    @property
    def camera(self):
        return SimulatedCamera(self.pattern.shape, seed=self.seed, channels=self.channels)

    def photo(self, index):
        return self._marked(self.camera.photo(index), [0, index])

    def flat(self, index):
        return self._marked(self.camera.flat(index), [1, index])

    def fingerprint(self, count=12, first=0):
        return plain_fingerprint(self.flat(first + index) for index in range(count))

    def _marked(self, pixels, key):
        gain = 1 + (self.pattern if pixels.ndim == 2 else self.pattern[..., None])
        # The pixels are whole numbers already, so plain rounding would erase a faint pattern.
        dither = np.random.default_rng([self.seed, *key]).random(pixels.shape, np.float32)
        return np.minimum(pixels * gain + dither, 255).astype(np.uint8)
