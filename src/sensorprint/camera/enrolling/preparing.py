"""The work on one photo at enrolment.

Each job takes a few names and numbers, writes its own arrays, returns little, and can be repeated
safely. So it may run in a thread here or on any cluster worker that sees the same files.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sensorprint.attribution.placing import Cuts
from sensorprint.attribution.recognition import Recogniser
from sensorprint.attribution.scores import MIN_SIDE, PCE_DECISIVE, PCE_FLOOR, decide, quick_pce, unusable
from sensorprint.attribution.warp_search import SMALLEST_WARPED
from sensorprint.camera import provenance
from sensorprint.camera.enrolling.planning import Arrival
from sensorprint.camera.enrolling.room import for_a_rerun
from sensorprint.camera.originals import checksum, read_region
from sensorprint.detect.description import Denoised, describe
from sensorprint.detect.summary import Overlap, Summary
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.noise.packing import Packed
from sensorprint.photos import Photo, Problem, thumbnail
from sensorprint.photos.inputs import problem
from sensorprint.store.holding import Holding
from sensorprint.store.index import ORIGINAL, PIXELS, SCORE, Entry
from sensorprint.store.packing import pack
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob

_Read = tuple[Photo, np.ndarray]


@dataclass(frozen=True, eq=False)
class Basis:
    """What a photo is placed and measured by.

    The photos whose SHA-256 is among the `stand_ins` get their noise score at once. With `warps_known`, only
    the photos that are marked as warped are searched for a warp. A camera that `keeps_work` is likely to
    store its scores. The likely `hosts` of trial forgeries have their pixels held, if there is room.
    """

    shelf: Holding
    geometry: Geometry
    channels: int
    fingerprint: Blob
    stand_ins: frozenset[str] = field(default=frozenset(), repr=False)
    warps_known: bool = False
    keeps_work: bool = False
    hosts: frozenset[str] = frozenset()

    def keep(self, array: np.ndarray) -> Blob:
        """Put away an array of a stand-in or a trial."""
        return self.shelf.put(array) if self.keeps_work else self.shelf.hold(array)

    @property
    def seeks_warps(self) -> bool:
        """Not at the least size: many photos are too weak to match there, and a search seldom helps."""
        return math.prod(self.geometry.shape) > SMALLEST_WARPED

    @cached_property
    def values(self) -> np.ndarray:
        return self.shelf.get(self.fingerprint, "fingerprint")

    @cached_property
    def recogniser(self) -> Recogniser:
        return Recogniser(self.values, self.geometry)


class Unplaced(NamedTuple):
    """A public photo that lacks the frame's size, and so must be searched for."""

    sha256: str


class _Stored(NamedTuple):
    """A stored photo; with its region, and the cuts of its whole frame if that has just been read."""

    entry: Entry
    pixels: np.ndarray
    cuts: Cuts | None = None
    first: "_Look | None" = None


class _Look(NamedTuple):
    """A region, denoised and scored."""

    denoised: Denoised
    summary: Summary

    @classmethod
    def of(cls, basis: Basis, pixels: np.ndarray) -> "_Look":
        denoised = Denoised.of(pixels, basis.channels)
        planes = denoised.cut.residual, denoised.cut.luminance, basis.values
        overlap = Overlap.of(*planes)
        rho = overlap.correlations[0]
        return cls(denoised, overlap.summary(decide(rho, quick_pce(*planes, rho), None)))


def _place(basis: Basis, cuts: Cuts) -> tuple[Placement, _Look | None]:
    """Most photos are unturned, so the look that shows this also serves to describe them."""
    if size_of(cuts.pixels) != basis.geometry.frame:
        return basis.recogniser.place(cuts, warps=basis.seeks_warps), None
    look = _Look.of(basis, basis.geometry.cut(cuts.pixels))
    cuts.offer(Placement(), basis.geometry.region, look.denoised.cut)
    if look.summary.pce >= PCE_FLOOR:
        return Placement(), look
    placement = basis.recogniser.place(cuts, warps=basis.seeks_warps)
    return placement, None if placement.turn else look


def check_usable(pixels: np.ndarray) -> None:
    """Raise `PhotoError` if no sensor noise can be read from them."""
    if reason := unusable(pixels):
        raise PhotoError(f"it was not enrolled. {reason}")


def store(
    shelf: Holding, geometry: Geometry, job: tuple[Arrival, Placement | Basis], read: _Read | None = None
) -> Entry | Problem:
    """Keep a photo, with its placement or with the one that a fingerprint tells. It may be decoded already.

    Its region's pixels are kept too for now, since they will be read again.
    """
    arrival, by = job
    key = digest(
        "store", arrival.sha256, vars(geometry), by.fingerprint if isinstance(by, Basis) else vars(by)
    )
    if entry := _recalled(shelf.recall(key), arrival):
        return entry
    stored = _store(shelf, geometry, arrival, by, read)
    if isinstance(stored, Problem | Unplaced):
        return stored if isinstance(stored, Problem) else problem(arrival.path, "it has not been placed.")
    entry = stored.entry
    if PIXELS not in entry.arrays:
        entry = replace(entry, arrays={**entry.arrays, PIXELS: shelf.hold(stored.pixels)})
    shelf.note(key, **for_a_rerun(shelf, entry).to_json())
    return entry


def _recalled(receipt: dict[str, Any] | None, arrival: Arrival) -> Entry | None:
    entry = Entry.from_json(receipt | {"path": arrival.path, "role": arrival.role}) if receipt else None
    return entry if entry and (entry.size is None or arrival.role == "public") else None


def _store(
    shelf: Holding, geometry: Geometry, arrival: Arrival, by: Placement | Basis, read: _Read | None = None
) -> _Stored | Unplaced | Problem:
    try:
        photo, original = read or arrival.photo.read_with_original()
        size, cuts = size_of(photo.pixels), Cuts(photo.pixels)
        is_copy = not geometry.is_whole(size)
        if is_copy and (isinstance(by, Basis) or arrival.role != "public"):
            check_usable(photo.pixels)
            return (
                Unplaced(arrival.sha256) if arrival.role == "public" else _other_size(arrival, size, geometry)
            )
        placement, look = _place(by, cuts) if isinstance(by, Basis) else (by, None)
        pixels = (
            _copied_region(photo.pixels, placement, geometry)
            if is_copy
            else (look.denoised.cut.pixels if look else geometry.cut(photo.pixels, placement.turn))
        )
        check_usable(pixels)
        arrays = {"thumbnail": np.frombuffer(thumbnail(photo.pixels), np.uint8)}
        if is_copy or geometry.region[2:] != geometry.frame or _packs_well(arrival, photo):
            arrays[ORIGINAL] = original
        else:
            arrays[PIXELS] = pixels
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
        crc=checksum(pixels),
    )
    return _Stored(entry, pixels, None if is_copy else cuts, look)


def _packs_well(arrival: Arrival, photo: Photo) -> bool:
    """Whether the file is far smaller than its pixels, and needs no decoder that is slow or an extra."""
    return photo.format == "JPEG" and 2 * arrival.file_bytes < photo.pixels.nbytes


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
    return problem(arrival.path, cause)


def keep_original(shelf: Holding, arrival: Arrival) -> tuple[str, Blob] | Problem:
    """For a photo that was enrolled without its original: its SHA-256, and the stored original."""
    try:
        return arrival.sha256, shelf.put(arrival.photo.original())
    except PhotoError as error:
        return problem(arrival.path, error)


def measure(basis: Basis, photo: Arrival | Entry) -> tuple[Entry, np.ndarray] | Unplaced | Problem:
    """Store and describe a photo. Return it with its packed summary."""
    shelf, scored = basis.shelf, photo.sha256 in basis.stand_ins
    known = (photo.arrays.get(ORIGINAL), photo.warped) if isinstance(photo, Entry) else None
    key = digest("measure", photo.sha256, known, basis.fingerprint, provenance.METHOD, basis.channels, scored)
    if receipt := shelf.recall(key):
        entry = Entry.from_json(receipt["entry"])
        entry = replace(entry, path=photo.path, role=photo.role, kept=isinstance(photo, Entry) and photo.kept)
        return entry, np.array(receipt["summary"], np.float32)
    if isinstance(photo, Entry):
        stored: _Stored | Unplaced | Problem = _Stored(photo, read_region(shelf, basis.geometry, photo))
    else:
        stored = _store(shelf, basis.geometry, photo, basis)
    if not isinstance(stored, _Stored):
        return stored
    entry, summary = _described(basis, stored, scored=scored)
    noted = for_a_rerun(shelf, entry)
    shelf.note(key, noted.arrays, entry=noted.to_json(), summary=summary.tolist())
    return entry, summary


def _described(basis: Basis, stored: _Stored, *, scored: bool) -> tuple[Entry, np.ndarray]:
    (entry, pixels, cuts, look), shelf, region = stored, basis.shelf, basis.geometry.region
    look = look or _Look.of(basis, pixels)
    found = describe(look.denoised, basis.values, look.summary, scored=scored and SCORE not in entry.arrays)
    if not entry.described:
        arrays = {"planes": shelf.put(found.planes), "sketch": shelf.put(pack(found.sketch))}
        entry = replace(entry, arrays={**entry.arrays, **arrays})
    if entry.sha256 in basis.hosts and PIXELS not in entry.arrays and shelf.has_room(pixels):
        entry = replace(entry, arrays={**entry.arrays, PIXELS: shelf.hold(pixels)})
    if found.score:
        entry = _with_score(basis, entry, found.score)
    summary, warped = found.summary, None
    if summary.pce < PCE_DECISIVE and (entry.warped or (basis.seeks_warps and not basis.warps_known)):
        # Only the scores follow the warp. The trace stays as it lies, since a forger stacks it so.
        placement, cuts = (entry.placement, cuts) if cuts else (Placement(offset=region[:2]), Cuts(pixels))
        cuts.offer(placement, region, look.denoised.cut)
        if warped := basis.recogniser.under_a_warp(cuts, [placement]):
            summary = replace(summary, rho=warped.attribution.rho, pce=warped.attribution.pce)
    return replace(entry, warped=warped is not None), pack(summary)


def stand_in(basis: Basis, entry: Entry) -> Entry:
    """A public photo with its noise score."""
    pixels = read_region(basis.shelf, basis.geometry, entry)
    return _with_score(basis, entry, Denoised.of(pixels, basis.channels).score())


def _with_score(basis: Basis, entry: Entry, score: Packed) -> Entry:
    arrays = {**entry.arrays, SCORE: basis.keep(score.rows)}
    return replace(entry, arrays=arrays, score_steps=score.unit_steps)
