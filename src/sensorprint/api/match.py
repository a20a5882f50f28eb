"""`match`: which photos carry which fingerprints, without the forgery test."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import cast

from sensorprint.errors import CameraError, PhotoError, UsageError, naming
from sensorprint.examination.matching import Compared, Prepared, compare_fingerprint, compare_photo
from sensorprint.examination.targets import Named, Target, as_list, load_targets, names_a_fingerprint
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Item, gather, gather_some
from sensorprint.report.sentences.cameras import NO_FINGERPRINT, notices, sibling_warnings
from sensorprint.report.sentences.notes import match_notes
from sensorprint.results.matches import Match, Matching
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.store.cache import caching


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
    targets = load_targets(against, METHOD, work, array_name="fingerprint {}")
    if not targets:
        raise UsageError("There is nothing to match against. Give a camera folder or a fingerprint file.")
    prepared, warnings = _prepare(targets, load_targets(siblings, METHOD, work, array_name="sibling {}"))
    given = as_list(photos)
    prints = [item for item in given if names_a_fingerprint(item)]
    pictures = [cast("Item", item) for item in given if not any(item is other for other in prints)]
    inputs = gather(pictures) if prints else gather_some(pictures)
    work = work.sized_for(max((target.geometry.shape for target in targets), key=math.prod))
    compared = work.map("Matching", partial(compare_photo, targets=prepared, search=search), inputs.photos)
    results = [_result(each) for some in compared for each in some]
    results += [
        Match(lost.path, target.name, error=lost.message) for lost in inputs.problems for target in targets
    ]
    for position, item in enumerate(prints):
        found = _of_fingerprint(item, f"questioned fingerprint {position}", targets, prepared, work)
        results += [replace(_result(each), turn=None, placement=None) for each in found]
    return Matching(tuple(results), inputs.skipped, tuple(dict.fromkeys(warnings)))


def _prepare(targets: list[Target], siblings: list[Target]) -> tuple[list[Prepared], list[str]]:
    # A sibling that fits no fingerprint goes to all, so that the first one refuses it.
    lost = [sibling for sibling in siblings if not any(target.fits(sibling) for target in targets)]
    prepared, warnings = [], []
    for target in targets:
        own = [sibling for sibling in siblings if target.fits(sibling) or sibling in lost]
        recogniser = target.recogniser(METHOD, own)
        prepared.append(Prepared(target.name, recogniser, bare=target.fingerprint.geometry is None))
        warnings += [
            *notices(target.name, target.notices),
            *sibling_warnings(target.name, own, recogniser.relations),
        ]
        if target.camera and target.camera.support.quality == "none":
            warnings.append(naming(target.name, NO_FINGERPRINT))
    return prepared, warnings


def _of_fingerprint(
    item: Named, label: str, targets: list[Target], prepared: list[Prepared], work: Work
) -> Iterator[Compared]:
    name = os.fspath(item) if isinstance(item, str | os.PathLike) else label
    questioned = cache(lambda: load_targets(item, METHOD, work, array_name=label)[0])
    for target, against in zip(targets, prepared, strict=True):
        try:
            yield compare_fingerprint(questioned(), target, against.recogniser)
        except (PhotoError, CameraError) as error:
            yield Compared(name, target.name, error=str(error))


def _result(compared: Compared) -> Match:
    notes = tuple(match_notes(compared))
    if (location := compared.location) is None:
        return Match(compared.path, compared.against, error=compared.error, notes=notes)
    found, placement = location.attribution, location.placement
    edited = found.matched and location.edited
    return Match(
        compared.path,
        compared.against,
        found.rho,
        found.pce,
        found.matched,
        turn=placement.turn,
        threshold=location.threshold,
        scale=placement.scale if edited else None,
        offset=placement.offset if edited else None,
        notes=notes,
        placement=placement if found.matched else None,
        warp_search=found.warp_search,
        siblings=found.siblings,
    )
