"""The method's public constants, as `examine --json` and the report list them.

They are read from every module of the method's packages, so none can be missing or go stale.
"""

from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from itertools import chain
from pkgutil import walk_packages
from types import ModuleType
from typing import Any

import numpy as np

from sensorprint._version import method_digest
from sensorprint.noise import wavelet

PACKAGES = ("geometry", "noise", "attribution", "detect", "grouping", "camera")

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


def _modules(package: str) -> Iterator[ModuleType]:
    yield (root := import_module(f"sensorprint.{package}"))
    yield from (import_module(each.name) for each in walk_packages(root.__path__, f"{root.__name__}."))


def _constants() -> Iterator[tuple[str, Any]]:
    """Each under its key. If modules give one name to different values, the key names the module too."""
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for module in chain.from_iterable(map(_modules, PACKAGES)):
        for name, value in vars(module).items():
            if name.isupper() and not name.startswith(("_", "TYPE_CHECKING")) and _is_number(value):
                found[name][module.__name__.partition(".")[2]] = np.asarray(value).tolist()
    for name, values in found.items():
        first, *others = values.values()
        if all(other == first for other in others):
            yield KEYS.get(name, name.lower()), first
        else:
            yield from ((f"{module}.{name.lower()}", value) for module, value in values.items())


def _is_number(value: Any) -> bool:
    """Or a row or table of them."""
    if isinstance(value, tuple | list):
        return all(map(_is_number, value))
    return isinstance(value, int | float | np.number | np.ndarray)


SETTINGS: dict[str, Any] = {
    "method_digest": method_digest(),
    "wavelet": f"db4, {wavelet.LEVELS} levels, sigma {wavelet.SIGMA}",
    **dict(_constants()),
}
