"""The work on one photo at enrolment.

Each job takes a few names and numbers, writes its own arrays, returns little, and leaves a receipt. So it may
run in a thread here or on any worker that sees the same files, and a rerun need not do it again.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import msgspec
import numpy as np

from sensorprint.attribution.copies import details, picture_hash
from sensorprint.attribution.scores import MIN_SIDE, Attribution, unusable
from sensorprint.camera.camera import Reader
from sensorprint.camera.originals import checksum, region_of
from sensorprint.detect.records.description import Traced, describe, packed_score, summarise, traced
from sensorprint.enrolment.plan import Arrival
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.locate.edits.search import Picture, Search
from sensorprint.locate.recognition import Cuts, Recogniser
from sensorprint.locate.warp_search import SMALLEST_WARPED
from sensorprint.method import Method
from sensorprint.noise.denoising import Denoised, Denoiser
from sensorprint.noise.planes import pixel_luminance
from sensorprint.photos import Fingerprint, Photo, Problem, thumbnail
from sensorprint.photos.inputs import problem
from sensorprint.photos.read import recorded_metadata, versions
from sensorprint.runtime.memory import room_for
from sensorprint.store.encoding import digest, flatten
from sensorprint.store.index import Edited, Entry
from sensorprint.store.layout import ORIGINAL, PIXELS, SCORE, Blob
from sensorprint.store.storage import Storage, put_all


class Measured(NamedTuple):
    """A described photo, and its `Summary` against one fingerprint, flattened."""

    entry: Entry
    summary: np.ndarray


def check_usable(pixels: np.ndarray) -> None:
    """Raise `PhotoError` if no sensor noise can be read from them."""
    if reason := unusable(pixels):
        raise PhotoError(f"it was not enrolled. {reason}")


def store(
    storage: Storage,
    geometry: Geometry,
    job: tuple[Arrival, Placement],
    read: tuple[Photo, np.ndarray] | None = None,
) -> Entry | Problem:
    """Keep a photo whose placement is known. It may have been `read` already.

    The pixels of its region are kept too until the enrolment ends, since they will be read again.
    """
    arrival, placement = job
    key = digest("store", arrival.sha256, arrival.role, arrival.unsorted, repr(geometry), repr(placement))
    if receipt := storage.recall(key):
        return replace(msgspec.convert(receipt["entry"], Entry), path=arrival.path)
    try:
        photo, original = read or arrival.photo.read_with_original()
        placement = placement if placement.size[0] else placement.sized(size_of(photo.pixels), geometry.frame)
        _check_fits(arrival, placement, geometry)
        region = region_of(photo.pixels, placement, geometry)
        entry = _entry(storage, geometry, arrival, photo, original, placement, region)
    except PhotoError as error:
        return problem(arrival.path, error)
    entry = replace(entry, arrays={**entry.arrays, PIXELS: entry.arrays.get(PIXELS) or storage.put(region)})
    storage.note(key, entry.arrays, entry=msgspec.to_builtins(entry))
    return entry


def _check_fits(arrival: Arrival, placement: Placement, geometry: Geometry) -> None:
    (width, height), (across, down) = placement.box[2:], geometry.frame
    if arrival.role != "public" and not geometry.is_whole((width, height)):
        raise PhotoError(
            f"it is {width}×{height}, but the camera's frame is {across}×{down}, so it was not enrolled. "
            "Only a public photo may be a cropped or resized copy. Give the uncropped original at full size, "
            "or enrol this size as another camera."
        )
    if min(placement.within(geometry.placement)[2:]) < MIN_SIDE:
        raise PhotoError(
            "it shows too little of the camera's region, so it was not enrolled. Give its original, or "
            "enrol a new camera with a larger --crop."
        )


def _entry(
    storage: Storage,
    geometry: Geometry,
    arrival: Arrival,
    photo: Photo,
    original: np.ndarray,
    placement: Placement,
    region: np.ndarray,
) -> Entry:
    check_usable(region)
    size, (x, y) = size_of(photo.pixels), placement.offset
    whole = geometry.is_frame(placement) and placement.box[2:] == size
    # Such a file is far smaller than its pixels, and needs no decoder that is slow or an extra.
    compact = photo.format == "JPEG" and 2 * arrival.file_bytes < photo.pixels.nbytes
    picture = (
        {PIXELS: region}
        if whole and size_of(region) == geometry.frame and not compact
        else {ORIGINAL: original}
    )
    return Entry(
        sha256=arrival.sha256,
        path=arrival.path,
        role=arrival.role,
        unsorted=arrival.unsorted,
        file_bytes=arrival.file_bytes,
        turn=placement.turn,
        monochrome=region.ndim == 2,
        metadata=recorded_metadata(photo),
        versions=versions(),
        arrays=put_all(storage, picture | {"thumbnail": np.frombuffer(thumbnail(photo.pixels), np.uint8)}),
        copy=None
        if whole
        else Edited(
            size,
            placement.mirrored,
            float(placement.scale),
            (float(x), float(y)),
            placement.linear,
            placement.box,
        ),
        crc=checksum(region),
        picture_hash=_hashed(placement.picture(photo.pixels), placement, geometry, arrival.sha256),
    )


def with_picture_hash(reader: Reader, entry: Entry) -> Entry:
    """A photo that an earlier release has stored, with the hash of what is kept of it."""
    original = reader.original(entry)
    return replace(
        entry, picture_hash=_hashed(original.pixels, original.placement, reader.geometry, entry.sha256)
    )


def _hashed(upright: np.ndarray, placement: Placement, geometry: Geometry, sha256: str) -> bytes:
    return picture_hash(details(pixel_luminance(upright), placement, geometry.frame), sha256)


@dataclass(frozen=True, eq=False)
class Measurer(Reader):
    """Places and measures photos against one stored `fingerprint`.

    The photos whose SHA-256 is among the `stand_ins` get their noise score at once. With `warps_known`, only
    the photos that are marked as warped are searched for a warp.
    """

    fingerprint: Blob
    stand_ins: frozenset[str] = field(default=frozenset(), repr=False)
    warps_known: bool = False

    @cached_property
    def _recogniser(self) -> Recogniser:
        return Recogniser(self.storage.get(self.fingerprint, "fingerprint"), self.geometry, self.method)

    def measure(self, photo: Arrival | Entry) -> Measured | Arrival | Problem:
        """Describe a photo, and store it if it is new. A public one of another size comes back as it is."""
        stored = (photo.arrays.get(ORIGINAL), photo.warped) if isinstance(photo, Entry) else None
        key = digest(
            "measure", photo.sha256, stored, self.fingerprint, self.channels, photo.sha256 in self.stand_ins
        )
        if receipt := self.storage.recall(key):
            kept = isinstance(photo, Entry) and photo.kept
            entry = replace(
                msgspec.convert(receipt["entry"], Entry),
                path=photo.path,
                role=photo.role,
                unsorted=photo.unsorted,
                kept=kept,
            )
            return Measured(entry, np.array(receipt["summary"], np.float32))
        try:
            found = self._stored(photo) if isinstance(photo, Entry) else self._new(photo)
        except PhotoError as error:
            return problem(photo.path, error)
        if isinstance(found, Measured):
            entry, summary = found
            self.storage.note(key, entry.arrays, entry=msgspec.to_builtins(entry), summary=summary.tolist())
        return found

    def with_score(self, entry: Entry, region: Denoised | None = None) -> Entry:
        """A stand-in with its noise score. Its `region` may be denoised already."""
        score = packed_score(region or self._traced(self.region(entry), self.method.denoiser), self.channels)
        arrays = {**entry.arrays, SCORE: self.storage.put(score.rows)}
        return replace(entry, arrays=arrays, score_steps=score.unit_steps)

    @property
    def _traced(self) -> Callable[[np.ndarray, Denoiser], Traced]:
        return partial(traced, channels=self.channels)

    @property
    def _seeks_warps(self) -> bool:
        """Not at the least size: many photos are too weak to match there, and a search seldom helps."""
        return math.prod(self.geometry.shape) > SMALLEST_WARPED and not self.warps_known

    def _new(self, arrival: Arrival) -> Measured | Arrival:
        photo, original = arrival.photo.read_with_original()
        if not self.geometry.is_whole(size := size_of(photo.pixels)):
            check_usable(photo.pixels)
            if arrival.role == "public":
                return arrival
            _check_fits(arrival, Placement().sized(size, size), self.geometry)
        cuts = Cuts(photo.pixels, self.method.denoiser, self._traced)
        found = self._recogniser.recognise(cuts, warps=self._seeks_warps)
        region = cuts.get(found.placement, self.geometry.region)
        entry = _entry(self.storage, self.geometry, arrival, photo, original, found.placement, region.pixels)
        return self._described(entry, region, found.attribution)

    def _stored(self, entry: Entry) -> Measured:
        cuts, placement = (
            Cuts(self.region(entry), self.method.denoiser, self._traced),
            self.geometry.placement,
        )
        found = self._recogniser.recognise(cuts, [placement], warps=entry.warped or self._seeks_warps)
        return self._described(entry, cuts.get(placement, self.geometry.region), found.attribution)

    def _described(self, entry: Entry, region: Denoised, found: Attribution) -> Measured:
        assert isinstance(region, Traced)
        if not entry.described:
            planes, sketch = describe(region)
            arrays = put_all(self.storage, {"planes": planes, "sketch": flatten(sketch)})
            entry = replace(entry, arrays={**entry.arrays, **arrays})
        if entry.sha256 in self.stand_ins and SCORE not in entry.arrays:
            entry = self.with_score(entry, region)
        summary = summarise(region, self._recogniser.fingerprint, found)
        return Measured(replace(entry, warped=found.warp_search is not None), flatten(summary))


@dataclass(frozen=True, eq=False)
class CopyPlacer:
    """A job that finds where a public photo lies which was cropped or resized."""

    fingerprint: Fingerprint
    method: Method

    @cached_property
    def _search(self) -> Search:
        assert self.fingerprint.geometry is not None
        return Search(
            Recogniser(self.fingerprint.values, self.fingerprint.geometry, self.method), tentative=True
        )

    def __call__(self, arrival: Arrival) -> tuple[Arrival, Placement] | Problem:
        try:
            pixels = arrival.photo.read().pixels
        except PhotoError as error:
            return problem(arrival.path, error)
        with room_for(pixels.shape):
            searched = self._search.find(file := Picture(Cuts(pixels, self.method.denoiser)))
        # A forger gains from copies that are each too weak to be found, so those must stay candidates.
        if location := searched if searched.found else self._search.as_whole_frame(file, mirrors=False):
            # A forger stacks copies as they lie, so their warps are not undone.
            return arrival, replace(location.placement, warp=None)
        (width, height), (across, down) = size_of(pixels), self._search.frame
        return problem(
            arrival.path,
            f"it is {width}×{height}, but the camera's frame is {across}×{down}, and a search found no place "
            "for it on the sensor, so it was not enrolled. If it is this camera's, give its original.",
        )
