"""Shared content is not stolen noise: recognise copies, edited copies and frames of one burst.

A forger plants residuals only. So the sign of shared content is the *denoised* scene of an enrolled photo
turning up in another.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from sensorprint import noise
from sensorprint.detect.attribution import correlation
from sensorprint.detect.grid import Grid, tiles
from sensorprint.noise.score import noise_score

PixelsOf = Callable[[int], np.ndarray]

# Likeness at which scenes count as shared: six robust standard deviations, kept within these bounds.
LIKENESS_BOUNDS = (0.3, 0.7)
DUPLICATE_LIKENESS = 0.8
DUPLICATE_CORRELATION = 0.4
PATCH = 32
PATCH_CORRELATION = 0.5


def likeness(detail: np.ndarray, enrolled: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """How alike one scene (windows × cells) is to each of m others: 1 for the same, about 0 if unrelated.

    In a window it is 2⟨a, b⟩/(‖a‖² + ‖b‖²), so a faint ghost of a scene does not count as that scene.
    `energies` is m × windows and holds the ‖b‖². What most photos have in common (dust, shading, the
    fingerprint itself) is taken out by way of the median.
    """
    energy = np.einsum("wc,wc->w", detail, detail)
    windows = 2 * np.einsum("wc,mwc->mw", detail, enrolled) / (energy + energies + 1e-9)
    agreement = windows.mean(axis=1, dtype=np.float64)
    common = np.clip(np.median(agreement), 0, 0.9) if len(agreement) >= 5 else 0.0
    return (agreement - common) / (1 - common)


def shared_scenes(alike: np.ndarray) -> np.ndarray:
    """Which of the photos with these likenesses show the same scene."""
    return alike >= np.clip(6 * 1.4826 * np.median(np.abs(alike)), *LIKENESS_BOUNDS)


def explained_by_content(questioned: np.ndarray, enrolled: np.ndarray) -> bool:
    """Whether most of what two regions' noise has in common lies in patches that show the same thing.

    This looks at the pixels, so it finds a pasted piece, or a small part left uncovered, that `likeness`
    is too coarse for. A patch shows the same thing if it follows the enrolled photo's denoised scene even
    after that photo's residual has been regressed out.
    """
    first, second = (noise.luminance(noise.to_planes(pixels)) for pixels in (questioned, enrolled))
    residual = noise.wavelet_residual(second[None])[0]
    echo = tiles(noise_score(first[None])[0] * residual * second, PATCH).sum(axis=1, dtype=np.float64)
    photo, scene, planted = (tiles(_fine(plane), PATCH) for plane in (first, second - residual, residual))

    def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("pn,pn->p", a, b)

    energy = inner(planted, planted) + 1e-6
    photo -= planted * (inner(photo, planted) / energy)[:, None]
    scene -= planted * (inner(scene, planted) / energy)[:, None]
    same = inner(photo, scene) > PATCH_CORRELATION * np.sqrt(inner(photo, photo)) * np.sqrt(
        inner(scene, scene)
    )
    return bool(same.any() and echo[same].sum() >= 0.5 * echo.sum())


def _fine(plane: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    return plane - ndimage.uniform_filter(plane, 9)


def find_duplicates(
    sketches: np.ndarray, pixels_of: PixelsOf, *, among: Iterable[int] | None = None
) -> list[tuple[int, int]]:
    """Pairs i < j that are one photo saved twice: alike in scene and in noise.

    Only pairs with a member in `among` are looked at. Pixels are read only for photos that look alike.
    """
    if len(sketches) < 2:
        return []
    detail = Grid(pixels_of(0).shape[:2]).detail(np.asarray(sketches))
    energies = np.einsum("mwc,mwc->mw", detail, detail)
    residual_of = lru_cache(maxsize=6)(lambda index: noise.residual(pixels_of(index)))
    pairs = set()
    for i in range(len(sketches)) if among is None else map(int, among):
        alike = likeness(detail[i], detail, energies)
        nearest = [
            int(j) for j in np.argsort(-alike, kind="stable") if j != i and alike[j] >= DUPLICATE_LIKENESS
        ]
        shared = {j: correlation(residual_of(i), residual_of(j)) for j in nearest[:8]}
        # Flat fields and a series from a tripod all resemble each other. A copy stands out even among them.
        usual = float(np.clip(min(shared.values()), 0, 0.8)) if len(shared) >= 4 else 0.0
        pairs |= {
            (min(i, j), max(i, j))
            for j in shared
            if (shared[j] - usual) / (1 - usual) >= DUPLICATE_CORRELATION
        }
    return sorted(pairs)
