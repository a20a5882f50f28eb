"""A camera's fingerprint on its shelf, summed only if no earlier work holds it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.results import Periods, as_periods
from sensorprint.camera import provenance
from sensorprint.camera.camera import Camera
from sensorprint.camera.fingerprinting import estimate_from
from sensorprint.camera.originals import as_input
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import Geometry
from sensorprint.noise.strips import affordable
from sensorprint.runtime.executor import Work
from sensorprint.store.index import ORIGINAL, Entry
from sensorprint.store.packing import json_array, json_value
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob, Shelf

_ARRAYS = ("fingerprint", "doubtful", "findings")


class Findings(NamedTuple):
    """What the sum showed, as in `Estimate`. `doubtful` masks the strays among the reference photos."""

    doubtful: np.ndarray
    periods: Periods
    absent: bool
    split: tuple[int, int] | None
    covered: float

    @classmethod
    def read(cls, shelf: Shelf, arrays: dict[str, Blob]) -> "Findings":
        found = json_value(shelf.get(arrays["findings"], "findings"))
        doubtful = shelf.get(arrays["doubtful"], "doubtful")
        return cls(doubtful, as_periods(found["periods"]), found["absent"], found["split"], found["covered"])


def summed(
    references: Sequence[Entry], shelf: Shelf, geometry: Geometry, previous: Camera | None, work: Work
) -> dict[str, Blob]:
    """The arrays of the fingerprint of `references`, and of its `Findings`."""
    sources = _sources(references)
    if previous and not previous.outdated:
        arrays = {name: previous.index.arrays[name] for name in _ARRAYS}
        same = sources == _sources(references_among(previous.index.counted))
        if same and not any(shelf.fault(blob, thorough=True) for blob in arrays.values()):
            return arrays
    return _estimated(references, shelf, geometry, None, work, into=shelf)


def wide_fingerprint(
    references: Sequence[Entry], shelf: Shelf, geometry: Geometry, work: Work, *, into: Shelf
) -> tuple[Blob, Geometry] | None:
    """A fingerprint of more than the region, to search in. None if the reference photos hold no more."""
    wide = Geometry.choose(geometry.frame, affordable(geometry.frame))
    if math.prod(wide.shape) <= math.prod(geometry.shape):
        return None
    if any(ORIGINAL not in entry.arrays for entry in references):
        return None
    return _estimated(references, shelf, geometry, wide.region[2:], work, into=into)["fingerprint"], wide


def _estimated(
    references: Sequence[Entry],
    shelf: Shelf,
    geometry: Geometry,
    wider: Size | None,
    work: Work,
    *,
    into: Shelf,
) -> dict[str, Blob]:
    """From the photos' regions, or from a `wider` centre of their originals."""
    key = digest("fingerprint", provenance.METHOD, _sources(references), geometry.region, wider)
    if receipt := into.recall(key):
        return receipt["arrays"]
    photos = [as_input(shelf, geometry, entry, whole=wider is not None) for entry in references]
    kept = {photo for photo, entry in zip(photos, references, strict=True) if entry.kept}
    # Reference photos are few, and their residuals too large to be worth sending back from a cluster.
    estimate = estimate_from(photos, wider or "full", work.local, enrolled=True, kept=kept)
    findings = {
        "periods": estimate.periods,
        "absent": estimate.absent,
        "split": estimate.split,
        "covered": estimate.covered,
    }
    arrays = {
        "fingerprint": into.put(estimate.fingerprint.values),
        "doubtful": into.put(np.array([photo in estimate.strays for photo in photos])),
        "findings": into.put(json_array(findings)),
    }
    into.note(key, arrays)
    return arrays


def references_among(entries: Iterable[Entry]) -> list[Entry]:
    """The reference photos."""
    return [entry for entry in entries if entry.role == "reference"]


def _sources(references: Iterable[Entry]) -> list[tuple[str, int, bool]]:
    return [(entry.sha256, entry.placement.turn, entry.kept) for entry in references]
