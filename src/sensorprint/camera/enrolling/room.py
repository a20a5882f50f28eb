"""What an enrolment may hold in memory, beside what its workers need."""

import math
from dataclasses import replace

from sensorprint.geometry.region import Geometry
from sensorprint.runtime.executor import Work
from sensorprint.store.holding import Holding
from sensorprint.store.index import PIXELS, Entry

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


def settled(shelf: Holding, entry: Entry) -> Entry:
    """The photo with all its arrays on the shelf."""
    return (
        replace(entry, arrays=shelf.settled(entry.arrays))
        if any(map(shelf.holds, entry.arrays.values()))
        else entry
    )


def for_a_rerun(shelf: Holding, entry: Entry) -> Entry:
    """The photo without the arrays that end with this process."""
    return entry.without(*(name for name, blob in entry.arrays.items() if shelf.holds(blob)))


def lighter(shelf: Holding, entry: Entry) -> Entry:
    """Once a reference photo is measured, its pixels are seldom read again. Scores can use their room."""
    if entry.role != "reference" or not shelf.holds(entry.arrays.get(PIXELS)):
        return entry
    shelf.release(entry.arrays[PIXELS])
    return entry.without(PIXELS)
