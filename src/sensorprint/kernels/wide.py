"""Float vectors as long as the processor's own. Their `LANES` are known only inside a kernel.

`compiler/wide.py` and `compiler/operations.py` define them.
"""

from typing import Any

from sensorprint.kernels.jit import deferred

MOST_LANES = 16


def __getattr__(name: str) -> Any:
    return deferred("wide", name)
