"""The method's public constants, as `examine --json` and the report list them.

They are read from the modules that use them, so no value can go stale. A test fails on one that is missing.
"""

from importlib import import_module
from typing import Any

import numpy as np

from sensorprint.noise import wavelet

MODULES = (
    "geometry.warp",
    *(
        f"noise.{name}"
        for name in (
            "planes",
            "wavelet",
            "cleanup",
            "fingerprint",
            "products",
            "packing",
            "cells",
            "compression",
            "score",
            "strips",
        )
    ),
    *(
        f"attribution.{name}"
        for name in (
            "scores",
            "placing",
            "agreement",
            "consensus",
            "sweep",
            "search",
            "warp_fit",
            "warp_search",
            "alignment",
            "absence",
            "periodic",
            "siblings",
            "windows",
            "missing",
        )
    ),
    *(
        f"detect.{name}"
        for name in ("grid", "description", "panel", "strays", "calibration", "evidence", "verdict")
    ),
    *(f"detect.echo.{name}" for name in ("model", "laws", "statistics", "tails")),
    *(f"detect.content.{name}" for name in ("scenes", "pieces", "causes", "duplicates")),
    *(f"detect.extent.{name}" for name in ("pools", "balance", "gauge", "measuring", "mapping")),
    "detect.triangle.pooled",
    "camera.extent",
    "camera.enrolling.calibration.trials",
    "grouping.merging",
    "camera.sifting",
    "camera.enrolling.support",
    "camera.enrolling.edits",
    "camera.views.building",
    "camera.views.examining",
)

# A constant's key is its name in lower case, unless that is clear only within its module.
KEYS = {
    "LARGEST": "largest_pixel",
    "LEVELS": "wavelet_levels",
    "SIGMA": "wavelet_sigma",
    "WINDOWS": "wavelet_windows",
    "NOTHING": "blank_variance",
    "DARK": "unlit_energy",
    "ZERO": "quantised_zero",
    "OWN_SHARE": "own_variance_share",
    "WINDOW": "scene_window",
    "PATCH": "content_patch",
    "REACH": "warp_reach",
    "DRIFT": "warp_drift",
    "SLOPE": "warp_slope",
    "STEEPEST": "steepest_warp",
    "TILE": "sibling_tile",
    "OVERSHOOT": "sibling_overshoot",
    "MARGIN": "sibling_margin",
    "SEEN": "sibling_seen",
    "ALIKE": "sibling_alike",
}


def _constants(module: str) -> dict[str, Any]:
    found = vars(import_module(f"sensorprint.{module}")).items()
    candidates = {name: value for name, value in found if name.isupper() and not name.startswith("_")}
    return {
        KEYS.get(name, name.lower()): np.asarray(value).tolist()
        for name, value in candidates.items()
        if _is_number(value)
    }


def _is_number(value: Any) -> bool:
    """Or a row or table of them."""
    if isinstance(value, tuple | list):
        return all(map(_is_number, value))
    return isinstance(value, int | float | np.number | np.ndarray)


SETTINGS: dict[str, Any] = {
    "wavelet": f"db4, {wavelet.LEVELS} levels, sigma {wavelet.SIGMA}",
    **{key: value for module in MODULES for key, value in _constants(module).items()},
}
