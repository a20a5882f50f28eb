"""Do two photos show the same scene? Their sketches tell, without the pixels."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensorprint.noise.cells import WINDOW, Grid, Means, cell_means, dots, tiles
from sensorprint.noise.correlation import median, robust_spread

# Likeness at which scenes count as shared: so many robust standard deviations, kept within these bounds.
LIKENESS_SIGMAS = 6.0
LIKENESS_BOUNDS = (0.3, 0.7)
# Added before the logarithm, so that noise in the shadows does not pass for contrast.
SHADOW_LEVEL = 8.0
_AT_ONCE = 2**17


def likeness(some: np.ndarray, enrolled: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """How alike each of q scenes a is to each of m others b: 1 for the same, about 0 if unrelated.

    A scene is windows × cells. In a window it is 2⟨a, b⟩/(‖a‖² + ‖b‖²), so a faint ghost of a scene does not
    count as that scene. `energies` holds the ‖b‖². What most photos have in common (dust, shading, the
    fingerprint itself) is taken out by way of the median.
    """
    agreement, own, windows = np.zeros((len(some), len(enrolled))), dots(some, some), some.shape[1]
    step = max(1, _AT_ONCE // agreement.size)
    for part in (slice(start, start + step) for start in range(0, windows, step)):
        # Matrix products make all pairs affordable.
        shares = some[:, part].transpose(1, 0, 2) @ enrolled[:, part].transpose(1, 2, 0)
        shares /= own.T[part, :, None] + (np.ascontiguousarray(energies.T[part, None]) + 1e-9)
        for share in shares:
            agreement += share
    agreement *= 2 / windows
    common = np.clip(median(agreement), 0, 0.9)[:, None] if len(enrolled) >= 5 else 0.0
    return (agreement - common) / (1 - common)


def likenesses(details: np.ndarray, wanted: Sequence[int]) -> Iterator[np.ndarray]:
    """The `likeness` to all m scenes of the `wanted` ones, some at a time."""
    energies, step = dots(details, details), max(32, _AT_ONCE // len(details))
    for start in range(0, len(wanted), step):
        yield likeness(details[wanted[start : start + step]], details, energies)


def same_scenes(detail: np.ndarray, enrolled: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """A mask of the m `enrolled` scenes that show this one."""
    return _stand_out(likeness(detail[None], enrolled, energies))[0]


def scenes_among(details: np.ndarray, wanted: list[int]) -> np.ndarray:
    """`same_scenes` for each of the `wanted` ones among m scenes."""
    found = map(_stand_out, likenesses(details, wanted))
    return np.concatenate([np.empty((0, len(details)), bool), *found])


def scene_pairs(details: np.ndarray) -> np.ndarray:
    """An m×m mask of the pairs that show one scene."""
    same = scenes_among(details, list(range(len(details))))
    return same | same.T


def _stand_out(alike: np.ndarray) -> np.ndarray:
    return alike >= np.clip(LIKENESS_SIGMAS * robust_spread(alike), *LIKENESS_BOUNDS)[:, None]


def scene_detail(luminance: Means, residual: np.ndarray | None) -> np.ndarray:
    """The local contrast of the denoised scene, as windows × 64. The `residual` is before its clean-up."""
    cell = Grid(luminance.shape).cell
    # Without its residual, which a forger plants, and as a logarithm, which brightening only shifts.
    denoised = luminance(cell) - (0 if residual is None else cell_means(residual, cell))
    scene = np.log(np.maximum(denoised, 0).astype(np.float64) + SHADOW_LEVEL)
    # Odd reflection continues a gradient beyond the border, so that shading leaves no detail there.
    padded = np.pad(scene, 2, mode="reflect", reflect_type="odd")
    return tiles(scene - sliding_window_view(padded, (5, 5)).mean(axis=(2, 3)), WINDOW).astype(np.float32)
