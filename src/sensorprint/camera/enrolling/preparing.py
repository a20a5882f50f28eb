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
from sensorprint.attribution.scores import MIN_SIDE, PCE_DECISIVE, unusable
from sensorprint.camera import provenance
from sensorprint.camera.arrays import as_sketch
from sensorprint.camera.enrolling.planning import Arrival
from sensorprint.detect.description import Description, as_probe, describe, summarise
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.photos import Photo, Problem, thumbnail
from sensorprint.photos.inputs import Input, problem
from sensorprint.store.index import ORIGINAL, Entry
from sensorprint.store.packing import pack
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob, Shelf


@dataclass(frozen=True, eq=False)
class Basis:
    """What a photo is placed and measured by. `fingerprint` names the stored `values`.

    With `warps_known`, only the photos that are marked as warped are searched for a warp.
    """

    shelf: Shelf
    geometry: Geometry
    channels: int
    fingerprint: Blob
    values: np.ndarray = field(repr=False)
    warps_known: bool = False

    @cached_property
    def recogniser(self) -> Recogniser:
        return Recogniser(self.values, self.geometry)


@dataclass(frozen=True)
class Unplaced(Problem):
    """A public photo that lacks the frame's size. It is a problem only until a search has placed it."""

    sha256: str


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
        "store", arrival.sha256, vars(geometry), by.fingerprint if isinstance(by, Basis) else vars(by)
    )
    if receipt := shelf.recall(key):
        entry = Entry.from_json(receipt | {"path": arrival.path, "role": arrival.role})
        if entry.size is None or arrival.role == "public":
            return _Stored(entry)
    try:
        photo = arrival.photo.read()
        size, cuts = size_of(photo.pixels), Cuts(photo.pixels)
        is_copy = sorted(size) != sorted(geometry.frame)
        if is_copy and (isinstance(by, Basis) or arrival.role != "public"):
            _check_usable(photo.pixels)
            return _other_size(arrival, size, geometry)
        placement = by.recogniser.place(cuts) if isinstance(by, Basis) else by
        pixels = (
            _copied_region(photo.pixels, placement, geometry)
            if is_copy
            else geometry.cut(photo.pixels, placement.turn)
        )
        _check_usable(pixels)
        arrays = {"pixels": pixels, "thumbnail": np.frombuffer(thumbnail(photo.pixels), np.uint8)}
        if is_copy or geometry.region[2:] != geometry.frame:
            arrays[ORIGINAL] = arrival.photo.original()
    except PhotoError as error:
        return problem(arrival.path, error)
    entry = Entry(
        sha256=arrival.sha256,
        path=arrival.path,
        role=arrival.role,
        file_bytes=arrival.file_bytes,
        placement=placement,
        monochrome=pixels.ndim == 2,
        metadata=provenance.recorded_metadata(photo),
        versions=provenance.versions(),
        arrays={name: shelf.put(array) for name, array in arrays.items()},
        size=size if is_copy else None,
    )
    shelf.note(key, **entry.to_json())
    return _Stored(entry, pixels, None if is_copy else cuts)


def _copied_region(pixels: np.ndarray, placement: Placement, geometry: Geometry) -> np.ndarray:
    region, window = (
        Window.of_box(geometry.region),
        Window.of_photo(placement, size_of(pixels), geometry.frame),
    )
    if min(window.within(region)[2:]) < MIN_SIDE:
        raise PhotoError(
            "it shows too little of the camera's region, so it was not enrolled. Give its original, or "
            "enrol a new camera with a larger --crop."
        )
    return region.render(np.ascontiguousarray(placement.upright(pixels)), window)


def _other_size(arrival: Arrival, size: Size, geometry: Geometry) -> Problem:
    cause = (
        f"it is {size[0]}×{size[1]}, but the camera's frame is {geometry.frame[0]}×{geometry.frame[1]}, so "
        "it was not enrolled. Only a public photo may be a cropped or resized copy. Give the uncropped "
        "original at full size, or enrol this size as another camera."
    )
    message = problem(arrival.path, cause).message
    return (
        Unplaced(arrival.path, message, arrival.sha256)
        if arrival.role == "public"
        else Problem(arrival.path, message)
    )


def keep_original(shelf: Shelf, arrival: Arrival) -> tuple[str, Blob] | Problem:
    """For a photo that was enrolled without its original: its SHA-256, and the stored original."""
    try:
        return arrival.sha256, shelf.put(arrival.photo.original())
    except PhotoError as error:
        return problem(arrival.path, error)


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
    warped = None
    if summary.pce < PCE_DECISIVE and (entry.warped or not basis.warps_known):
        # Only the scores follow the warp. The trace stays as it lies, since a forger stacks it so.
        placement = entry.placement if cuts else Placement(offset=basis.geometry.region[:2])
        if warped := basis.recogniser.under_a_warp(cuts or Cuts(pixels), [placement]):
            summary = replace(summary, rho=warped.attribution.rho, pce=warped.attribution.pce)
    return replace(entry, warped=warped is not None), pack(summary)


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
