"""A simulated camera: scene, PRNU, shot and read noise, saturation, gamma, smoothing, optional JPEG."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np

from sensorprint.attack.planting import check_quality, saved
from sensorprint.errors import UsageError
from sensorprint.kernels.simulation import BYTE_SPREAD, draw_scene, expose, noise_mixture, rows_for

f32 = np.float32

CELL = 16
"""Pixels between the knots of the smooth maps that a scene is drawn from."""
OUTING = 20
"""So many photos in a row share their light, gain and sensor temperature, apart from small changes."""
LEVELS = 4096
"""Steps of the tone curve, evenly spaced in the square root of the light."""
OUTLINE_SHARPNESS, OUTLINE_STEP = 80.0, 0.25
"""How abruptly an object ends, and the share by which it is lighter or darker than the scene."""

_SENSOR, _OUTING, _PHOTO, _FLAT = range(4)


@dataclass(frozen=True)
class SimulatedCamera:
    """A camera of `shape` (H, W) whose photos depend only on `seed` and their index.

    Light runs from 0 to 1 at saturation. The defaults follow measurements of one real compact camera.

    prnu: standard deviation of the pixels' relative sensitivity.
    shot, read: standard deviations of the shot noise at saturation and of the read noise, at usual gain.
    dark: standard deviation of the fixed dark pattern. It grows with gain and temperature, so photos
        of one period share more than the PRNU.
    texture: contrast of the scene's fine detail, which leaks into the residual.
    exposure: light on a typical scene.
    smoothing: weight of each neighbour in the 3-tap filter that stands for demosaicing and denoising.
    quality: JPEG quality, or None for lossless photos.
    shared: share of the variance of noise and PRNU that demosaicing makes common to the colour channels.
    """

    shape: tuple[int, int] = (1024, 1024)
    _: KW_ONLY
    seed: int
    channels: int = 3
    prnu: float = 0.0135
    shot: float = 0.055
    read: float = 0.003
    dark: float = 0.0003
    texture: float = 0.05
    exposure: float = 0.27
    gamma: float = 2.2
    smoothing: float = 0.255
    quality: int | None = None
    shared: float = 0.8

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", tuple(int(side) for side in self.shape))
        if len(self.shape) != 2 or min(self.shape) < 2:
            raise UsageError(f"A simulated camera needs a height and width of 2 or more, not {self.shape}.")
        if self.channels not in (1, 3):
            raise UsageError(f"A simulated camera has 1 or 3 channels, not {self.channels}.")
        for name in ("seed", "prnu", "shot", "read", "dark", "texture", "exposure"):
            if not 0 <= getattr(self, name) < np.inf:
                raise UsageError(f"The simulator's {name} must be 0 or more, not {getattr(self, name)}.")
        if not (0 <= self.smoothing <= 1 / 3 and 0 < self.gamma < np.inf):
            raise UsageError("The simulator's smoothing must be from 0 to 1/3, and its gamma above 0.")
        if not 0 <= self.shared <= 1:
            raise UsageError(f"The simulator's shared variance must be from 0 to 1, not {self.shared}.")
        check_quality(self.quality)

    def photo(self, index: int) -> np.ndarray:
        """An ordinary scene, as uint8 H×W×3 (H×W with one channel). The index is the order in time."""
        rng = self._random(_PHOTO, index)
        outing = self._random(_OUTING, index // OUTING).standard_normal(4)
        own = rng.standard_normal(4)
        light, gain, warmth, detail = np.exp(np.array([0.4, 0.5, 0.4, 0.6]) * (0.8 * outing + 0.6 * own))
        maps = _smooth_fields(rng, 3 + self.channels, self.shape)
        # A camera meters its scene, so parts of a photo saturate but never the whole.
        maps[0] = self.exposure * min(light, 2) * np.exp(0.5 * (maps[0] - maps[0].mean()))
        maps[2] = np.minimum(self.texture * detail * np.exp(0.7 * maps[2]), 0.35) / BYTE_SPREAD
        maps[3:] = np.exp(0.15 * maps[3:]) if self.channels == 3 else 1
        return self._shoot(rng, maps, gain, warmth)

    def flat(self, index: int) -> np.ndarray:
        """A bright, even field at the usual gain, such as a clear sky: the best reference photo."""
        rng = self._random(_FLAT, index)
        maps = _smooth_fields(rng, 3 + self.channels, self.shape)
        maps[0] = rng.uniform(0.4, 0.6) * np.exp(0.03 * maps[0])
        maps[1:3] = 0
        maps[3:] = 1
        return self._shoot(rng, maps, 1.0, 1.0)

    def _random(self, stream: int, index: int) -> np.random.Generator:
        if index < 0:
            raise UsageError(f"Simulated photos are numbered from 0, so there is no photo {index}.")
        return np.random.Generator(np.random.SFC64([self.seed, stream, index]))

    def _shoot(self, rng: np.random.Generator, maps: np.ndarray, gain: float, warmth: float) -> np.ndarray:
        height, width = self.shape
        scene = np.empty(self.shape, f32)
        coarse = _bytes(rng, (height // 2 + 1, width // 2 + 1))
        room = rows_for(width)
        draw_scene(maps, CELL, OUTLINE_SHARPNESS, OUTLINE_STEP, _bytes(rng, self.shape), coarse, scene, room)
        patterns = _sensor_patterns(self.shape, self.seed, self.channels, self.shared)
        levels = self.prnu, self.dark * gain * warmth, self.shot**2 * gain, (self.read * gain) ** 2
        settings, tones = np.array([*levels, self.smoothing], f32), _tone_curve(self.gamma)
        shared = _bytes(rng, (height, 2, width))
        pixels = np.empty((height, width, self.channels), np.uint8)
        for channel in range(self.channels):
            own = _bytes(rng, (height, 2, width))
            sensor = (patterns[1 + channel], patterns[0], shared, own, noise_mixture(self.shared))
            expose(scene, maps[3 + channel], CELL, *sensor, settings, tones, pixels, channel, room)
        return saved(pixels[:, :, 0] if self.channels == 1 else pixels, self.quality)


def _bytes(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Uniform random bytes. A sum of four is normal enough here, at a tenth of the cost of a normal draw."""
    count = int(np.prod(shape))
    words = np.asarray(rng.bit_generator.random_raw(count // 8 + 1), "<u8")
    return words.view(np.uint8)[:count].reshape(shape)


def _smooth_fields(rng: np.random.Generator, count: int, shape: tuple[int, int]) -> np.ndarray:
    """Smooth fields of unit variance on the knots. A smaller frame sees less of a scene, as a crop does."""
    rows, columns = (_smoother(side // CELL + 2) for side in shape)
    return rows @ rng.standard_normal((count, rows.shape[1], columns.shape[1]), f32) @ columns.T


@lru_cache(maxsize=8)
def _smoother(knots: int) -> np.ndarray:
    distance = np.arange(knots)[:, None] - np.arange(-12, knots + 12, 4)
    weights = np.exp(-np.abs(distance) / 6)
    return (weights / np.linalg.norm(weights, axis=1, keepdims=True)).astype(f32)


@lru_cache(maxsize=4)
def _sensor_patterns(shape: tuple[int, int], seed: int, channels: int, shared: float) -> np.ndarray:
    """The dark pattern, then each channel's PRNU, all of unit variance."""
    rng = np.random.default_rng([seed, _SENSOR])
    patterns = rng.standard_normal((1 + channels, *shape), f32)
    patterns[1:] *= np.sqrt(1 - shared)
    patterns[1:] += f32(np.sqrt(shared)) * rng.standard_normal(shape, f32)
    return patterns


@lru_cache(maxsize=4)
def _tone_curve(gamma: float) -> np.ndarray:
    return (255 * np.linspace(0, 1, LEVELS + 1) ** (2 / gamma)).astype(f32)
