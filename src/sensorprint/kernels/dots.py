"""Vectors of bytes for exact dot products, with the best instruction that the processor has for them.

Their `WIDTH` is known only inside a kernel. `compiler/dots.py` and `compiler/operations.py` define them.
"""

from typing import Any

from sensorprint.kernels.jit import deferred


def __getattr__(name: str) -> Any:
    return deferred("dots", name)
