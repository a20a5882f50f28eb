"""The job that finds the answers: enrol what waits, `match` the exhibits, and `examine` each camera's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sensorprint._version import method_digest
from sensorprint.api.examine import examine
from sensorprint.api.info import info
from sensorprint.api.match import match
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.examination.steps import HINTING_PCE
from sensorprint.report import notices
from sensorprint.results.cameras import CameraInfo
from sensorprint.results.matches import Match, Matching
from sensorprint.runtime.executor import Progress
from sensorprint.web.casework.album import Album
from sensorprint.web.casework.bounds import VIEWS
from sensorprint.web.casework.case import Case
from sensorprint.web.casework.enrolling import enrol
from sensorprint.web.casework.findings import Results, terms
from sensorprint.web.casework.hashes import BYTES_FOR_A_LIST
from sensorprint.web.stored.state import (
    MATCHING,
    Batch,
    Excerpt,
    Exhibit,
    Terms,
    answer_part,
    examination_part,
    result_part,
)

# The first answers come soon; later shares are larger, since each reads every fingerprint once.
_FIRST_SHARE, _LARGEST_SHARE = 4, 128


def run(case: Case, progress: Progress) -> list[str]:
    """Repeat only what has no current result, or gave an error."""
    enrolled = enrol(case, progress)
    before, albums = Results(case, case.state), Album.all(case)
    asked = terms(case, before.state)
    if not (before.exhibits and (asked.cameras or asked.library)):
        raise UsageError("Add a camera or a fingerprint file, and at least one exhibit.")
    waiting = [
        each for each in before.exhibits if each.answer in (None, "error") or each.id in before.unmatched
    ]
    # Each call would derive anew the arrays of a camera that another release has enrolled.
    renewed = any(each.info and each.info.method_digest != method_digest() for each in albums)
    start, size = 0, len(waiting) if renewed else _FIRST_SHARE
    while some := waiting[start : start + size]:
        _match(case, asked, some, partial(_within, progress, "Exhibits answered", start, len(waiting)))
        start, size = start + size, min(2 * size, _LARGEST_SHARE)

    done, matched = {each.id for each in waiting}, Results(case, case.state, 0)
    testable = [each for each in albums if each.testable]
    for number, album in enumerate(testable):
        batch, then = matched.batch(album.path), matched.state.batches.get(album.path)
        exhibits = [matched.state.exhibits[each] for each in batch.exhibits]
        same = then and (then.pfa, then.exhibits) == (batch.pfa, batch.exhibits)
        if exhibits and album.info and not (same and all(album.path in each.tests for each in exhibits)):
            _test(
                case,
                asked,
                album.info,
                batch,
                exhibits,
                partial(_within, progress, "Cameras tested", number, len(testable)),
            )
            done |= batch.exhibits.keys()
    return [notices.examined(len(done)), *enrolled]


def _within(
    progress: Progress, whole: str, start: int, count: int, stage: str, done: int, total: int
) -> None:
    progress(f"{stage} ({done:,} of {total:,}). {whole}", start, count)


def _check_unchanged(case: Case, asked: Terms, *, exhibits: bool = True) -> None:
    case.hashes.forget(case.source_files(), BYTES_FOR_A_LIST)
    if not exhibits or terms(case, case.state) != asked:
        raise SensorprintError("A camera, a setting or a file changed meanwhile. Examine the exhibits again.")


def _match(case: Case, asked: Terms, exhibits: Sequence[Exhibit], progress: Progress) -> None:
    hashes = {each.path: case.hashes.of(case.bounds.file(each.path)) for each in exhibits}
    found = match(
        list(hashes),
        [case.bounds.whole(path) for path in (*asked.cameras, *asked.library)],
        search=asked.search,
        siblings=[case.bounds.whole(path) for path in asked.siblings],
        thumbnails=True,
        progress=progress,
    )
    _check_unchanged(case, asked)
    names = {each.path: each.label or each.path for each in found.cameras}
    # A result spells its path in this system's way.
    spelled = {Path(path): path for path in hashes}
    answers = {spelled.get(Path(each.path)): each for each in found.exhibits}
    parts: dict[str, Any] = {
        answer_part(each): answers[each.path] for each in exhibits if each.path in answers
    }
    with case.records.editing(parts) as state:
        if state.terms != asked:
            state.terms, state.batches = asked, {}
            state.exhibits = {key: Exhibit(key, each.path, each.real) for key, each in state.exhibits.items()}
        parts[MATCHING] = _frame(
            found, case.records.read(MATCHING, Matching) if MATCHING in state.parts() else found
        )
        for old in (each for each in exhibits if each.id in state.exhibits and each.path in answers):
            new = answers[old.path]
            state.exhibits[old.id] = Exhibit(
                old.id,
                old.path,
                old.real,
                # A file that could not be decoded has no hash in its result.
                new.sha256 or hashes[old.path],
                new.answer,
                {path: names[path] for path in new.cameras},
                {each.against: float(each.pce or 0) for each in new.results if _worth_testing(each)},
            )


def _worth_testing(pair: Match) -> bool:
    """A forgery need not match. It may be faint, be put down to a sibling, or pass for its source's copy."""
    return bool(pair.matched or pair.copy_of or (pair.pce or 0) >= HINTING_PCE)


def _frame(found: Matching, earlier: Matching) -> Matching:
    """What the answers share. Of a library's files, each call hashes only those that it has tested."""
    cameras = (new if new.sha256 else old for new, old in zip(found.cameras, earlier.cameras, strict=True))
    return replace(found, exhibits=(), results=(), cameras=tuple(cameras))


def _test(
    case: Case,
    asked: Terms,
    camera: CameraInfo,
    batch: Batch,
    exhibits: Sequence[Exhibit],
    progress: Progress,
) -> None:
    batch.siblings = [
        path for path in asked.siblings if _frame_of(case.bounds.whole(path)) == sorted(camera.frame)
    ]
    found = examine(
        case.bounds.whole(camera.path),
        [case.bounds.file(each.path) for each in exhibits],
        pfa=batch.pfa,
        siblings=batch.siblings,
        search=asked.search,
        thumbnails=True,
        maps=True,
        cache=VIEWS,
        progress=progress,
    )
    _check_unchanged(
        case, asked, exhibits=[each.sha256 for each in found.results] == [*batch.exhibits.values()]
    )
    results = list(zip(exhibits, found.results, strict=True))
    parts: dict[str, Any] = {result_part(exhibit, camera.path): result for exhibit, result in results}
    with case.records.editing(parts | {examination_part(camera.path): replace(found, results=())}) as state:
        state.batches[camera.path] = batch
        for exhibit, result in results:
            if exhibit.id in state.exhibits:
                state.exhibits[exhibit.id].tests[camera.path] = Excerpt.of(result)


def _frame_of(sibling: str) -> list[int]:
    """Its sides, either way up. A bare array counts as a whole frame."""
    found = info(sibling)
    return sorted(found.frame if isinstance(found, CameraInfo) else found.frame or found.size)
