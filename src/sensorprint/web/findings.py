"""The questioned photos: examined a few at a time, and put together again as one examination.

A result belongs to its photo's bytes and to its terms, and is current only while both hold.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sensorprint._version import __version__, method_digest
from sensorprint.api.examine import examine
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.report import notices
from sensorprint.report.text import as_argument, command_line
from sensorprint.results.examinations import Examination, PhotoResult
from sensorprint.runtime.executor import Progress
from sensorprint.web.bounds import VIEWS
from sensorprint.web.case import Case
from sensorprint.web.hashes import stamp
from sensorprint.web.stored.state import Item, Source, State, Terms, excerpt

# The first results come soon; later batches are larger, since each reads the whole camera once.
_FIRST_BATCH, _LARGEST_BATCH = 4, 128


def terms(case: Case) -> Terms:
    """The terms on which a photo would be examined now."""
    camera, *siblings = (Source(path, case.hashes_of(path)) for path in case.sources())
    method = f"{__version__} {method_digest()}"
    return Terms(camera, tuple(siblings), case.state.pfa, case.state.search, method)


class Results:
    """The questioned photos of one `state` of the case, or `only` the one with this id.

    `outdated` has, by id, each result that no longer holds, with the sentences that say why. To tell that,
    the photos are read anew: all of them, or `most_bytes` and those whose stamps have changed.
    """

    def __init__(
        self, case: Case, state: State, most_bytes: float = math.inf, only: str | None = None
    ) -> None:
        self.items = [item for item in state.listed("questioned") if only in (None, item.id)]
        self.examined, self.terms = [item for item in self.items if item.verdict], terms(case)
        case.hashes.forget((item.path for item in self.examined), most_bytes)
        changed = _changed(state.terms, self.terms)
        causes = {item.id: changed or _changed_file(case, item) for item in self.examined}
        self.outdated = {number: sentences for number, sentences in causes.items() if sentences}
        self.causes = list(dict.fromkeys(cause for each in self.outdated.values() for cause in each))

    def standing(self, item: Item) -> str | None:
        """What to count, filter and order a photo by: never a verdict that is out of date."""
        return "outdated" if item.id in self.outdated else item.verdict


def _changed(then: Terms | None, now: Terms) -> list[str]:
    if then is None or then.method != now.method:
        return [notices.OTHER_METHOD]
    return [said for name, said in notices.CHANGED.items() if getattr(then, name) != getattr(now, name)]


def _changed_file(case: Case, item: Item) -> list[str]:
    now = case.hashes.of(item.path)
    return [] if now == item.sha256 else [notices.changed_file(item.path, readable=now is not None)]


def run(case: Case, progress: Progress) -> list[str]:
    """Examine each photo that has no current result, or gave an error."""
    before = Results(case, case.state)
    if case.camera() is None or not before.items:
        raise UsageError("Enrol the camera, and add at least one questioned photo.")
    asked = before.terms
    waiting = [item for item in before.items if before.standing(item) in (None, "outdated", "error")]
    anew = case.state.terms != asked
    changes = {item.id: excerpt(None) for item in waiting if anew}
    parts: dict[str, Any] = {f"result {number}": None for number in changes}
    thumbnails = {} if anew else case.records.read("examination", Examination).thumbnails
    start, size = 0, _FIRST_BATCH

    def advance(stage: str, done: int, total: int) -> None:
        progress(f"{stage} ({done:,} of {total:,}). Photos finished", start, len(waiting))

    while batch := {item.path: item.id for item in waiting[start : start + size]}:
        files = {path: (stamp(case.bounds.file(path)), case.hashes.of(path)) for path in batch}
        found = examine(
            case.bounds.whole(asked.camera.path),
            list(batch),
            pfa=asked.pfa,
            siblings=[case.bounds.whole(sibling.path) for sibling in asked.siblings],
            search=asked.search,
            thumbnails=True,
            maps=True,
            cache=VIEWS,
            progress=advance,
        )
        if terms(case) != asked:
            raise SensorprintError("The camera or the siblings changed meanwhile. Examine the photos again.")
        for each in found.results:
            number, (stamped, sha256) = batch[each.path], files[each.path]
            # A file that could not be decoded has no hash in its result.
            changes[number] = excerpt(each) | {"stamp": stamped, "sha256": each.sha256 or sha256}
            parts |= {f"result {number}": each, f"thumbnail {number}": each.thumbnail}
        thumbnails.update(found.thumbnails)
        parts["examination"] = replace(found, results=(), thumbnails=thumbnails)
        case.records.update(changes, parts, terms=asked)
        start, size, changes, parts = start + size, min(2 * size, _LARGEST_BATCH), {}, {}
    return [notices.examined(len(waiting))]


def examination(case: Case, only: str | None = None) -> tuple[Examination, Results]:
    """The stored results as one examination, and whether each still holds. `only` is the id of one photo."""
    # A job may begin on other terms at any moment.
    with case.records.lock:
        state, read = case.state, case.records.read
        ids = [item.id for item in state.listed("questioned") if item.verdict and only in (None, item.id)]
        if not ids:
            raise UsageError("There is no result yet. Examine the photos first.")
        results = tuple(read(f"result {number}", PhotoResult) for number in ids)
        found = replace(read("examination", Examination), results=results)
    return found, Results(case, state, only=only)


def command(case: Case, results: Results, *, show_private: bool = False) -> str:
    """The command that gives these results, if they are current, when it is run in the case's folder."""
    asked, paths = results.terms, _by_folder(case, [item.path for item in results.examined])
    words = ["examine", *map(as_argument, (asked.camera.path, *paths)), "--pfa", str(asked.pfa)]
    words += [word for sibling in asked.siblings for word in ("--sibling", as_argument(sibling.path))]
    words += [] if asked.search else ["--no-search"]
    words += ["--show-private"] if show_private else []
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
