"""Do two photos show the same scene? Their sketches tell, without the pixels."""

import numpy as np

from sensorprint.detect.grid import dots
from sensorprint.detect.spread import robust_spread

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
    common = np.clip(np.median(agreement), 0, 0.9) if len(agreement) >= 5 else 0.0
    return (agreement - common) / (1 - common)


def same_scenes(detail: np.ndarray, enrolled: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """A mask of the m `enrolled` scenes that show this one. A scene is windows × cells."""
    alike = likeness(np.einsum("wc,mwc->mw", detail, enrolled), dots(detail, detail), energies)
    return alike >= np.clip(LIKENESS_SIGMAS * robust_spread(alike), *LIKENESS_BOUNDS)
