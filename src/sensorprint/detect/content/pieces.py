"""Does a photo hold a piece of an enrolled one? This looks at the pixels, so only loud candidates get it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from sensorprint import noise
from sensorprint.detect.grid import dots, tiles

PixelsOf = Callable[[int], np.ndarray]
"""Gives the region of the enrolled photo with this index."""

PATCH = 32
# The scene is denoised at twice the usual σ, so that a forger's stronger filter plants none of it.
SCENE_DENOISING = 2.0
SCENE_Z = 5.0
# Denoising leaves a little of every fixed pattern in a scene. Over thousands of patches that is significant,
# but the correlation stays below this.
FAINTEST_SCENE = 0.05
# Residuals that correlate this well in most patches share more than a fingerprint.
BARE_NOISE = 0.15


def content_check(questioned: Callable[[], np.ndarray], pixels_of: PixelsOf) -> Callable[[int], bool]:
    """Tells, by an enrolled photo's index, whether it shows the same thing where the two share noise.

    This looks at the pixels, so it finds a pasted piece, a blend, or a small part left uncovered, that
    `likeness` is too coarse for. No pixels are read until it is called.
    """

    @cache
    def own() -> tuple[np.ndarray, np.ndarray]:
        light, residual = _separate(questioned())
        return _patches(light), _unit(tiles(residual, PATCH))

    return cache(lambda index: _explained_by_content(*own(), pixels_of(index)))


def _separate(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    light = noise.pixel_luminance(pixels)
    residual = noise.wavelet_residual(light[None] / SCENE_DENOISING)[0]
    residual *= SCENE_DENOISING
    return light, residual


def _patches(plane: np.ndarray) -> np.ndarray:
    return _unit(tiles(_fine(plane), PATCH // 2))


def _explained_by_content(photo: np.ndarray, own_noise: np.ndarray, enrolled: np.ndarray) -> bool:
    """Each patch counts by the square of its residuals' correlation. It speaks for shared content if it
    follows the enrolled photo's denoised scene once that photo's residual has been regressed out.
    """
    light, residual = _separate(enrolled)
    shared = np.maximum(dots(own_noise, _unit(tiles(residual, PATCH))), 0)
    scene, planted = _patches(light - residual), _patches(residual)
    photo, scene = (_unit(x - planted * dots(x, planted)[:, None]) for x in (photo, scene))
    follows = dots(photo, scene)
    # What patches that do not belong together give; no less than white noise would.
    chance = max(float(np.sqrt(np.mean(dots(np.roll(photo, 1, axis=0), scene) ** 2))), 2 / PATCH)

    def shows_scene(patches: np.ndarray | slice) -> bool:
        weight = shared[patches] ** 2
        return bool(np.sum(weight * follows[patches]) > SCENE_Z * chance * np.sqrt(np.sum(weight**2)))

    # A pasted piece does not excuse noise that is shared everywhere else too.
    rest = follows < SCENE_Z * chance
    bare = rest.mean() > 0.5 and np.median(shared[rest]) >= BARE_NOISE and not shows_scene(rest)
    plain = shared**2 @ follows >= FAINTEST_SCENE * np.sum(shared**2)
    return bool(shows_scene(slice(None)) and plain and not bare)


def _fine(plane: np.ndarray) -> np.ndarray:
    """A plane at half its resolution, less its 3×3 mean. Shading leaves nothing in it."""
    height, width = (side // 2 * 2 for side in plane.shape)
    rows = plane[0:height:2, :width] + plane[1:height:2, :width]
    half = rows[:, 0::2] + rows[:, 1::2]
    padded = np.pad(half, 1, mode="reflect", reflect_type="odd")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return half - (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9


def _unit(patches: np.ndarray) -> np.ndarray:
    return patches / np.sqrt(dots(patches, patches) + 1e-3)[:, None]
