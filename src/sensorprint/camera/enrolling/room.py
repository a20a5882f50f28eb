"""How much an enrolment may hold in memory, beside what its workers need."""

import math

from sensorprint.executor import Work
from sensorprint.geometry.region import Geometry

_BYTES_IN_ALL, _BYTES_AT_FIRST = 1_300_000_000, 400_000_000
# What a worker needs for each pixel.
_OF_THE_REGION, _OF_THE_FRAME = 56, 4


def room_for_holding(work: Work, geometry: Geometry | None) -> int:
    """In bytes; a guess while there is no `geometry`. Other processes could not see what is held."""
    if not work.in_this_process:
        return 0
    if geometry is None:
        return _BYTES_AT_FIRST
    each = _OF_THE_REGION * math.prod(geometry.shape) + _OF_THE_FRAME * math.prod(geometry.frame)
    return max(_BYTES_IN_ALL - work.workers * each, 0)
