"""The questioned photos: examined a few at a time, and put together again as one examination."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sensorprint._version import __version__
from sensorprint.api.examine import examine
from sensorprint.api.results import Examination, PhotoResult
from sensorprint.detect.verdict import USUAL_PFA
from sensorprint.errors import UsageError
from sensorprint.executor import Progress
from sensorprint.report.text import as_argument, command_line, count
from sensorprint.web import codec
from sensorprint.web.case import Case, stamp
from sensorprint.web.records import Item

# The first results come soon; later batches are larger, since each reads the whole camera once.
_FIRST_BATCH, _LARGEST_BATCH = 4, 128
_UNEXAMINED = dict.fromkeys(("stamp", "verdict", "p_value", "pce", "share", "result"))


class Terms(NamedTuple):
    """All that a result depends on besides its photo. Results on different terms are never mixed."""

    camera: str
    pfa: float
    search: bool
    siblings: tuple[str, ...]
    enrolment: tuple[str, ...]
    version: str


def terms(case: Case) -> Terms:
    """Those on which a photo would be examined now."""
    camera, records = case.camera(), case.records
    return Terms(
        case.camera_path,
        records.setting("pfa", USUAL_PFA),
        records.setting("search", True),
        tuple(item.path for item in records.items("siblings")),
        (camera.sha256, *(photo.sha256 for photo in camera.photos if photo.kept)) if camera else (),
        __version__,
    )


def outdated(case: Case) -> bool:
    """Whether the results were reached on other terms."""
    return case.records.setting("terms") not in (None, terms(case))


def run(case: Case, progress: Progress) -> list[str]:
    """Examine the photos that are new, have changed or gave an error; or all, if the terms have changed."""
    asked, items = terms(case), case.records.items("questioned")
    if not asked.enrolment or not items:
        raise UsageError("Enrol the camera, and add at least one questioned photo.")
    anew = case.records.setting("terms") != asked
    waiting = [item for item in items if anew or item.stamp != stamp(item.path) or item.verdict == "error"]
    changes = {item.id: _UNEXAMINED for item in waiting}
    start, size, thumbnails = 0, _FIRST_BATCH, {} if anew else case.records.setting("thumbnails", {})

    def advance(stage: str, done: int, total: int) -> None:
        progress(f"{stage} ({done:,} of {total:,}). Photos finished", start, len(waiting))

    while batch := {item.path: item for item in waiting[start : start + size]}:
        stamps = {path: stamp(case.bounds.file(path)) for path in batch}
        found = examine(
            case.bounds.whole(asked.camera),
            list(batch),
            pfa=asked.pfa,
            siblings=list(map(case.bounds.whole, asked.siblings)),
            search=asked.search,
            thumbnails=True,
            maps=True,
            progress=advance,
        )
        if found.camera.sha256 != asked.enrolment[0]:
            raise UsageError("The camera was enrolled anew meanwhile. Examine the photos again.")
        changes |= {
            batch[each.path].id: _columns(each) | {"stamp": stamps[each.path]} for each in found.results
        }
        thumbnails.update(found.thumbnails)
        frame = replace(found, results=(), thumbnails={})
        case.records.update(changes, terms=asked, examination=frame, thumbnails=thumbnails)
        start, size, changes = start + size, min(2 * size, _LARGEST_BATCH), {}
    return [f"Examined {count(len(waiting), 'photo')}."]


def _columns(result: PhotoResult) -> dict[str, Any]:
    return {
        "verdict": result.verdict,
        "p_value": result.pooled and float(result.pooled.p_value),
        "pce": result.attribution and float(result.attribution.pce),
        "share": result.planted_share and float(result.planted_share.estimate),
        "sha256": result.sha256,
        "thumbnail": result.thumbnail,
        "result": codec.encode(result),
    }


def examination(case: Case, items: Sequence[Item]) -> Examination | None:
    """That of those `items` that have a result, if any has."""
    while True:
        asked = case.records.setting("terms")
        stored = [each for item in items if (each := case.records.content(item.id, "result"))]
        frame, thumbnails = map(case.records.setting, ("examination", "thumbnails"))
        # A job may have begun on other terms meanwhile.
        if case.records.setting("terms") == asked:
            results = tuple(map(codec.decode, stored))
            return replace(frame, results=results, thumbnails=thumbnails) if results else None


def command(case: Case) -> str:
    """The one that gives the stored results, when it is run in the case's folder."""
    asked = Terms(*case.records.setting("terms"))
    paths = [item.path for item in case.records.items("questioned") if item.verdict]
    words = ["examine", *map(as_argument, (asked.camera, *_by_folder(case, paths))), "--pfa", str(asked.pfa)]
    words += [word for sibling in asked.siblings for word in ("--sibling", as_argument(sibling))]
    words += [] if asked.search else ["--no-search"]
    return command_line([*words, "--maps", "maps", "--csv", "results.csv", "--report", "report.html"])


def _by_folder(case: Case, paths: Sequence[str]) -> Iterator[str]:
    """A folder's name stands for its photos, where it holds just these."""
    folders = defaultdict(list)
    for path in paths:
        folders[Path(path).parent].append(path)
    for folder, some in folders.items():
        found = case.bounds.photos([folder]) if folder.name and case.bounds.holds(folder) else None
        whole = found and not found.problems and list(map(str, found.photos)) == some
        yield from [str(folder)] if whole else some
