"""The peers, imported from their checkouts. Without a checkout, PyWavelets' transform stands in."""

import importlib
import importlib.util
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from types import ModuleType
from unittest.mock import Mock

import numpy as np
import pywt

STAND_IN = "PyWavelets' transform alone"


@dataclass(frozen=True)
class Peers:
    extractor: str
    residual: Callable[[np.ndarray], np.ndarray]
    tester: str
    triangle_test: Callable[..., object]
    """Called with a photo, the public photos, the private ones, the fingerprint and `processes`."""


def load_peers(prnu_python: str | None, copy_attack: str | None) -> Peers:
    """An empty path counts as none, so that a Makefile can pass its variables as they are."""
    extraction = STAND_IN, _details
    if prnu_python:
        prnu = _imported(prnu_python, "prnu/functions.py", ".", "prnu")
        extraction = "prnu-python", partial(prnu.extract_single, sigma=3)
    if not copy_attack:
        return Peers(*extraction, STAND_IN, _plain_triangle_test)
    detect = _imported(copy_attack, "prnu_copy_attack/detect.py", "prnu_copy_attack", "detect")
    return Peers(*extraction, "prnu-copy-attack", detect.triangle_test)


def _imported(checkout: str, landmark: str, root: str, module: str) -> ModuleType:
    if not (Path(checkout) / landmark).is_file():
        raise SystemExit(f"{checkout} is not the peer's checkout: it has no {landmark}.")
    # The peers import these for ROC curves and progress bars, which the timed functions never use.
    for names in (["sklearn", "sklearn.metrics"], ["tqdm"]):
        if names[0] not in sys.modules and importlib.util.find_spec(names[0]) is None:
            sys.modules.update(dict.fromkeys(names, Mock()))
    sys.path.append(str(Path(checkout, root).absolute()))
    warnings.filterwarnings("ignore", ".*scipy.ndimage.filters", DeprecationWarning)
    return importlib.import_module(module)


def _details(pixels: np.ndarray) -> np.ndarray:
    """The least that a residual takes: each channel's wavelet transform and its inverse, with no filter."""
    coarse, *details = pywt.wavedec2(np.atleast_3d(pixels).astype(np.float32), "db4", level=4, axes=(0, 1))
    return pywt.waverec2([0 * coarse, *details], "db4", axes=(0, 1)).mean(axis=2)


def _correlation(residual: np.ndarray, pixels: np.ndarray) -> float:
    return np.corrcoef(residual.ravel(), _details(pixels).ravel())[0, 1]


def _plain_triangle_test(
    photo: np.ndarray,
    public: Sequence[np.ndarray],
    private: Sequence[np.ndarray],
    fingerprint: np.ndarray,
    *,
    processes: int,
) -> list[float]:
    """The least that a test without stored residuals must do: a residual and a correlation per candidate."""
    correlate = partial(_correlation, _details(photo))
    with Pool(processes) as pool:
        return pool.map(correlate, [*public, *private])
