"""The questioned photos: examined a few at a time, and put together again as one examination."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sensorprint.api.examine import examine
from sensorprint.api.results import Examination
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.report.text import as_argument, command_line, count
from sensorprint.runtime.executor import Progress
from sensorprint.web.bounds import VIEWS
from sensorprint.web.case import Case
from sensorprint.web.hashes import stamp
from sensorprint.web.stored.items import result_columns
from sensorprint.web.terms import Results, terms

# The first results come soon; later batches are larger, since each reads the whole camera once.
_FIRST_BATCH, _LARGEST_BATCH = 4, 128


def run(case: Case, progress: Progress) -> list[str]:
    """Examine each photo that has no current result, or gave an error."""
    before = Results.of(case)
    if case.camera() is None or not before.items:
        raise UsageError("Enrol the camera, and add at least one questioned photo.")
    asked = before.terms
    waiting = [item for item in before.items if item.id in before.outdated or item.verdict in (None, "error")]
    anew = case.records.setting("terms") != asked
    changes = {item.id: result_columns(None) for item in waiting if anew}
    start, size, thumbnails = 0, _FIRST_BATCH, {} if anew else case.records.setting("thumbnails", {})

    def advance(stage: str, done: int, total: int) -> None:
        progress(f"{stage} ({done:,} of {total:,}). Photos finished", start, len(waiting))

    while batch := {item.path: item for item in waiting[start : start + size]}:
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
            stamped, sha256 = files[each.path]
            # A file that could not be decoded has no hash in its result.
            read = {"stamp": stamped, "sha256": each.sha256 or sha256, "thumbnail": each.thumbnail}
            changes[batch[each.path].id] = result_columns(each) | read
        thumbnails.update(found.thumbnails)
        frame = replace(found, results=(), thumbnails={})
        case.records.update(changes, terms=asked, examination=frame, thumbnails=thumbnails)
        start, size, changes = start + size, min(2 * size, _LARGEST_BATCH), {}
    return [f"Examined {count(len(waiting), 'photo')}."]


def examination(case: Case, only: int | None = None) -> tuple[Examination, Results]:
    """The stored results as one examination, and whether each still holds. `only` is the id of one photo."""
    records = case.records
    # A job may begin on other terms at any moment.
    with records.lock:
        items = [item for item in records.items("questioned") if item.verdict and only in (None, item.id)]
        results = tuple(records.result(item.id) for item in items)
        frame, thumbnails, reached_on = map(records.setting, ("examination", "thumbnails", "terms"))
    if not results:
        raise UsageError("There is no result yet. Examine the photos first.")
    return replace(frame, results=results, thumbnails=thumbnails), Results(case, items, reached_on)


def command(case: Case, results: Results, *, show_private: bool = False) -> str:
    """The one that gives these results, if they are current, when it is run in the case's folder."""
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
