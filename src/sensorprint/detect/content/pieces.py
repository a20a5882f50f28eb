"""Does a photo hold a piece of an enrolled one? This looks at the pixels, so only loud candidates get it."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from sensorprint import noise
from sensorprint.detect.grid import dots, tiles
from sensorprint.noise.strips import strips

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
    def own() -> list[_Own]:
        return [_own(*strip) for strip in _separated(questioned())]

    return cache(lambda index: _explained_by_content(own(), pixels_of(index)))


class _Own(NamedTuple):
    """The patches of one strip of the questioned photo."""

    picture: np.ndarray
    noise: np.ndarray


def _own(light: np.ndarray, residual: np.ndarray, rows: slice) -> _Own:
    return _Own(_patches(light, rows), _unit(tiles(residual[rows], PATCH)))


def _separated(pixels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, slice]]:
    """For each strip its light and its residual, and the rows of those that it stands for."""
    for strip in strips(*pixels.shape[:2]):
        light = noise.pixel_luminance(pixels[strip.padded])
        residual = noise.wavelet_residual(light[None] / SCENE_DENOISING)[0]
        residual *= SCENE_DENOISING
        yield light, residual, strip.inner


def _patches(plane: np.ndarray, rows: slice) -> np.ndarray:
    return _unit(tiles(_fine(plane)[rows.start // 2 : rows.stop // 2], PATCH // 2))


def _compared(own: _Own, light: np.ndarray, residual: np.ndarray, rows: slice) -> np.ndarray:
    """For each patch: how the residuals correlate; how it follows its scene; and how its neighbour does."""
    shared = np.maximum(dots(own.noise, _unit(tiles(residual[rows], PATCH))), 0)
    scene, planted = _patches(light - residual, rows), _patches(residual, rows)
    photo, scene = (_unit(x - planted * dots(x, planted)[:, None]) for x in (own.picture, scene))
    return np.array([shared, dots(photo, scene), dots(np.roll(photo, 1, axis=0), scene)])


def _explained_by_content(own: list[_Own], enrolled: np.ndarray) -> bool:
    """Each patch counts by the square of its residuals' correlation. It speaks for shared content if it
    follows the enrolled photo's denoised scene once that photo's residual has been regressed out.
    """
    compared = [_compared(mine, *theirs) for mine, theirs in zip(own, _separated(enrolled), strict=True)]
    shared, follows, unrelated = np.hstack(compared)
    # What patches that do not belong together give; no less than white noise would.
    chance = max(float(np.sqrt(np.mean(unrelated**2))), 2 / PATCH)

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
