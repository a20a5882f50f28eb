"""What the reference photos give a camera: its frame and region, and its fingerprints."""

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.attribution.screening import screening_plane
from sensorprint.camera.camera import Camera, Reader
from sensorprint.detect.records.enrolled import TELLING_PEAK, Enrolled
from sensorprint.enrolment.estimate import Estimate, estimate_from
from sensorprint.enrolment.photos import Measured, check_usable, store
from sensorprint.enrolment.plan import Arrival, Changes
from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Crop, Geometry, widest
from sensorprint.locate.consensus import Sample, orient, take_sample
from sensorprint.method import Method
from sensorprint.photos import Photo, Problem
from sensorprint.photos.inputs import Input, problem
from sensorprint.runtime.executor import Work
from sensorprint.store.earlier import lacks_original
from sensorprint.store.encoding import digest, json_array
from sensorprint.store.index import Entry, Whole
from sensorprint.store.layout import Blob
from sensorprint.store.storage import Storage, intact, put_all

# Each further photo costs a pass over its whole frame, and beyond so many adds little.
MOST_IN_WHOLE = 60
# A PCE of two standard deviations. Another camera's photo reaches it once in 44 times.
LEAST_SHOWN = 4.0

_ARRAYS = ("fingerprint", "findings")


class Survey(NamedTuple):
    """The geometry; and by SHA-256, each readable photo's turn and the photos `stored` as if unturned."""

    geometry: Geometry
    turns: dict[str, int]
    stored: dict[str, Entry]


def surveyed(storage: Storage, changes: Changes, crop: Crop, method: Method, work: Work) -> Survey | None:
    """From a new camera's reference photos. None if none can be used; those go to `changes.problems`."""
    arrivals = changes.new_references
    key = digest("survey", [arrival.sha256 for arrival in arrivals])
    if receipt := storage.recall(key):
        return Survey(_geometry(tuple(receipt["frame"]), crop), receipt["turns"], {})
    outcomes = work.map("Reading reference photos", partial(_sampled, storage, crop, method), arrivals)
    if not (found := list(changes.without_problems(outcomes))):
        return None
    orientation = orient([sample for _, sample, _ in found], method)
    # A photo of another size has no placement. Storing it then fails, and names both sizes.
    placements = zip(found, orientation.placements, strict=True)
    turns = {sha256: (placement or Placement()).turn for (sha256, _, _), placement in placements}
    if len(turns) == len(arrivals):
        storage.note(key, {}, frame=orientation.frame, turns=turns)
    stored = {
        sha256: entry
        for sha256, sample, entry in found
        if entry and sample.size == orientation.frame and not turns[sha256]
    }
    return Survey(_geometry(orientation.frame, crop), turns, stored)


def _geometry(frame: Size, crop: Crop) -> Geometry:
    geometry = Geometry.choose(frame, crop)
    if min(geometry.shape) < MIN_SIDE:
        raise UsageError(
            f"A crop of {geometry.region[2]}×{geometry.region[3]} is too small for a camera. "
            f"Give at least {MIN_SIDE}x{MIN_SIDE}."
        )
    return geometry


def _sampled(
    storage: Storage, crop: Crop, method: Method, arrival: Arrival
) -> tuple[str, Sample, Entry | None] | Problem:
    """Most reference photos prove to be unturned frames. Storing them so at once spares a second decoding."""
    try:
        photo, original = arrival.photo.read_with_original()
        check_usable(photo.pixels)
    except PhotoError as error:
        return problem(arrival.path, error)
    entry = None
    with suppress(UsageError):
        geometry = _geometry(size_of(photo.pixels), crop)
        if geometry.frame[0] >= geometry.frame[1]:
            entry = store(storage, geometry, (arrival, Placement()), (photo, original))
    return (
        arrival.sha256,
        take_sample(photo.pixels, method.denoiser),
        entry if isinstance(entry, Entry) else None,
    )


def summed(
    reader: Reader, references: Sequence[Entry], previous: Camera | None, work: Work
) -> dict[str, Blob]:
    """The arrays of the photos' fingerprint and of its `Findings`. Earlier work is used if it holds them."""
    storage, sources = reader.storage, _sources(references)
    if previous and not previous.outdated and sources == _sources(references_among(previous.index.counted)):
        arrays = {name: previous.index.arrays[name] for name in _ARRAYS}
        if intact(storage, arrays.values()):
            return arrays
    if receipt := storage.recall(key := digest("fingerprint", sources, reader.geometry.region)):
        return receipt["arrays"]
    estimate = _estimate(reader, references, None, work)
    arrays = put_all(
        storage, {"fingerprint": estimate.fingerprint.values, "findings": json_array(estimate.findings)}
    )
    storage.note(key, arrays)
    return arrays


def whole_fingerprint(
    reader: Reader, photos: Sequence[Entry], regional: Blob, previous: Camera | None, work: Work
) -> tuple[Whole, dict[str, Blob]]:
    """The fingerprint that attribution uses, from these `photos`, and its arrays.

    It covers all that they hold.
    It is the `regional` one if that comes to the same. Earlier work is used if it holds it.
    """
    storage, geometry = reader.storage, reader.geometry
    wider: Size | None = widest(geometry.frame)
    lacking = any(lacks_original(entry.arrays, geometry) for entry in photos)
    if lacking or math.prod(widest(geometry.frame)) <= math.prod(geometry.shape):
        wider = None
    region = Geometry.choose(geometry.frame, wider).region if wider else geometry.region
    key = digest("whole", _sources(photos), region, regional)
    if previous and not previous.outdated and (known := previous.index.whole) and known.key == key:
        arrays = {name: previous.index.arrays[name] for name in ("whole", "screening")}
        if intact(storage, arrays.values()):
            return known, arrays
    if receipt := storage.recall(key):
        return Whole(region, tuple(receipt["photos"]), key), receipt["arrays"]
    if wider or len(references_among(photos)) < len(photos):
        found = _estimate(reader, photos, wider, work.sized_for(region[2:])).fingerprint
        # Half precision is far finer than the estimate's noise.
        values, used = found.values.clip(-1, 1).astype(np.float16), [each.sha256 for each in found.sources]
        whole = storage.put(values)
    else:
        values, used, whole = storage.get(regional, "fingerprint"), [each.sha256 for each in photos], regional
    plane = screening_plane(np.asarray(values, np.float32), Geometry(geometry.frame, region))
    storage.note(key, arrays := {"whole": whole, "screening": storage.put(plane)}, photos=used)
    return Whole(region, tuple(used), key), arrays


def safe_for_the_whole(entries: Sequence[Entry], enrolled: Enrolled, strays: Collection[int]) -> list[Entry]:
    """The reference photos, and the private or unsorted ones that show their fingerprint, the clearest first.

    A public photo may be a forgery or carry a site's mark, and so might bring another camera's pattern along.
    """
    pce, references = enrolled.summaries.pce, references_among(entries)
    own = [
        each.role == "private" or (each.unsorted and each.role == "public" and not each.copy)
        for each in entries
    ]
    shown = own & (enrolled.kept | ~enrolled.faint & (pce >= LEAST_SHOWN))
    clearest = [
        index for index in np.argsort(-pce, kind="stable").tolist() if shown[index] and index not in strays
    ]
    return references + [
        entries[index] for index in sorted(clearest[: max(MOST_IN_WHOLE - len(references), 0)])
    ]


def _estimate(reader: Reader, references: Sequence[Entry], wider: Size | None, work: Work) -> Estimate:
    """From the photos' regions, or from a `wider` centre of their originals."""

    def read(entry: Entry) -> Photo:
        pixels = reader.original(entry).pixels if wider else reader.region(entry)
        return Photo(entry.path, pixels, entry.sha256, "array", {}, ())

    photos = [Input(entry.path, partial(read, entry)) for entry in references]
    kept = {photo for photo, entry in zip(photos, references, strict=True) if entry.kept}
    warped = any(entry.warped for entry in references)
    # Reference photos are few, and their residuals too large to be worth sending back from a cluster.
    return estimate_from(
        photos, wider or "full", reader.method, work.local, enrolled=True, warped=warped, kept=kept
    )


def strangers_among(arrived: Sequence[Measured], previous: Camera) -> set[str]:
    """The SHA-256 of those new reference photos that lack the `previous` fingerprint, and should show it.

    Once they are summed into it, they match it like any other. So this is the only moment to tell.
    """
    arrays = [previous.index.arrays[name] for name in ("fingerprint", "sketches", "summaries")]
    if not arrived or previous.outdated or not intact(previous.storage, arrays):
        return set()
    entries = [each.entry for each in arrived]
    together = previous.reader.enrolled(
        [*previous.index.counted, *entries],
        np.vstack(
            [previous.array("sketches"), *(each.array(previous.storage, "sketch") for each in entries)]
        ),
        np.vstack([previous.array("summaries"), *(each.summary for each in arrived)]),
    )
    lacking = together.lacking(TELLING_PEAK)[-len(entries) :]
    return {entry.sha256 for entry, lacks in zip(entries, lacking, strict=True) if lacks}


def references_among(entries: Iterable[Entry]) -> list[Entry]:
    """The reference photos."""
    return [entry for entry in entries if entry.role == "reference"]


def _sources(references: Iterable[Entry]) -> list[tuple[str, int, bool]]:
    return [(entry.sha256, entry.turn, entry.kept) for entry in references]
