"""Vectors of eight lanes on every processor, for kernels whose tiles or order of sums depend on that.

`compiler/simd.py` and `compiler/operations.py` define them.
"""

from typing import Any

from sensorprint.kernels.jit import deferred

LANES = 8
ZERO_CODE = 8
"""The 4-bit code for 0."""


def __getattr__(name: str) -> Any:
    return deferred("simd", name)
