"""`match`: which photos carry which fingerprints, without the forgery test."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from sensorprint._version import method_digest
from sensorprint.attribution.placing import Cuts
from sensorprint.attribution.recognition import Recogniser
from sensorprint.attribution.results import OVERLAID, SiblingScore, WarpScore
from sensorprint.attribution.scores import PCE_DECISIVE, unusable
from sensorprint.attribution.search import Located, Search
from sensorprint.camera.comparing import compare, explained
from sensorprint.camera.enrolling.support import NO_FINGERPRINT
from sensorprint.camera.targets import (
    Named,
    Target,
    as_list,
    load_targets,
    names_a_fingerprint,
    sibling_warnings,
)
from sensorprint.errors import CameraError, PhotoError, UsageError, naming
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.noise.strips import takes_turns
from sensorprint.photos.inputs import Input, Item, gather, gather_some
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.store.cache import caching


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
        placement: Where the photo lies on the sensor; None unless the fingerprint was found.
        warp_search: What decided, if the fingerprint was found under a warp.
        siblings: The photo against each. If one `explains` it, it is not matched.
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
    placement: Placement | None = None
    warp_search: WarpScore | None = None
    siblings: tuple[SiblingScore, ...] = ()


@dataclass(frozen=True)
class Matching:
    """One result for each photo and fingerprint, photo by photo; the files that are no photos; and
    anything unusual about the fingerprints.
    """

    results: tuple[Match, ...]
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    method_digest: str = field(default_factory=method_digest, repr=False)


@dataclass(frozen=True, eq=False)
class _Against:
    """What a worker needs of a fingerprint. It is `bare` if it does not say where in the frame it lies."""

    name: str
    recogniser: Recogniser
    bare: bool


@caching()
def match(
    photos: Named | Iterable[Named],
    against: Named | Iterable[Named],
    *,
    search: bool = False,
    siblings: Named | Iterable[Named] = (),
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Matching:
    """Look for each fingerprint in each photo. A photo that cannot be used gets a result with an `error`.

    Args:
        photos: Files, folders, or H×W or H×W×3 arrays. A camera folder, fingerprint file or `Fingerprint`
            among them is compared as a fingerprint, and its results come last.
        against: Camera folders, fingerprint files, `Fingerprint` objects, or H×W arrays.
        search: Also look in cropped, resized, zoomed and mirrored photos, at a higher threshold.
        siblings: Other units of the model, given like `against`. Each serves the fingerprints of its frame
            size.

    Raises:
        PhotoError, CameraError: A fingerprint or a camera cannot be read.
    """
    work = Work.of(executor, progress)
    targets = load_targets(against, work, array_name="fingerprint {}")
    if not targets:
        raise UsageError("There is nothing to match against. Give a camera folder or a fingerprint file.")
    prepared, warnings = _prepare(targets, load_targets(siblings, work, array_name="sibling {}"))
    given = as_list(photos)
    prints = [item for item in given if names_a_fingerprint(item)]
    pictures = [cast("Item", item) for item in given if not any(item is other for other in prints)]
    inputs = gather(pictures) if prints else gather_some(pictures)
    job = partial(_match_photo, targets=prepared, search=search)
    work = work.sparing(any(takes_turns(target.fingerprint.values.shape) for target in targets))
    results = [result for matches in work.map("Matching", job, inputs.photos) for result in matches]
    results += [
        Match(lost.path, target.name, error=lost.message) for lost in inputs.problems for target in targets
    ]
    for position, item in enumerate(prints):
        results += _match_fingerprint(item, f"questioned fingerprint {position}", targets, prepared, work)
    return Matching(tuple(results), inputs.skipped, tuple(dict.fromkeys(warnings)))


def _match_fingerprint(
    item: Named, label: str, targets: list[Target], prepared: list[_Against], work: Work
) -> Iterator[Match]:
    name = os.fspath(item) if isinstance(item, str | os.PathLike) else label
    try:
        (questioned,) = load_targets(item, work, array_name=label)
    except (PhotoError, CameraError) as error:
        yield from (Match(name, target.name, error=str(error)) for target in targets)
        return
    for target, against in zip(targets, prepared, strict=True):
        try:
            rho, pce, matched, notes = compare(questioned, target, against.recogniser)
        except PhotoError as error:
            yield Match(name, target.name, error=str(error))
        else:
            yield Match(name, target.name, rho, pce, matched, threshold=PCE_DECISIVE, notes=notes)


def _prepare(targets: list[Target], siblings: list[Target]) -> tuple[list[_Against], list[str]]:
    # A sibling that fits no fingerprint goes to all, so that the first one refuses it.
    lost = [sibling for sibling in siblings if not any(target.fits(sibling) for target in targets)]
    prepared, warnings = [], []
    for target in targets:
        own = [sibling for sibling in siblings if target.fits(sibling) or sibling in lost]
        prepared.append(
            _Against(target.name, target.recogniser(own), bare=target.fingerprint.geometry is None)
        )
        warnings += [*target.notices, *sibling_warnings(own, prepared[-1].recogniser, target.name)]
        if target.camera and target.camera.index.support.quality == "none":
            warnings.append(naming(target.name, NO_FINGERPRINT))
    return prepared, warnings


def _match_photo(photo: Input, *, targets: list[_Against], search: bool) -> list[Match]:
    try:
        decoded = photo.read()
        if reason := unusable(decoded.pixels):
            raise PhotoError(naming(photo.name, reason))
    except PhotoError as error:
        return [Match(photo.name, target.name, error=str(error)) for target in targets]
    cuts = Cuts(decoded.pixels)
    results = []
    for target in targets:
        try:
            result = _match_in_place(photo.name, cuts, target)
        except PhotoError as error:
            result = Match(photo.name, target.name, error=naming(photo.name, error))
        if search and not result.matched and not any(sibling.explains for sibling in result.siblings):
            result = _match_anywhere(result, decoded.pixels, target.recogniser)
        results.append(replace(result, notes=decoded.notes + result.notes))
    return results


def _match_in_place(name: str, cuts: Cuts, target: _Against) -> Match:
    """Attribute a whole frame, under whichever turn and warp the fingerprint shows."""
    geometry = target.recogniser.geometry
    centred = target.bare and not geometry.is_whole(size_of(cuts.pixels))
    recognition = target.recogniser.recognise(cuts, geometry.centred_in(cuts.pixels) if centred else None)
    placement, found = recognition.placement, recognition.attribution
    if not found.matched and (reason := unusable(cuts.get(placement, geometry.region).pixels)):
        raise PhotoError(f"The region that the fingerprint covers cannot be used. {reason}")
    notes = [*map(explained, found.explained_by), *[OVERLAID] * found.overlaid]
    if centred:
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
        threshold=found.warp_search.threshold if found.warp_search else PCE_DECISIVE,
        notes=tuple(notes),
        placement=placement if found.matched else None,
        warp_search=found.warp_search,
        siblings=found.siblings,
    )


def _match_anywhere(in_place: Match, pixels: np.ndarray, recogniser: Recogniser) -> Match:
    def find(fingerprint: np.ndarray) -> Located:
        return Search(fingerprint, recogniser.geometry).find(pixels)

    found = find(recogniser.fingerprint)
    result = Match(in_place.path, in_place.against, found.rho, found.pce, threshold=found.threshold)
    if found.matched:
        # A search cannot weigh a lead, so a sibling that is found at all explains the photo.
        if rivals := [name for name, other in recogniser.others.items() if find(other).matched]:
            return replace(result, notes=tuple(map(explained, rivals)))
        where = found.placement
        return replace(
            result,
            matched=True,
            turn=where.turn,
            scale=where.scale,
            offset=where.offset,
            placement=where,
            warp_search=found.warp_search,
        )
    note = (
        f"A search over offsets, scales, turns and mirrors found no fingerprint: its best PCE was "
        f"{found.pce:z.0f}, and a search of that size needs {found.threshold:.0f}."
    )
    # Where the photo fits as it is, the figures for that fit say more than the best of many chance peaks.
    return replace(result if in_place.error else in_place, notes=(*in_place.notes, note))
