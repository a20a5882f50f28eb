"""`match`: which photos carry which fingerprints, without the forgery test."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from sensorprint.api.fingerprint import Fingerprinting
from sensorprint.attribution.placing import Cuts, find_placement
from sensorprint.attribution.scores import MIN_SIDE, PCE_DECISIVE, attribute_residual, unusable
from sensorprint.attribution.search import Search
from sensorprint.errors import PhotoError, UsageError, naming
from sensorprint.executor import Executor, Progress, Work, no_progress
from sensorprint.geometry.placement import size_of
from sensorprint.geometry.region import Geometry
from sensorprint.photos import Fingerprint, read_fingerprint
from sensorprint.photos.inputs import Input, Item, Photos, gather_some

Against = Item | Fingerprint | Fingerprinting


@dataclass(frozen=True)
class Match:
    """One photo against one fingerprint. A match does not show that the fingerprint was not planted.

    Attributes:
        path: The photo as named, or "array N".
        against: The camera or fingerprint as named, or "fingerprint N".
        rho: corr(W, J·K̂); None after an error.
        pce: The signed peak-to-correlation energy; None after an error.
        matched: Whether the fingerprint was found.
        error: Why the two could not be compared, or None.
        turn: Degrees clockwise by which the photo's pixels were rotated from the sensor's.
        threshold: The PCE that suffices for a match: 60, or more after a search.
        scale: Photo pixels per sensor pixel, where a search found the fingerprint.
        offset: Then also the (x, y) in the frame, in sensor pixels, of the upright photo's top left corner.
        notes: Sentences on anything that was assumed or converted.
    """

    path: str
    against: str
    rho: float | None = None
    pce: float | None = None
    matched: bool = False
    error: str | None = None
    turn: int | None = None
    threshold: float | None = None
    scale: float | None = None
    offset: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Matching:
    """One result for each photo and fingerprint, photo by photo; the files that are no photos; and
    anything unusual about the cameras.
    """

    results: tuple[Match, ...]
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Target:
    name: str
    fingerprint: Fingerprint
    rho_threshold: float | None = None
    notices: tuple[str, ...] = ()

    @property
    def geometry(self) -> Geometry:
        """A bare array counts as a whole frame."""
        return self.fingerprint.geometry or Geometry.choose(size_of(self.fingerprint.values), "full")


def match(
    photos: Photos,
    against: Against | Iterable[Against],
    *,
    search: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Matching:
    """Look for each fingerprint in each photo. A photo that cannot be used gets a result with an `error`.

    Args:
        photos: Files, folders, or H×W or H×W×3 arrays.
        against: Camera folders, fingerprint files, `Fingerprint` objects, or H×W arrays.
        search: Also look in cropped, resized and zoomed photos, at a higher threshold.

    Raises:
        PhotoError, CameraError: A fingerprint or a camera cannot be read.
    """
    work = Work.of(executor, progress)
    sources = (
        list(against)
        if isinstance(against, Iterable) and not isinstance(against, str | np.ndarray)
        else [against]
    )
    if not sources:
        raise UsageError("There is nothing to match against. Give a camera folder or a fingerprint file.")
    targets = tuple(_load(source, number, work) for number, source in enumerate(sources))
    inputs = gather_some(photos)
    job = partial(_match_photo, targets=targets, search=search)
    results = [result for matches in work.map("Matching", job, inputs.photos) for result in matches]
    results += [
        Match(lost.path, target.name, error=lost.message) for lost in inputs.problems for target in targets
    ]
    return Matching(
        tuple(results), inputs.skipped, tuple(notice for each in targets for notice in each.notices)
    )


def _load(source: Against, number: int, work: Work) -> _Target:
    if isinstance(source, Fingerprinting):
        source = source.fingerprint
    if isinstance(source, Fingerprint):
        target = _Target(
            f"fingerprint {number}", replace(source, values=read_fingerprint(source.values).values)
        )
    elif isinstance(source, np.ndarray):
        target = _Target(f"fingerprint {number}", read_fingerprint(source))
    elif not isinstance(source, str | os.PathLike):
        raise UsageError(
            f"A fingerprint is given as a path, an array or a Fingerprint, not as {type(source).__name__}."
        )
    elif Path(source).is_dir():
        from sensorprint.camera.renewal import open_current

        camera = open_current(source, work)
        target = _Target(os.fspath(source), camera.fingerprint, camera.rho_threshold, camera.notices)
    else:
        target = _Target(os.fspath(source), read_fingerprint(source))
    width, height = size_of(target.fingerprint.values)
    if min(width, height) < MIN_SIDE:
        raise PhotoError(
            f"{target.name}: a fingerprint of {width}×{height} is too small to match. "
            f"Use one of at least {MIN_SIDE}×{MIN_SIDE}."
        )
    return target


def _match_photo(photo: Input, *, targets: tuple[_Target, ...], search: bool) -> list[Match]:
    try:
        decoded = photo.read()
        if reason := unusable(decoded.pixels):
            raise PhotoError(naming(photo.name, reason))
    except PhotoError as error:
        return [Match(photo.name, target.name, error=str(error)) for target in targets]
    cuts, searcher = Cuts(decoded.pixels), Search(decoded.pixels)
    results = []
    for target in targets:
        try:
            result = _match_in_place(photo.name, cuts, target)
        except PhotoError as error:
            result = Match(photo.name, target.name, error=naming(photo.name, error))
        if search and not result.matched:
            result = _match_anywhere(result, searcher, target)
        results.append(replace(result, notes=decoded.notes + result.notes))
    return results


def _match_in_place(name: str, cuts: Cuts, target: _Target) -> Match:
    """Attribute a whole frame, under whichever turn the fingerprint shows."""
    values, geometry = target.fingerprint.values, target.geometry
    # A bare array that is smaller than the photo says nothing of where it was cut.
    bare = target.fingerprint.geometry is None and sorted(geometry.frame) != sorted(size_of(cuts.pixels))
    placement = find_placement(cuts, geometry, values, geometry.centred_in(cuts.pixels) if bare else None)
    found = attribute_residual(
        *cuts.get(placement, geometry.region), values, rho_threshold=target.rho_threshold
    )
    if not found.matched and (reason := unusable(placement.cut(cuts.pixels, geometry.region))):
        raise PhotoError(f"The region that the fingerprint covers cannot be used. {reason}")
    notes = []
    if bare:
        (width, height), (x, y) = geometry.frame, placement.offset
        notes.append(
            f"The fingerprint does not say where in the frame it lies. It was taken as the centred "
            f"{width}×{height} region at ({-x}, {-y}); `match --search` tries other places."
        )
    return Match(
        name,
        target.name,
        found.rho,
        found.pce,
        found.matched,
        turn=placement.turn,
        threshold=PCE_DECISIVE,
        notes=tuple(notes),
    )


def _match_anywhere(in_place: Match, searcher: Search, target: _Target) -> Match:
    found = searcher.find(
        target.fingerprint.values, frame=target.geometry.frame, corner=target.geometry.region[:2]
    )
    result = Match(
        in_place.path, in_place.against, found.rho, found.pce, found.matched, threshold=found.threshold
    )
    if found.matched:
        where = found.placement
        return replace(result, turn=where.turn, scale=where.scale, offset=where.offset)
    note = (
        f"A search over offsets, scales and turns found no fingerprint: its best PCE was {found.pce:z.0f}, "
        f"and a search of that size needs {found.threshold:.0f}."
    )
    # Where the photo fits as it is, the figures for that fit say more than the best of many chance peaks.
    return replace(result if in_place.error else in_place, notes=(*in_place.notes, note))
