"""Shared content is not stolen noise: recognise copies, edited copies and frames of one burst.

A forger plants residuals only. So the sign of shared content is the *denoised* scene of an enrolled photo
turning up in another.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache

import numpy as np

from sensorprint import noise
from sensorprint.detect.grid import Grid, tiles
from sensorprint.noise.correlation import correlation

PixelsOf = Callable[[int], np.ndarray]

# Likeness at which scenes count as shared: six robust standard deviations, kept within these bounds.
LIKENESS_BOUNDS = (0.3, 0.7)
DUPLICATE_LIKENESS = 0.8
DUPLICATE_CORRELATION = 0.4
PATCH = 32
# The scene is denoised at twice the usual σ, so that a forger's stronger filter plants none of it.
DENOISING = 2.0
SCENE_Z = 5.0
# Residuals that correlate this well in most patches share more than a fingerprint.
BARE_NOISE = 0.15


def likeness(detail: np.ndarray, enrolled: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """How alike one scene (windows × cells) is to each of m others: 1 for the same, about 0 if unrelated.

    In a window it is 2⟨a, b⟩/(‖a‖² + ‖b‖²), so a faint ghost of a scene does not count as that scene.
    `energies` is m × windows and holds the ‖b‖². What most photos have in common (dust, shading, the
    fingerprint itself) is taken out by way of the median.
    """
    return _likeness(np.einsum("wc,mwc->mw", detail, enrolled), window_energies(detail), energies)


def window_energies(detail: np.ndarray) -> np.ndarray:
    """The sum of squares of each window."""
    return _dots(detail, detail)


def _likeness(products: np.ndarray, energy: np.ndarray, energies: np.ndarray) -> np.ndarray:
    agreement = np.asarray(np.mean(2 * products / (energy + energies + 1e-9), axis=1, dtype=np.float64))
    common = np.clip(np.median(agreement), 0, 0.9) if len(agreement) >= 5 else 0.0
    return (agreement - common) / (1 - common)


def shared_scenes(alike: np.ndarray) -> np.ndarray:
    """Which of the photos with these likenesses show the same scene."""
    return alike >= np.clip(6 * 1.4826 * np.median(np.abs(alike)), *LIKENESS_BOUNDS)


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
    light = noise.luminance(noise.to_planes(pixels))
    residual = noise.wavelet_residual(light[None] / DENOISING)[0]
    residual *= DENOISING
    return light, residual


def _patches(plane: np.ndarray) -> np.ndarray:
    return _unit(tiles(_fine(plane), PATCH // 2))


def _explained_by_content(photo: np.ndarray, own_noise: np.ndarray, enrolled: np.ndarray) -> bool:
    """Each patch counts by the square of its residuals' correlation. It speaks for shared content if it
    follows the enrolled photo's denoised scene once that photo's residual has been regressed out.
    """
    light, residual = _separate(enrolled)
    shared = np.maximum(_dots(own_noise, _unit(tiles(residual, PATCH))), 0)
    scene, planted = _patches(light - residual), _patches(residual)
    photo, scene = (_unit(x - planted * _dots(x, planted)[:, None]) for x in (photo, scene))
    follows = _dots(photo, scene)
    # What patches that do not belong together give; no less than white noise would.
    chance = max(float(np.sqrt(np.mean(_dots(np.roll(photo, 1, axis=0), scene) ** 2))), 2 / PATCH)

    def shows_scene(patches: np.ndarray | slice) -> bool:
        weight = shared[patches] ** 2
        return bool(np.sum(weight * follows[patches]) > SCENE_Z * chance * np.sqrt(np.sum(weight**2)))

    # A pasted piece does not excuse noise that is shared everywhere else too.
    rest = follows < SCENE_Z * chance
    bare = rest.mean() > 0.5 and np.median(shared[rest]) >= BARE_NOISE and not shows_scene(rest)
    return shows_scene(slice(None)) and not bare


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...c,...c->...", first, second)


def _fine(plane: np.ndarray) -> np.ndarray:
    """A plane at half its resolution, less its 3×3 mean. Shading leaves nothing in it."""
    height, width = (side // 2 * 2 for side in plane.shape)
    rows = plane[0:height:2, :width] + plane[1:height:2, :width]
    half = rows[:, 0::2] + rows[:, 1::2]
    padded = np.pad(half, 1, mode="reflect", reflect_type="odd")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return half - (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9


def _unit(patches: np.ndarray) -> np.ndarray:
    return patches / np.sqrt(window_energies(patches) + 1e-3)[:, None]


def find_duplicates(
    sketches: np.ndarray, pixels_of: PixelsOf, *, among: Iterable[int] | None = None
) -> list[tuple[int, int]]:
    """Pairs i < j that are one photo saved twice: alike in scene and in noise.

    Only pairs with a member in `among` are looked at. Pixels are read only for photos that look alike.
    """
    if len(sketches) < 2:
        return []
    detail = Grid(pixels_of(0).shape[:2]).detail(np.asarray(sketches))
    energies = window_energies(detail)
    residual_of = lru_cache(maxsize=6)(lambda index: noise.residual(pixels_of(index)))
    pairs = set()
    wanted = list(range(len(sketches)) if among is None else map(int, among))
    for i, products in _window_products(detail, wanted):
        alike = _likeness(products, energies[i], energies)
        near = np.flatnonzero(alike >= DUPLICATE_LIKENESS)
        nearest = [int(j) for j in near[np.argsort(-alike[near], kind="stable")] if j != i]
        shared = {j: correlation(residual_of(i), residual_of(j)) for j in nearest[:8]}
        # Flat fields and a series from a tripod all resemble each other. A copy stands out even among them.
        usual = float(np.clip(min(shared.values()), 0, 0.8)) if len(shared) >= 4 else 0.0
        pairs |= {
            (min(i, j), max(i, j))
            for j in shared
            if (shared[j] - usual) / (1 - usual) >= DUPLICATE_CORRELATION
        }
    return sorted(pairs)


def _window_products(detail: np.ndarray, wanted: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    """For each wanted photo, its m × windows products with all. Matrix products make all pairs affordable."""
    for start in range(0, len(wanted), 32):
        some = wanted[start : start + 32]
        products = detail[some].transpose(1, 0, 2) @ detail.transpose(1, 2, 0)
        yield from zip(some, products.transpose(1, 2, 0), strict=True)
