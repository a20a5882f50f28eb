"""Do two photos show the same scene? Their sketches tell, without the pixels."""

from collections.abc import Iterator

import numpy as np

from sensorprint.detect.grid import dots
from sensorprint.detect.spread import median, robust_spread

# Likeness at which scenes count as shared: so many robust standard deviations, kept within these bounds.
LIKENESS_SIGMAS = 6.0
LIKENESS_BOUNDS = (0.3, 0.7)


def likeness(products: np.ndarray, energy: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """How alike one scene a is to each of m others b: 1 for the same, about 0 if unrelated.

    In a window it is 2⟨a, b⟩/(‖a‖² + ‖b‖²), so a faint ghost of a scene does not count as that scene.
    `products` holds the ⟨a, b⟩ and `energies` the ‖b‖², each m × windows. What most photos have in common
    (dust, shading, the fingerprint itself) is taken out by way of the median.
    """
    agreement = np.asarray(np.mean(2 * products / (energy + energies + 1e-9), axis=1, dtype=np.float64))
    common = min(max(float(median(agreement)), 0.0), 0.9) if len(agreement) >= 5 else 0.0
    return (agreement - common) / (1 - common)


def same_scenes(detail: np.ndarray, enrolled: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """A mask of the m `enrolled` scenes that show this one. A scene is windows × cells."""
    return _stand_out(likeness(np.einsum("wc,mwc->mw", detail, enrolled), dots(detail, detail), energies))


def scenes_among(details: np.ndarray, wanted: list[int]) -> np.ndarray:
    """`same_scenes` for each of the `wanted` ones among m scenes."""
    energies, same = dots(details, details), np.empty((len(wanted), len(details)), bool)
    for row, (index, products) in enumerate(window_products(details, wanted)):
        same[row] = _stand_out(likeness(products, energies[index], energies))
    return same


def scene_pairs(details: np.ndarray) -> np.ndarray:
    """An m×m mask of the pairs that show one scene."""
    same = scenes_among(details, list(range(len(details))))
    return same | same.T


def _stand_out(alike: np.ndarray) -> np.ndarray:
    return alike >= np.clip(LIKENESS_SIGMAS * robust_spread(alike), *LIKENESS_BOUNDS)


def window_products(detail: np.ndarray, wanted: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    """For each wanted photo, its m × windows products with all. Matrix products make all pairs affordable."""
    for start in range(0, len(wanted), 32):
        some = wanted[start : start + 32]
        products = detail[some].transpose(1, 0, 2) @ detail.transpose(1, 2, 0)
        yield from zip(some, products.transpose(1, 2, 0), strict=True)
