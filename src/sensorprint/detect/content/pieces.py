"""Does a photo hold a piece of an enrolled one? This looks at the pixels, so only loud candidates get it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sensorprint.geometry.region import middle
from sensorprint.noise.cells import cell_means, dots, strips, tiles
from sensorprint.noise.denoising import Denoiser, rough_residual
from sensorprint.noise.light import LIGHT_CELL, LIGHT_MARGIN, Dependence, Patches, Shared, finest
from sensorprint.noise.planes import pixel_luminance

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
# Patches whose residuals correlate so well, and whose light differs by so few levels, are the same pixels.
SAME_NOISE, SAME_LIGHT = 0.5, 0.25
# The middle of a very large region shows enough of the light.
_LIGHT_SIDE = 3072


@dataclass(frozen=True, eq=False)
class PixelComparison:
    """A questioned photo's pixels beside those of enrolled ones. None are read until they are needed."""

    questioned: Callable[[], np.ndarray]
    pixels_of: PixelsOf
    denoiser: Denoiser
    _known: dict[int, float] = field(default_factory=dict)

    @cached_property
    def _own(self) -> list["_Own"]:
        return [_own(*strip) for strip in _separated(self.questioned(), self.denoiser)]

    def shares_content(self, index: int) -> bool:
        """Whether the enrolled photo with this index shows the same thing where the two share noise.

        This finds a pasted piece, a blend, or a small part left uncovered, that `likeness` is too coarse for.
        """
        return self.content(index) > 0

    def content(self, index: int) -> float:
        """How well it follows that photo's scene where they share noise, up to 1; or 0, if not certainly."""
        if index not in self._known:
            self._known[index] = _explained_by_content(
                self._own, _separated(self.pixels_of(index), self.denoiser)
            )
        return self._known[index]

    def dependence(self, indices: Sequence[int]) -> Dependence:
        """How the noise that it shares with these enrolled photos follows the light.

        A planting is J·Σ WᵢIᵢ / Σ Iᵢ², so each photo's residual comes with the factor J·Iᵢ / Σ Iᵢ².
        """
        x, y, width, height = middle(self.questioned(), _LIGHT_SIDE)
        part = np.s_[y : y + height, x : x + width]
        own = Patches.of(pixel_luminance(self.questioned()[part]))
        found = []
        for index in indices:
            light = pixel_luminance(self.pixels_of(index)[part])
            residual = finest(rough_residual(light, self.denoiser))
            planes = own.detail * residual, residual * residual, light
            found.append([cell_means(plane, LIGHT_CELL) for plane in planes])
        squares = sum(light**2 for _, _, light in found) + 1
        return Dependence.of(
            Shared(
                product,
                own.unclipped * (light > LIGHT_MARGIN) / (own.energy * (energy + 0.05)),
                energy,
                energy * own.light * light / squares,
            )
            for product, energy, light in found
        )


class _Own(NamedTuple):
    """The patches of one strip of the questioned photo."""

    picture: np.ndarray
    noise: np.ndarray
    light: np.ndarray


def _own(light: np.ndarray, residual: np.ndarray, rows: slice) -> _Own:
    return _Own(
        _patches(light, rows), _unit(tiles(residual[rows], PATCH)), cell_means(light[rows], PATCH).ravel()
    )


def _separated(pixels: np.ndarray, denoiser: Denoiser) -> Iterator[tuple[np.ndarray, np.ndarray, slice]]:
    """For each strip its light and its residual, and the rows of those that it stands for."""
    for strip in strips(*pixels.shape[:2]):
        light = pixel_luminance(pixels[strip.padded])
        yield light, rough_residual(light / SCENE_DENOISING, denoiser) * SCENE_DENOISING, strip.inner


def _patches(plane: np.ndarray, rows: slice) -> np.ndarray:
    return _unit(tiles(_fine(plane)[rows.start // 2 : rows.stop // 2], PATCH // 2))


def _compared(own: _Own, light: np.ndarray, residual: np.ndarray, rows: slice) -> np.ndarray:
    """For each patch: how the residuals correlate; how it follows its scene; how its neighbour does; and by
    how much the two photos differ in light.
    """
    shared = np.maximum(dots(own.noise, _unit(tiles(residual[rows], PATCH))), 0)
    scene, planted = _patches(light - residual, rows), _patches(residual, rows)
    photo, scene = (_unit(x - planted * dots(x, planted)[:, None]) for x in (own.picture, scene))
    apart = np.abs(own.light - cell_means(light[rows], PATCH).ravel())
    return np.array([shared, dots(photo, scene), dots(np.roll(photo, 1, axis=0), scene), apart])


def _explained_by_content(own: list[_Own], enrolled: Iterable[tuple[np.ndarray, np.ndarray, slice]]) -> float:
    """How well the patches that share noise with an enrolled photo follow its scene; 0 if not certainly.

    Each patch counts by the square of its residuals' correlation. It speaks for shared content if it
    follows the enrolled photo's denoised scene once that photo's residual has been regressed out.
    """
    compared = [_compared(mine, *theirs) for mine, theirs in zip(own, enrolled, strict=True)]
    shared, follows, unrelated, apart = np.hstack(compared)
    # An even sky has no scene to follow. A piece of it shows by having both the same noise and the same
    # light.
    if (same := shared >= SAME_NOISE).any() and np.median(apart[same]) <= SAME_LIGHT:
        return 1.0
    # What patches that do not belong together give; no less than white noise would.
    chance = max(float(np.sqrt(np.mean(unrelated**2))), 2 / PATCH)

    def shows_scene(patches: np.ndarray | slice) -> bool:
        weight = shared[patches] ** 2
        return bool(np.sum(weight * follows[patches]) > SCENE_Z * chance * np.sqrt(np.sum(weight**2)))

    # A pasted piece does not explain noise that is shared everywhere else too.
    rest = follows < SCENE_Z * chance
    bare = rest.mean() > 0.5 and np.median(shared[rest]) >= BARE_NOISE and not shows_scene(rest)
    scene = float(shared**2 @ follows / (np.sum(shared**2) + 1e-30))
    return scene if shows_scene(slice(None)) and scene >= FAINTEST_SCENE and not bare else 0.0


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
