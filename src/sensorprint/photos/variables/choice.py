"""Which of a file's variables is the fingerprint, judged from names and shapes before any is loaded."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sensorprint.photos.decoded import MAX_PIXELS, Refusal

VERSION_KEY = "sensorprint_format"
SMALLEST_SIDE = 16
DEEPEST = 8
"""How far structs within structs are searched."""

_RECORD_KEYS = (VERSION_KEY, "frame", "region", "count")
_VALUE_KEYS = ("fingerprint", "Fingerprint", "RP")


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded yet."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


def colour_planes(cells: Sequence[Variable]) -> Variable:
    """Three cells as one array: Binghamton's getFingerprint returns `RP` so."""
    shape = max((cell.shape for cell in cells), key=math.prod)
    return Variable((*shape, 3), lambda: np.dstack([cell.load() for cell in cells]))


def load_wanted(variables: Mapping[str, Variable]) -> dict[str, np.ndarray]:
    """The fingerprint, and then its record if there is one. A struct's field is named `struct.field`."""
    large = [name for name, v in variables.items() if sum(side >= SMALLEST_SIDE for side in v.shape) == 2]
    ranks = [
        *([key] for key in _VALUE_KEYS if key in variables),
        *([name for name in large if name.endswith(f".{key}")] for key in _VALUE_KEYS),
        [name for name in large if "." not in name],
        large,
    ]
    chosen = next(filter(None, ranks), [])
    if not variables:
        raise Refusal("it holds no array of real numbers. Save the fingerprint under the name `Fingerprint`.")
    if len(chosen) != 1:
        raise Refusal(
            f"it is unclear which of its variables ({', '.join(variables)[:300]}) is the fingerprint. "
            "Save that one under the name `Fingerprint`."
        )
    if math.prod(shape := variables[chosen[0]].shape) > MAX_PIXELS:
        raise Refusal(
            f"its header claims an array of shape {shape}, above the limit of "
            f"{MAX_PIXELS // 10**6} million values. Check that it is a fingerprint and undamaged."
        )
    record = [key for key in _RECORD_KEYS if key in variables and math.prod(variables[key].shape) <= 4]
    return {name: variables[name].load() for name in chosen + (record if VERSION_KEY in record else [])}
