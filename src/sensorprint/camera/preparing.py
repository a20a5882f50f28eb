"""The work on one photo at enrolment.

Each job takes a few names and numbers, writes its own arrays, returns little, and can be repeated
safely. So it may run in a thread here or on any cluster worker that sees the same files.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sensorprint import noise
from sensorprint.attribution.orientation import Sample, find_turn, take_sample
from sensorprint.attribution.scores import unusable
from sensorprint.camera.blobs import Blob, Blobs
from sensorprint.camera.index import METHOD, Entry, digest
from sensorprint.camera.planning import Arrival, cause_of
from sensorprint.camera.provenance import recorded_metadata, versions
from sensorprint.camera.sources import problem
from sensorprint.camera.writing import Draft
from sensorprint.detect.description import Description, as_probe, describe, summarise
from sensorprint.errors import PhotoError
from sensorprint.geometry.region import size_of
from sensorprint.photos import Geometry, Photo, Problem, read_photo, thumbnail


@dataclass(frozen=True)
class Basis:
    """What a photo is measured against."""

    draft: Draft
    geometry: Geometry
    channels: int
    fingerprint: Blob


@lru_cache(maxsize=1)
def _fingerprint(blobs: Blobs, blob: Blob) -> np.ndarray:
    return blobs.get(blob, "fingerprint")


def _read(arrival: Arrival) -> Photo:
    photo = read_photo(arrival.source)
    if photo.sha256 != arrival.sha256:
        raise PhotoError("it changed while it was being enrolled. Enrol it again once it is complete.")
    return photo


def _check_usable(pixels: np.ndarray) -> None:
    if reason := unusable(pixels):
        raise PhotoError(f"it was not enrolled. {reason}")


def survey(arrival: Arrival) -> tuple[str, Sample] | Problem:
    """A reference photo's SHA-256, and what is needed to find its turn and a new camera's frame."""
    try:
        pixels = _read(arrival).pixels
        _check_usable(pixels)
    except PhotoError as error:
        return problem(arrival.path, cause_of(error, arrival.source))
    return arrival.sha256, take_sample(pixels)


def store(draft: Draft, geometry: Geometry, job: tuple[Arrival, int | Blob]) -> Entry | Problem:
    """Keep the region and a thumbnail of a photo, given its turn or the fingerprint to find that by."""
    stored = _store(draft, geometry, *job)
    return stored if isinstance(stored, Problem) else stored[0]


def _store(
    draft: Draft, geometry: Geometry, arrival: Arrival, turn: int | Blob
) -> tuple[Entry, np.ndarray | None] | Problem:
    key = digest("store", arrival.sha256, vars(geometry), turn)
    if receipt := draft.recall(key):
        return Entry(**{**receipt, "path": arrival.path, "role": arrival.role}), None
    try:
        photo = _read(arrival)
        _check_size(photo.pixels, geometry)
        if isinstance(turn, Blob):
            turn = find_turn(photo.pixels, geometry, _fingerprint(draft, turn))
        pixels = geometry.cut(photo.pixels, turn)
        _check_usable(pixels)
    except PhotoError as error:
        return problem(arrival.path, cause_of(error, arrival.source))
    picture = np.frombuffer(thumbnail(photo.pixels), np.uint8)
    entry = Entry(
        sha256=arrival.sha256,
        path=arrival.path,
        role=arrival.role,
        file_bytes=arrival.file_bytes,
        turn=turn,
        monochrome=pixels.ndim == 2,
        metadata=recorded_metadata(photo),
        versions=versions(),
        arrays={"pixels": draft.put(pixels), "thumbnail": draft.put(picture)},
    )
    draft.note(key, **vars(entry))
    return entry, pixels


def _check_size(pixels: np.ndarray, geometry: Geometry) -> None:
    size, frame = size_of(pixels), geometry.frame
    if sorted(size) != sorted(frame):
        raise PhotoError(
            f"it is {size[0]}×{size[1]}, but the camera's frame is {frame[0]}×{frame[1]}, so it was not "
            "enrolled. Give the uncropped original at full size, or enrol this size as another camera."
        )


def measure(basis: Basis, photo: Arrival | Entry) -> tuple[Entry, np.ndarray] | Problem:
    """Store and describe a photo as far as that has not been done, and return it with its summary."""
    draft = basis.draft
    stored = (
        (photo, None) if isinstance(photo, Entry) else _store(draft, basis.geometry, photo, basis.fingerprint)
    )
    if isinstance(stored, Problem):
        return stored
    entry, pixels = stored
    if pixels is None:
        pixels = _array(draft, entry, "pixels")
    key = digest("describe", entry.arrays["pixels"], METHOD, basis.channels)
    if not entry.described and (receipt := draft.recall(key)):
        entry = replace(entry, arrays={**entry.arrays, **receipt["arrays"]})
    if entry.described:
        description = _description(draft, entry)
    else:
        description = describe(pixels, channels=basis.channels)
        arrays = {"planes": draft.put(description.planes), "sketch": draft.put(description.sketch)}
        draft.note(key, arrays)
        entry = replace(entry, arrays={**entry.arrays, **arrays})
    return entry, summarise(pixels, description, _fingerprint(draft, basis.fingerprint))


def filter_reference(blobs: Blobs, entry: Entry) -> tuple[noise.Filtered, Sample]:
    """A reference photo's share of the fingerprint, and a sample of its noise to compare with the others'."""
    pixels = _array(blobs, entry, "pixels")
    filtered, whole = noise.Filtered.of(pixels), Geometry(size_of(pixels), (0, 0, *size_of(pixels)))
    return filtered, take_sample(pixels, (whole, filtered.residuals))


def stand_in(basis: Basis, entry: Entry) -> tuple[Blob, np.ndarray]:
    """A public photo as if it were questioned: its planes, kept until the enrolment ends, and its traits."""
    draft = basis.draft
    pixels, description = _array(draft, entry, "pixels"), _description(draft, entry)
    planes, traits = as_probe(pixels, description)
    return draft.put(planes), traits


def _array(blobs: Blobs, entry: Entry, name: str) -> np.ndarray:
    return blobs.get(entry.arrays[name], entry.label(name))


def _description(blobs: Blobs, entry: Entry) -> Description:
    return Description(_array(blobs, entry, "planes"), _array(blobs, entry, "sketch"))
