"""The work on one photo at enrolment.

Each job takes a few names and numbers, writes its own arrays, returns little, and can be repeated
safely. So it may run in a thread here or on any cluster worker that sees the same files.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.consensus import Sample, take_sample
from sensorprint.attribution.placing import Cuts
from sensorprint.attribution.recognition import Recogniser
from sensorprint.attribution.scores import PCE_DECISIVE, unusable
from sensorprint.camera import provenance
from sensorprint.camera.arrays import as_sketch
from sensorprint.camera.enrolling.planning import Arrival
from sensorprint.detect.description import Description, as_probe, describe, summarise
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.photos import Photo, Problem, thumbnail
from sensorprint.photos.inputs import Input, problem
from sensorprint.store.index import Entry
from sensorprint.store.packing import pack
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob, Shelf


@dataclass(frozen=True, eq=False)
class Basis:
    """What a photo is placed and measured by. `fingerprint` names the stored `values`."""

    shelf: Shelf
    geometry: Geometry
    channels: int
    fingerprint: Blob
    values: np.ndarray = field(repr=False)

    @cached_property
    def recogniser(self) -> Recogniser:
        return Recogniser(self.values, self.geometry)


class _Stored(NamedTuple):
    """A stored photo; with its region and the cuts of its whole frame, if it has only just been read."""

    entry: Entry
    pixels: np.ndarray | None = None
    cuts: Cuts | None = None


def _check_usable(pixels: np.ndarray) -> None:
    if reason := unusable(pixels):
        raise PhotoError(f"it was not enrolled. {reason}")


def survey(arrival: Arrival) -> tuple[str, Sample] | Problem:
    """A reference photo's SHA-256, and what is needed to find its turn and a new camera's frame."""
    try:
        pixels = arrival.photo.read().pixels
        _check_usable(pixels)
    except PhotoError as error:
        return problem(arrival.path, error)
    return arrival.sha256, take_sample(pixels)


def store(shelf: Shelf, geometry: Geometry, job: tuple[Arrival, Placement]) -> Entry | Problem:
    """Keep the region and a thumbnail of a photo whose placement is known."""
    stored = _store(shelf, geometry, *job)
    return stored if isinstance(stored, Problem) else stored.entry


def place_and_store(basis: Basis, arrival: Arrival) -> Entry | Problem:
    """As `store`, for a photo whose placement the fingerprint must tell."""
    stored = _store(basis.shelf, basis.geometry, arrival, basis)
    return stored if isinstance(stored, Problem) else stored.entry


def _store(shelf: Shelf, geometry: Geometry, arrival: Arrival, by: Placement | Basis) -> _Stored | Problem:
    key = digest(
        "store", arrival.sha256, vars(geometry), by.fingerprint if isinstance(by, Basis) else by.turn
    )
    if receipt := shelf.recall(key):
        return _Stored(Entry.from_json(receipt | {"path": arrival.path, "role": arrival.role}))
    try:
        photo = arrival.photo.read()
        _check_size(photo.pixels, geometry)
        cuts = Cuts(photo.pixels)
        placement = by.recogniser.place(cuts) if isinstance(by, Basis) else by
        pixels = geometry.cut(photo.pixels, placement.turn)
        _check_usable(pixels)
    except PhotoError as error:
        return problem(arrival.path, error)
    picture = np.frombuffer(thumbnail(photo.pixels), np.uint8)
    entry = Entry(
        sha256=arrival.sha256,
        path=arrival.path,
        role=arrival.role,
        file_bytes=arrival.file_bytes,
        placement=placement,
        monochrome=pixels.ndim == 2,
        metadata=provenance.recorded_metadata(photo),
        versions=provenance.versions(),
        arrays={"pixels": shelf.put(pixels), "thumbnail": shelf.put(picture)},
    )
    shelf.note(key, **entry.to_json())
    return _Stored(entry, pixels, cuts)


def _check_size(pixels: np.ndarray, geometry: Geometry) -> None:
    size, frame = size_of(pixels), geometry.frame
    if sorted(size) != sorted(frame):
        raise PhotoError(
            f"it is {size[0]}×{size[1]}, but the camera's frame is {frame[0]}×{frame[1]}, so it was not "
            "enrolled. Give the uncropped original at full size, or enrol this size as another camera."
        )


def measure(basis: Basis, photo: Arrival | Entry) -> tuple[Entry, np.ndarray] | Problem:
    """Store and describe a photo as far as that has not been done. Return it with its packed summary."""
    shelf = basis.shelf
    stored = _Stored(photo) if isinstance(photo, Entry) else _store(shelf, basis.geometry, photo, basis)
    if isinstance(stored, Problem):
        return stored
    entry, pixels, cuts = stored
    if pixels is None:
        pixels = entry.array(shelf, "pixels")
    key = digest("describe", entry.arrays["pixels"], provenance.METHOD, basis.channels)
    if not entry.described and (receipt := shelf.recall(key)):
        entry = replace(entry, arrays={**entry.arrays, **receipt["arrays"]})
    if entry.described:
        description = _description(basis, entry)
    else:
        description = describe(pixels, channels=basis.channels)
        arrays = {"planes": shelf.put(description.planes), "sketch": shelf.put(pack(description.sketch))}
        shelf.note(key, arrays)
        entry = replace(entry, arrays={**entry.arrays, **arrays})
    summary = summarise(pixels, description, basis.values)
    if summary.pce < PCE_DECISIVE:
        # Only the scores follow the warp. The trace stays as it lies, since a forger stacks it so.
        placement = entry.placement if cuts else Placement(offset=basis.geometry.region[:2])
        if warped := basis.recogniser.under_a_warp(cuts or Cuts(pixels), [placement]):
            summary = replace(summary, rho=warped.attribution.rho, pce=warped.attribution.pce)
    return entry, pack(summary)


def stand_in(basis: Basis, entry: Entry) -> tuple[Blob, float]:
    """A public photo as if questioned: its planes, kept until the enrolment ends, and its score's norm."""
    planes, score_norm = as_probe(entry.array(basis.shelf, "pixels"), _description(basis, entry))
    return basis.shelf.put(planes), score_norm


def stored_region(shelf: Shelf, entry: Entry) -> Input:
    """An enrolled photo's region, as a photo of its own."""
    return Input(entry.path, partial(_region, shelf, entry))


def _region(shelf: Shelf, entry: Entry) -> Photo:
    return Photo(entry.path, entry.array(shelf, "pixels"), entry.sha256, "array", {}, ())


def _description(basis: Basis, entry: Entry) -> Description:
    sketch = as_sketch(entry.array(basis.shelf, "sketch"), basis.geometry)
    return Description(entry.array(basis.shelf, "planes"), sketch)
