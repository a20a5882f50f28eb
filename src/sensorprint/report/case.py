"""A case as its report tells it: a matching and any examinations, joined by exhibit and by camera."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby, product
from string import ascii_uppercase
from typing import NamedTuple

from sensorprint.geometry.placement import Placement, Size
from sensorprint.report.match_wording import ANSWERS, UNTESTED, named_results
from sensorprint.report.text import shortened
from sensorprint.report.wording import MEANINGS, MISSING_PART, Meaning, case_limits, caveat
from sensorprint.results.cameras import CameraInfo, FingerprintInfo
from sensorprint.results.examinations import Examination, PhotoResult
from sensorprint.results.matches import Attributed, Match, Matching

OUTCOMES: dict[str, Meaning] = {**ANSWERS, **MEANINGS}  # type: ignore[dict-item]
"""Every answer and every verdict."""

_URGENCY = ("forged", "inconclusive", "several", "match", "copy", "error", "consistent", "none", "no_match")
_SILENT = ("no_match", "error")


@dataclass(eq=False)
class Subject:
    """One camera, which the report calls by a letter. It was looked for, examined, or both."""

    letter: str
    info: FingerprintInfo | CameraInfo
    examinations: list[Examination] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.info.label or self.info.path

    @property
    def called(self) -> str:
        return f"camera {self.letter} ({shortened(self.name, 60)})"


class Test(NamedTuple):
    """One exhibit's test for a planting of one camera's fingerprint."""

    camera: Subject
    examination: Examination
    result: PhotoResult


class Finding(NamedTuple):
    """An answer or a verdict, in one plain sentence, and anything that must be said beside it."""

    outcome: str
    sentence: str
    but: str | None = None


@dataclass(eq=False)
class Entry:
    """One exhibit. `named` are the cameras that its answer speaks of, each with the comparison."""

    file: Attributed | PhotoResult
    named: dict[Subject, Match] = field(default_factory=dict)
    tests: list[Test] = field(default_factory=list)
    number: int = 0

    @property
    def attributed(self) -> Attributed | None:
        return self.file if isinstance(self.file, Attributed) else None

    @property
    def telling(self) -> list[Test]:
        """The tests that do more than repeat the answer."""
        return [
            test
            for test in self.tests
            if not self.attributed or test.camera in self.named or test.result.verdict not in _SILENT
        ]

    @property
    def untested(self) -> bool:
        """Whether a fingerprint was found in it that was not tested for a planting."""
        tested = {test.camera for test in self.tests}
        return any(pair.matched and camera not in tested for camera, pair in self.named.items())

    @property
    def reasons(self) -> list[str]:
        """Those of its answer, without saying of a camera that was examined that it was not."""
        examined = tuple(f" {test.camera.info.path}." for test in self.tests)
        reasons = self.attributed.reasons if self.attributed else ()
        return [each for each in reasons if not (each.startswith(UNTESTED) and each.endswith(examined))]

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The most urgent first."""
        found = [
            Finding(result.verdict, MEANINGS[result.verdict].finding.format(camera.called), caveat(result))
            for camera, _, result in self.telling
        ]
        # Such a verdict says all that a match with its camera would.
        settled = {test.camera for test in self.tests if test.result.verdict in ("forged", "consistent")}
        if (exhibit := self.attributed) and not (exhibit.answer == "match" and settled >= self.named.keys()):
            said = ANSWERS[exhibit.answer].finding.format(" and ".join(each.called for each in self.named))
            but = MISSING_PART if any(pair.gaps for pair in self.named.values()) else None
            found.append(Finding(exhibit.answer, f"{said} {UNTESTED}" if self.untested else said, but))
        return tuple(sorted(found, key=_urgency))

    @property
    def thumbnail(self) -> bytes | None:
        files = (self.file, *(test.result for test in self.tests))
        return next((each.thumbnail for each in files if each.thumbnail), None)

    @property
    def placement(self) -> Placement | None:
        """Where its picture was found, by whichever camera."""
        found: list[Match | PhotoResult] = [*self.named.values(), *(test.result for test in self.tests)]
        return next((each.placement for each in found if each.placement), None)

    @property
    def private(self) -> bool:
        """Whether it is one of a camera's unpublished photos, or a copy of one that made a fingerprint."""
        enrolled = (photo for test in self.tests for photo in test.examination.camera.photos)
        return any(each.sha256 == self.file.sha256 and each.role != "public" for each in enrolled) or any(
            pair.copy_of in camera.info.photos for camera, pair in self.named.items()
        )


def _urgency(finding: Finding) -> tuple[int, bool, str]:
    return _URGENCY.index(finding.outcome), not finding.but, finding.sentence


class Case:
    """The `cameras` that were tested or named, and the numbered `entries`, like findings together."""

    def __init__(self, matching: Matching | None, examinations: Sequence[Examination]) -> None:
        self.matching, self.examinations = matching, examinations
        self.cameras: list[Subject] = []
        self.entries: list[Entry] = []
        self._letters = ("".join(each) for size in count(1) for each in product(ascii_uppercase, repeat=size))
        self.dismissed = 0
        if matching:
            self._add_matching(matching)
        for examination in examinations:
            self._add_examination(examination)
        self.entries.sort(key=lambda entry: (list(map(_urgency, entry.findings)), entry.file.path))
        for number, entry in enumerate(self.entries, 1):
            entry.number = number

    def _add_matching(self, matching: Matching) -> None:
        named = {path for exhibit in matching.exhibits for path in exhibit.cameras}
        tested = {each.against for each in matching.results if not each.error}
        shown = [each for each in matching.cameras if each.path in tested or not each.screened]
        shown.sort(key=lambda each: each.screened and each.path not in named)
        cameras = {each.path: self._camera(each) for each in shown}
        self.dismissed = len(matching.cameras) - len(shown)
        self.entries += [
            Entry(exhibit, {cameras[each.against]: each for each in named_results(exhibit)})
            for exhibit in matching.exhibits
        ]

    def _add_examination(self, examination: Examination) -> None:
        """A camera or an exhibit is known by its SHA-256, since two calls may name it differently."""
        same = (each for each in self.cameras if each.info.sha256 == examination.camera.sha256)
        camera = next(same, None) or self._camera(examination.camera)
        camera.examinations.append(examination)
        by_name = {(entry.file.path, entry.file.sha256): entry for entry in self.entries}
        by_hash: dict[str | None, Entry] = {
            entry.file.sha256: entry for entry in self.entries if entry.file.sha256
        }
        for result in examination.results:
            if not (entry := by_name.get((result.path, result.sha256)) or by_hash.pop(result.sha256, None)):
                self.entries.append(entry := Entry(result))
            entry.tests.append(Test(camera, examination, result))

    def _camera(self, info: FingerprintInfo | CameraInfo) -> Subject:
        self.cameras.append(Subject(next(self._letters), info))
        return self.cameras[-1]

    @property
    def groups(self) -> list[tuple[tuple[Finding, ...], list[Entry]]]:
        """The entries that have the same findings."""
        return [(findings, list(run)) for findings, run in groupby(self.entries, lambda each: each.findings)]

    @property
    def outcomes(self) -> list[str]:
        """The answers and verdicts that occur."""
        found = {finding.outcome for entry in self.entries for finding in entry.findings}
        return [each for each in _URGENCY if each in found]

    @property
    def limits(self) -> dict[str, list[str]]:
        """Each limit of the examinations once, with the letters of the cameras that it holds for."""
        limits: dict[str, list[str]] = {}
        for camera in self.cameras:
            for limit in dict.fromkeys(each for one in camera.examinations for each in case_limits(one)):
                limits.setdefault(limit, []).append(camera.letter)
        return limits

    def distinct(self, name: str) -> list[object]:
        """The values that the matching and the examinations have for a field, each once."""
        values = [getattr(each, name) for each in (self.matching, *self.examinations) if each]
        return [value for index, value in enumerate(values) if value and value not in values[:index]]

    def grids(self, columns: int) -> Iterator[tuple[list[Subject], list[tuple[Entry, list[Match | None]]]]]:
        """Exhibits against cameras, so many cameras at a time. A pair that was not tested is None."""
        sought = [each for each in self.cameras if isinstance(each.info, FingerprintInfo)]
        pairs = {
            entry: {each.against: each for each in entry.attributed.results}
            for entry in self.entries
            if entry.attributed
        }
        for start in range(0, len(sought), columns):
            some = sought[start : start + columns]
            rows = [(entry, [own.get(each.info.path) for each in some]) for entry, own in pairs.items()]
            yield some, [row for row in rows if not start or any(row[1])]


def outline(placement: Placement, size: Size, frame: Size) -> str:
    """The corners on the sensor of the picture in a file of this `size`, as the points of an SVG polygon."""
    # A result that an earlier release stored has no box.
    placed = placement if all(placement.box[2:]) else placement.sized(size, frame)
    x, y, width, height = placed.box
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    return " ".join("{:z.1f},{:z.1f}".format(*placed.matrix @ (*corner, 1)) for corner in corners)
