"""Ordinary camera attribution: which photos carry which fingerprints."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from sensorprint.attribution.orientation import Views, choose_turn
from sensorprint.attribution.scores import MIN_SIDE, PCE_DECISIVE, attribute_residual, unusable
from sensorprint.attribution.search import Search
from sensorprint.camera.fingerprinting import Fingerprinting, fingerprint
from sensorprint.camera.matching_inputs import Input, Source, gather
from sensorprint.errors import PhotoError, UsageError
from sensorprint.executor import Executor, Progress, Threads, no_progress
from sensorprint.geometry.region import size_of, turned
from sensorprint.photos import Fingerprint, Geometry, read_fingerprint

__all__ = ["Fingerprinting", "Match", "Matching", "fingerprint", "match"]

Against = Source | Fingerprint | Fingerprinting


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
    """One result for each photo and fingerprint, photo by photo; and the files that are no photos."""

    results: tuple[Match, ...]
    skipped: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Target:
    name: str
    fingerprint: Fingerprint
    rho_threshold: float | None = None


def match(
    photos: Source | Iterable[Source],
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
    single = isinstance(against, str | os.PathLike | np.ndarray | Fingerprint | Fingerprinting)
    sources: list[Against] = [against] if single else list(against)  # type: ignore[arg-type, list-item]
    if not sources:
        raise UsageError("There is nothing to match against. Give a camera folder or a fingerprint file.")
    targets = tuple(_load(source, number) for number, source in enumerate(sources))
    inputs, skipped, problems = gather(photos)
    results: list[Match] = []
    job = partial(_match_photo, targets=targets, search=search)
    for done, matches in enumerate((executor or Threads()).map(job, inputs), 1):
        results += matches
        progress("Matching", done, len(inputs))
    results += [Match(lost.path, target.name, error=lost.message) for lost in problems for target in targets]
    return Matching(tuple(results), skipped)


def _load(source: Against, number: int) -> _Target:
    if isinstance(source, Fingerprinting):
        source = source.fingerprint
    if isinstance(source, Fingerprint):
        target = _Target(
            f"fingerprint {number}", replace(source, values=read_fingerprint(source.values).values)
        )
    elif isinstance(source, np.ndarray):
        target = _Target(f"fingerprint {number}", read_fingerprint(source))
    elif Path(source).is_dir():
        from sensorprint.camera.store import open_camera

        camera = open_camera(Path(source))
        target = _Target(os.fspath(source), camera.fingerprint, camera.rho_threshold)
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
            raise PhotoError(f"{photo.name}: {reason}")
    except PhotoError as error:
        return [Match(photo.name, target.name, error=str(error)) for target in targets]
    views, searcher = Views(decoded.pixels), Search(decoded.pixels)
    results = []
    for target in targets:
        try:
            result = _match_in_place(photo.name, views, target)
        except PhotoError as error:
            result = Match(photo.name, target.name, error=f"{photo.name}: {error}")
        if search and not result.matched:
            result = _match_anywhere(result, searcher, target.fingerprint)
        results.append(replace(result, notes=decoded.notes + result.notes))
    return results


def _match_in_place(name: str, views: Views, target: _Target) -> Match:
    """Attribute a whole frame, under whichever turn the fingerprint shows."""
    values = target.fingerprint.values
    placements = _placements(views.pixels, target.fingerprint)
    geometry, turn = placements[0]
    found = attribute_residual(*views.get(geometry, turn), values, rho_threshold=target.rho_threshold)
    if not found.matched:
        evidence = [found.pce, *(views.evidence(*placement, values) for placement in placements[1:])]
        if best := choose_turn([turn for _, turn in placements], evidence):
            geometry, turn = placements[best]
            found = attribute_residual(*views.get(geometry, turn), values, rho_threshold=target.rho_threshold)
    x, y, width, height = geometry.region
    notes = []
    if (width, height) != geometry.frame:
        if not found.matched and (reason := unusable(geometry.cut(views.pixels, turn))):
            raise PhotoError(f"The region that the fingerprint covers cannot be used. {reason}")
        if target.fingerprint.geometry is None:
            notes.append(
                f"The fingerprint does not say where in the frame it lies. It was taken as the centred "
                f"{width}×{height} region at ({x}, {y}); `match --search` tries other places."
            )
    return Match(
        name, target.name, found.rho, found.pce, found.matched, None, turn, PCE_DECISIVE, notes=tuple(notes)
    )


def _placements(pixels: np.ndarray, fingerprint: Fingerprint) -> list[tuple[Geometry, int]]:
    """The geometries and turns that the shapes allow, the likeliest first."""
    size = width, height = size_of(fingerprint.values)
    geometry = fingerprint.geometry
    if geometry is None and sorted(size) != sorted(size_of(pixels)):
        placements = []
        for turn in (0, 180, 90, 270):
            frame = turned(size_of(pixels), turn)
            if width <= frame[0] and height <= frame[1]:
                # Other tools cut the very centre, not the nearest place on the JPEG grid.
                centre = ((frame[0] - width) // 2, (frame[1] - height) // 2, width, height)
                placements += [(Geometry.choose(frame, size), turn), (Geometry(frame, centre), turn)]
        if placements:
            return list(dict.fromkeys(placements))
    geometry = geometry or Geometry.choose(size, "full")
    return [(geometry, turn) for turn in geometry.turns(pixels)]


def _match_anywhere(in_place: Match, searcher: Search, fingerprint: Fingerprint) -> Match:
    geometry = fingerprint.geometry or Geometry.choose(size_of(fingerprint.values), "full")
    found = searcher.find(fingerprint.values, frame=geometry.frame, corner=geometry.region[:2])
    result = Match(
        in_place.path, in_place.against, found.rho, found.pce, found.matched, threshold=found.threshold
    )
    if found.matched:
        return replace(result, turn=found.turn, scale=found.scale, offset=found.offset)
    note = (
        f"A search over offsets, scales and turns found no fingerprint: its best PCE was {found.pce:z.0f}, "
        f"and a search of that size needs {found.threshold:.0f}."
    )
    # Where the photo fits as it is, the figures for that fit say more than the best of many chance peaks.
    return replace(result if in_place.error else in_place, notes=(*in_place.notes, note))
