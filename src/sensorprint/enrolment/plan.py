"""Decide what an enrolment changes, from the photos' SHA-256 alone: nothing here decodes a file."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.region import Geometry
from sensorprint.photos import Problem, file_sha256, find_photos, read_photo
from sensorprint.photos.inputs import Input, Inputs, Item, Photos, listed, problem
from sensorprint.roles import GIVEN, Given, Role
from sensorprint.runtime.executor import Result, Work
from sensorprint.store.earlier import lacks_original
from sensorprint.store.index import Entry


@dataclass(frozen=True, eq=False)
class Arrival:
    """A photo that was given for a role; or an `unsorted` one, with the role whose work it is to do."""

    photo: Input
    role: Role
    sha256: str
    file_bytes: int
    unsorted: bool = False

    @property
    def path(self) -> str:
        """The name under which it is recorded."""
        return self.photo.name


@dataclass
class Changes:
    """The stored photos that stay, in their new roles; the photos to read; and what to tell the caller."""

    staying: dict[str, Entry]
    new: dict[str, Arrival] = field(default_factory=dict)
    given_again: dict[str, Arrival] = field(default_factory=dict)
    withdrawn: list[str] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)
    kept: set[str] = field(default_factory=set)
    controls_after: str | None = None
    duplicates: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def roles(self) -> set[Role]:
        """The roles that would have photos."""
        return {entry.role for entry in self.staying.values()} | {photo.role for photo in self.new.values()}

    @property
    def new_references(self) -> list[Arrival]:
        """The reference photos to read, in the order of their SHA-256."""
        return [arrival for _, arrival in sorted(self.new.items()) if arrival.role == "reference"]

    def without_problems(self, outcomes: Iterable[Result | Problem]) -> Iterator[Result]:
        """The outcomes of the photos that could be used. The others go to `problems`."""
        for outcome in outcomes:
            if isinstance(outcome, Problem):
                self.problems.append(outcome)
            else:
                yield outcome

    def restorable(self, geometry: Geometry) -> list[Entry]:
        """The photos that were given again, and of which the camera holds less than the whole frame."""
        again = (self.staying[sha256] for sha256 in self.given_again)
        return [entry for entry in again if lacks_original(entry.arrays, geometry)]


def plan(
    stored: Iterable[Entry],
    given: Mapping[Given, Inputs],
    work: Work,
    *,
    withdraw: Photos = (),
    move: Mapping[Given, Photos] | None = None,
    keep: Photos = (),
    gone: Iterable[tuple[str, str]] = (),
) -> Changes:
    """Sort the photos `given` for each role. `withdraw` and `move` overrule that role.

    The photos to `keep` never count as strays. `gone` has the path and SHA-256 of those that an interrupted
    enrolment has withdrawn already, so that its rerun takes the same names for the same photos.
    """
    result = Changes({entry.sha256: entry for entry in stored})
    arrivals = _arrivals(given, result, work)
    photos: list[Entry | Arrival] = [*result.staying.values(), *chain(*arrivals.values())]
    known = [(photo.path, photo.sha256) for photo in photos]
    for sha256, role in _fates([*known, *gone], withdraw, move or {}, result.problems).items():
        entry = result.staying.get(sha256)
        if role is None:
            arrivals.pop(sha256, None)
            if entry:
                result.withdrawn.append(result.staying.pop(sha256).path)
            continue
        if sha256 in arrivals:
            arrivals[sha256] = [replace(arrival, **_standing(role)) for arrival in arrivals[sha256]]
        if entry and entry.copy and role not in ("public", "unsorted"):
            cause = "it is a cropped or resized copy, so it stays public. Withdraw it, or enrol its original."
            result.problems.append(problem(entry.path, cause))
        elif entry and entry.given != role:
            result.staying[sha256] = replace(entry, **_standing(role))
            result.moved.append(entry.path)
    for same in arrivals.values():
        _admit(same, result)
    for sha256 in _all_named(keep, known, result.problems):
        entry = result.staying.get(sha256)
        if entry and not entry.kept:
            result.staying[sha256] = replace(entry, kept=True)
        if sha256 in result.new or (entry and not entry.kept):
            result.kept.add(sha256)
    return result


def _standing(given: Given) -> dict[str, Any]:
    """The fields of a photo that is given so. An unsorted one is public until it is drawn for other work."""
    return {"role": "public" if given == "unsorted" else given, "unsorted": given == "unsorted"}


def _admit(same: list[Arrival], result: Changes) -> None:
    """File the photos that have one SHA-256."""
    entry = result.staying.get(same[0].sha256)
    same.sort(key=lambda arrival: (entry is None or arrival.path != entry.path, arrival.path))
    # A role says more than none.
    same = [arrival for arrival in same if not arrival.unsorted] or same
    if entry and entry.unsorted and not same[0].unsorted and not (entry.copy and same[0].role != "public"):
        result.staying[entry.sha256] = entry = replace(entry, **_standing(same[0].role))
        result.moved.append(entry.path)
    if entry and not same[0].unsorted:
        for arrival in same:
            if arrival.role != entry.role:
                cause = (
                    f"it is already enrolled as a {entry.role} photo ({entry.path}), and no photo may stand "
                    f"in two roles. It stays {entry.role}; use --move-to-{arrival.role} to change that."
                )
                result.problems.append(problem(arrival.path, cause))
        same = [arrival for arrival in same if arrival.role == entry.role]
    elif len({arrival.role for arrival in same}) > 1:
        uses = " and ".join(f"as {arrival.role} ({arrival.path})" for arrival in same)
        cause = (
            f"the same file was given {uses}, and no photo may stand in two roles. It was not enrolled. "
            "Give it in one role: public, if a forger could have had it."
        )
        result.problems.append(problem(same[0].path, cause))
        return
    if same:
        (result.given_again if entry else result.new)[same[0].sha256] = same[0]
    for arrival in same[1:]:
        result.duplicates.append(
            problem(arrival.path, f"it is byte for byte the same as {same[0].path}, so it counts only once.")
        )


def _arrivals(given: Mapping[Given, Inputs], result: Changes, work: Work) -> dict[str, list[Arrival]]:
    photos: list[tuple[Input, Given]] = []
    for role, inputs in given.items():
        result.skipped += inputs.skipped
        result.problems += inputs.problems
        photos += [(photo, role) for photo in inputs.photos]
    identities = work.map("Checking photos", _identify, [photo for photo, _ in photos], together=32)
    arrivals = defaultdict(list)
    for identity, (photo, role) in zip(identities, photos, strict=True):
        if isinstance(identity, Problem):
            result.problems.append(identity)
        else:
            sha256, size = identity
            # An array has no name of its own, and its position in one call would mean nothing in the next.
            name = f"array {sha256[:12]}" if isinstance(photo.source, np.ndarray) else photo.name
            arrivals[sha256].append(
                Arrival(Input(name, photo.source, sha256), sha256=sha256, file_bytes=size, **_standing(role))
            )
    return dict(arrivals)


def _identify(photo: Input) -> tuple[str, int] | Problem:
    try:
        return photo.identify()
    except PhotoError as error:
        return problem(photo.name, error)


def _fates(
    known: list[tuple[str, str]], withdraw: Photos, move: Mapping[Given, Photos], problems: list[Problem]
) -> dict[str, Given | None]:
    """The new role of each photo that is named, or None if it is withdrawn."""
    for role in move:
        if role not in GIVEN:
            raise UsageError(f"Photos cannot be moved to {role!r}. The roles are {', '.join(GIVEN)}.")
    paths = {sha256: path for path, sha256 in known}
    fates: dict[str, Given | None] = {}
    for fate, names in [(None, withdraw), *move.items()]:
        for sha256 in _all_named(names, known, problems):
            if fates.setdefault(sha256, fate) != fate:
                raise UsageError(
                    f"{paths[sha256]} is named for two changes. Withdraw it, or move it to one role."
                )
    return fates


def _all_named(names: Photos, known: list[tuple[str, str]], problems: list[Problem]) -> Iterator[str]:
    recorded = [(os.path.normpath(path), sha256) for path, sha256 in known]
    for name in listed(names):
        try:
            yield from sorted(_named(name, recorded))
        except PhotoError as error:
            problems.append(problem("array" if isinstance(name, np.ndarray) else str(name), error))


def _named(name: Item, recorded: list[tuple[str, str]]) -> set[str]:
    """The photos that `name` stands for: by recorded path or folder, by content, SHA-256 or file name."""
    digests = {sha256 for _, sha256 in recorded}
    if isinstance(name, np.ndarray):
        return _one(digests & {read_photo(name).sha256})
    path, text = os.path.normpath(name), os.fspath(name).lower()
    if not text:
        return _one(set())
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return digests & _contents(path) or _under(path, recorded) or _one(set())
    return _under(path, recorded) or _one(
        digests & _contents(path)
        or {sha256 for known, sha256 in recorded if known == path}
        or {sha256 for sha256 in digests if re.fullmatch("[0-9a-f]{8,}", text) and sha256.startswith(text)}
        or {sha256 for known, sha256 in recorded if known.rpartition(os.sep)[2] == path}
    )


def _under(folder: str, recorded: list[tuple[str, str]]) -> set[str]:
    return {sha256 for known, sha256 in recorded if known.startswith(folder + os.sep)}


def _contents(path: str) -> set[str]:
    digests = set()
    for photo in find_photos(path).photos:
        with suppress(PhotoError):
            digests.add(file_sha256(photo))
    return digests


def _one(digests: set[str]) -> set[str]:
    if len(digests) > 1:
        choices = ", ".join(sorted(sha256[:12] for sha256 in digests))
        raise PhotoError(f"several photos of the camera have this name. Name one by its SHA-256: {choices}.")
    if not digests:
        raise PhotoError(
            "the camera holds no such photo, so there was nothing to withdraw, move or keep. "
            "`sensorprint info --json` lists the paths and SHA-256 of its photos."
        )
    return digests
