"""A camera's fingerprint on its shelf, summed only if no earlier work holds it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.results import Periods, as_periods
from sensorprint.camera import provenance
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.preparing import stored_region
from sensorprint.camera.fingerprinting import estimate_from
from sensorprint.executor import Work
from sensorprint.store.index import Entry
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

    @classmethod
    def read(cls, shelf: Shelf, arrays: dict[str, Blob]) -> "Findings":
        found = json_value(shelf.get(arrays["findings"], "findings"))
        doubtful = shelf.get(arrays["doubtful"], "doubtful")
        return cls(doubtful, as_periods(found["periods"]), found["absent"], found["split"])


def summed(references: Sequence[Entry], shelf: Shelf, previous: Camera | None, work: Work) -> dict[str, Blob]:
    """The arrays of the fingerprint of `references`, and of its `Findings`."""
    sources = _sources(references)
    if previous and not previous.outdated:
        arrays = {name: previous.index.arrays[name] for name in _ARRAYS}
        same = sources == _sources(references_among(previous.index.counted))
        if same and not any(shelf.fault(blob, thorough=True) for blob in arrays.values()):
            return arrays
    key = digest("fingerprint", provenance.METHOD, sources)
    if receipt := shelf.recall(key):
        return receipt["arrays"]
    regions = [stored_region(shelf, entry) for entry in references]
    kept = {region for region, entry in zip(regions, references, strict=True) if entry.kept}
    estimate = estimate_from(regions, "full", work, enrolled=True, kept=kept)
    findings = {"periods": estimate.periods, "absent": estimate.absent, "split": estimate.split}
    arrays = {
        "fingerprint": shelf.put(estimate.fingerprint.values),
        "doubtful": shelf.put(np.array([region in estimate.strays for region in regions])),
        "findings": shelf.put(json_array(findings)),
    }
    shelf.note(key, arrays)
    return arrays


def references_among(entries: Iterable[Entry]) -> list[Entry]:
    """The reference photos."""
    return [entry for entry in entries if entry.role == "reference"]


def _sources(references: Iterable[Entry]) -> list[tuple[Blob, bool]]:
    return [(entry.arrays["pixels"], entry.kept) for entry in references]
