"""The stored results, and whether each still holds.

An answer belongs to its exhibit's bytes and to the terms. A verdict also belongs to its camera's batch.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from sensorprint._version import __version__, method_digest
from sensorprint.errors import UsageError
from sensorprint.report import notices
from sensorprint.report.text import as_argument, command_line
from sensorprint.results.examinations import Examination, PhotoResult
from sensorprint.results.matches import Attributed, Matching
from sensorprint.store.layout import has_index
from sensorprint.web.casework.bounds import listed_as
from sensorprint.web.casework.case import Case
from sensorprint.web.stored.state import (
    MATCHING,
    Batch,
    Excerpt,
    Exhibit,
    State,
    Terms,
    answer_part,
    examination_part,
    result_part,
)

STANDINGS = (
    "outdated",
    "forged",
    "inconclusive",
    "several",
    "match",
    "copy",
    "error",
    "consistent",
    "none",
    "no_match",
    "waiting",
)
"""The most urgent first."""


def terms(case: Case, state: State) -> Terms:
    """The terms on which an exhibit would be examined now."""
    enrolled = [each.path for each in state.cameras.values() if has_index(each.path)]
    cameras, library, siblings = (
        {path: case.digest(path) for path in paths} for paths in (enrolled, state.library, state.siblings)
    )
    return Terms(cameras, library, siblings, state.search, f"{__version__} {method_digest()}")


class Results:
    """The exhibits of one `state` of the case.

    `outdated` has, by id, each result that no longer holds, with the sentences that say why; `unmatched` has
    those whose very answer does not. To tell that, the files are read anew: all of them, or `most_bytes` and
    those whose stamps have changed.
    """

    def __init__(self, case: Case, state: State, most_bytes: float = math.inf) -> None:
        self.state, self.exhibits = state, list(state.exhibits.values())
        self.examined = [each for each in self.exhibits if each.answer or each.tests]
        self.unexamined = [each.path for each in self.exhibits if not (each.answer or each.tests)]
        case.hashes.forget([*(each.path for each in self.examined), *case.source_files()], most_bytes)
        changed = _changed(state.terms, terms(case, state)) if self.examined else []
        causes = {each.id: changed or _changed_file(case, each) for each in self.examined}
        self.unmatched = {number: sentences for number, sentences in causes.items() if sentences}
        self.outdated = dict(self.unmatched)
        for camera, then in state.batches.items():
            now = self.batch(camera)
            if causes_here := [
                said
                for name, said in notices.CHANGED_BATCH.items()
                if getattr(then, name) != getattr(now, name)
            ]:
                self.outdated = {
                    each.id: causes_here for each in self.examined if camera in each.tests
                } | self.outdated
        self.causes = list(dict.fromkeys(cause for each in self.outdated.values() for cause in each))

    def batch(self, camera: str) -> Batch:
        """The exhibits that show a camera's fingerprint. They may be linked, so are tested together."""
        found = (each for each in self.examined if camera in each.shows and each.id not in self.unmatched)
        return Batch(self.state.pfa, {each.id: each.sha256 for each in found})

    def standing(self, exhibit: Exhibit) -> str:
        """What to count, filter and order an exhibit by: never a result that is out of date."""
        if exhibit.id in self.outdated:
            return "outdated"
        found = [test.verdict] if (test := gravest(exhibit)[1]) else []
        if exhibit.answer and not (
            exhibit.answer == "match" and exhibit.named.keys() <= exhibit.tests.keys()
        ):
            found.append(exhibit.answer)
        # That no test applies to a copy is no cause for concern.
        return (
            "copy"
            if found == ["inconclusive", "copy"]
            else min(found, key=STANDINGS.index, default="waiting")
        )


def gravest(exhibit: Exhibit) -> tuple[str, Excerpt] | tuple[None, None]:
    """The camera and the test whose verdict is the most urgent, of those that add to the answer."""
    telling = (
        (camera, test)
        for camera, test in exhibit.tests.items()
        if camera in exhibit.named or test.verdict != "no_match" or not exhibit.answer
    )
    tests = sorted(telling, key=lambda each: (STANDINGS.index(each[1].verdict), not each[1].caveat))
    return tests[0] if tests else (None, None)


def _changed(then: Terms | None, now: Terms) -> list[str]:
    if then is None or then.method != now.method:
        return [notices.OTHER_METHOD]
    return [said for name, said in notices.CHANGED.items() if getattr(then, name) != getattr(now, name)]


def _changed_file(case: Case, exhibit: Exhibit) -> list[str]:
    now = case.hashes.of(exhibit.path)
    return [] if now == exhibit.sha256 else [notices.changed_file(exhibit.path, readable=now is not None)]


def stored(case: Case, only: str | None = None) -> tuple[State, Matching | None, dict[str, Examination]]:
    """The results as the library returned them, after their state. `only` is one exhibit's id."""
    # A job may begin on other terms at any moment.
    with case.records.lock:
        state, read = case.state, case.records.read
        exhibits = [each for each in state.exhibits.values() if only in (None, each.id)]
        answers = tuple(read(answer_part(each), Attributed) for each in exhibits if each.answer)
        pairs = tuple(pair for each in answers for pair in each.results)
        matching = replace(read(MATCHING, Matching), exhibits=answers, results=pairs) if answers else None
        results = defaultdict(list)
        for exhibit in exhibits:
            for camera in exhibit.tests:
                results[camera].append(read(result_part(exhibit, camera), PhotoResult))
        examinations = {
            camera: replace(read(examination_part(camera), Examination), results=tuple(some))
            for camera, some in results.items()
        }
    if not (matching or examinations):
        raise UsageError("There is no result yet. Examine the exhibits first.")
    return state, matching, examinations


def commands(case: Case, results: Results) -> list[str]:
    """Those that give these results, if they are current, when they are run in the case's folder."""
    state, asked = results.state, results.state.terms
    assert asked is not None

    @cache
    def photos_in(folder: Path) -> list[str]:
        found = (
            case.bounds.photos([folder], clips=True) if folder.name and case.bounds.holds(folder) else None
        )
        return list(map(listed_as, found.photos)) if found and not found.problems else []

    def named(exhibits: Sequence[Exhibit]) -> Iterator[str]:
        """A folder's name stands for its files, where it holds just these."""
        folders = defaultdict(list)
        for exhibit in exhibits:
            folders[Path(exhibit.path).parent].append(exhibit.path)
        for folder, some in folders.items():
            yield from map(as_argument, [listed_as(folder)] if photos_in(folder) == some else some)

    def options(flag: str, paths: Sequence[str]) -> list[str]:
        return [word for path in paths for word in (flag, as_argument(path))]

    search = [] if asked.search else ["--no-search"]
    against = options("--against", [*asked.cameras, *asked.library]) + options("--sibling", [*asked.siblings])
    lines = [["match", *named(results.examined), *against, *search]]
    for camera, batch in state.batches.items():
        if exhibits := [each for each in results.examined if camera in each.tests]:
            words = [
                *named(exhibits),
                "--pfa",
                str(batch.pfa),
                *options("--sibling", batch.siblings),
                *search,
            ]
            lines.append(["examine", as_argument(camera), *words, "--maps", f"maps-{len(lines)}"])
    return list(map(command_line, lines))
