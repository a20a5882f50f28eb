"""`match`: which of some cameras took which of some pictures, without the forgery test."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from sensorprint.errors import UsageError, naming
from sensorprint.examination.clips import compare_clip
from sensorprint.examination.library import Member, members
from sensorprint.examination.matching import (
    Compared,
    Comparisons,
    compare_fingerprint,
    compare_photo,
    false_match_rate,
)
from sensorprint.examination.screening import shortlists
from sensorprint.examination.targets import Named, as_list, load_targets, names_a_fingerprint
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Input, Item, gather, gather_some
from sensorprint.photos.read import versions
from sensorprint.report.sentences.answers import answer_reasons, match_notes
from sensorprint.report.sentences.cameras import (
    NO_FINGERPRINT,
    describe_fingerprint,
    notices,
    sibling_warnings,
)
from sensorprint.results.cameras import FingerprintInfo
from sensorprint.results.matches import Attributed, Match, Matching
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.store.cache import caching


@caching()
def match(
    photos: Named | Iterable[Named],
    against: Named | Iterable[Named],
    *,
    search: bool = True,
    siblings: Named | Iterable[Named] = (),
    thumbnails: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Matching:
    """Say for each photo which of the fingerprints it carries. One that cannot be read gets an `error`.

    Args:
        photos: Photo or video files, folders, or H×W or H×W×3 arrays. A camera folder, fingerprint file or
            `Fingerprint` among them is compared as a fingerprint, and its results come last.
        against: Cameras, fingerprint files, folders that hold some, `Fingerprint` objects, or H×W arrays.
        search: Also look in screenshots, and in cropped, resized, straightened and mirrored photos.
        siblings: Other units of the model, as cameras or fingerprints. Each serves those of its frame size.
        thumbnails: Keep a small JPEG of each photo, for a report.

    Raises:
        PhotoError, CameraError: A fingerprint or a camera cannot be read.
    """
    work = Work.of(executor, progress)
    library = members(against, load_targets(siblings, METHOD, work, array_name="sibling {}"), METHOD, work)
    if not library:
        raise UsageError("There is nothing to match against. Give a camera folder or a fingerprint file.")
    given = as_list(photos)
    prints = [item for item in given if names_a_fingerprint(item)]
    pictures = [cast("Item", item) for item in given if not any(item is other for other in prints)]
    inputs = gather(pictures, clips=True) if prints else gather_some(pictures, clips=True)

    work = work.sized_for(max((member.record.size for member in library), key=math.prod))
    screened = [member for member in library if member.screened]
    kept = shortlists(inputs.photos, screened, work) if screened else [None] * len(inputs.photos)
    job = partial(_compare, library, search=search, thumbnails=thumbnails)
    compared = list(work.map("Matching", job, list(zip(inputs.photos, kept, strict=True))))
    compared += [Comparisons.unread(lost.path, library, lost.message) for lost in inputs.problems]
    compared += [
        compare_fingerprint(item, f"questioned fingerprint {position}", library, work)
        for position, item in enumerate(prints)
    ]
    exhibits = tuple(_attributed(each, library) for each in compared)
    tested = {pair.against for each in compared for pair in each.pairs}
    return Matching(
        results=tuple(result for exhibit in exhibits for result in exhibit.results),
        skipped=inputs.skipped,
        warnings=tuple(dict.fromkeys(warning for member in library for warning in _warnings(member))),
        exhibits=exhibits,
        cameras=tuple(_described(member, tested) for member in library),
        false_match_rate=false_match_rate(library),
        search=search,
        settings=METHOD.settings,
        versions=dict(versions()),
    )


def _compare(
    library: Sequence[Member], job: tuple[Input, list[int] | None], *, search: bool, thumbnails: bool
) -> Comparisons:
    if job[0].is_clip:
        return compare_clip(library, job[0], search=search, thumbnails=thumbnails)
    return compare_photo(library, job, search=search, thumbnails=thumbnails)


def _described(member: Member, tested: set[str]) -> FingerprintInfo:
    found = describe_fingerprint(member.name, member.record, member.source, hashed=member.name in tested)
    return replace(found, screened=member.screened)


def _warnings(member: Member) -> Iterable[str]:
    yield from notices(member.name, member.notices)
    if member.siblings:
        yield from sibling_warnings(member.name, member.siblings, member.finder().recogniser.relations)
    if member.camera and member.camera.support.quality == "none":
        yield naming(member.name, NO_FINGERPRINT)


def _attributed(compared: Comparisons, library: Sequence[Member]) -> Attributed:
    answer, named = compared.answer
    return Attributed(
        compared.path,
        compared.sha256,
        answer,
        tuple(each.against for each in named),
        tuple(answer_reasons(compared, library)),
        tuple(_result(compared, each) for each in compared.pairs),
        compared.size,
        compared.metadata,
        compared.thumbnail,
    )


def _result(compared: Comparisons, pair: Compared) -> Match:
    copy_of = pair.original.path if pair.original else None
    result = Match(
        compared.path,
        pair.against,
        error=compared.error,
        notes=tuple(match_notes(compared, pair)),
        copy_of=copy_of,
        over_time=pair.sighting.over_time if pair.sighting else (),
        gaps=pair.sighting.gaps if pair.sighting and pair.matched else (),
    )
    if (location := pair.location) is None:
        return result
    found, placement, is_photo = location.attribution, location.placement, compared.size is not None
    edited = found.matched and location.edited
    return replace(
        result,
        rho=found.rho,
        pce=found.pce,
        matched=pair.matched,
        turn=placement.turn if is_photo else None,
        threshold=location.threshold,
        scale=placement.scale if edited else None,
        offset=placement.offset if edited else None,
        placement=placement if found.matched and is_photo else None,
        warp_search=found.warp_search,
        siblings=found.siblings,
    )
