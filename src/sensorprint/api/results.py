"""What enrolling, examining, inspecting and grouping return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from sensorprint._version import method_digest
from sensorprint.camera.results import PhotoResult
from sensorprint.detect.results import Support
from sensorprint.geometry.marks import Mark
from sensorprint.roles import Role

if TYPE_CHECKING:
    import numpy as np

    from sensorprint.photos import Problem


@dataclass(frozen=True)
class EnrolledPhoto:
    """One photo of a camera. `path` is as it was given at enrolment; the file may have moved since.

    A `stray` lacks the camera's fingerprint and is set aside. One that is `kept` was vouched for instead.
    """

    path: str
    sha256: str
    role: Role
    turn: int
    metadata: Mapping[str, Any]
    versions: Mapping[str, str] = field(repr=False)
    stray: bool = False
    kept: bool = False


@dataclass(frozen=True)
class CameraInfo:
    """An enrolled camera.

    `frame` is (width, height) and `region` is (x, y, width, height), in sensor pixels. `sha256`
    identifies the enrolment: its photos, their roles and the region. `photos` is in the order that a
    finding's indices refer to. `damage` is None unless the folder was verified. `method_digest` names the
    method that computed its arrays; formats 1 and 2 have none.
    """

    path: str
    format_version: int
    sha256: str
    frame: tuple[int, int]
    region: tuple[int, int, int, int]
    counts: Mapping[Role, int]
    disk_bytes: int
    support: Support
    warnings: tuple[str, ...]
    photos: tuple[EnrolledPhoto, ...] = field(repr=False)
    damage: tuple[str, ...] | None = None
    method_digest: str | None = None


@dataclass(frozen=True)
class Enrolment:
    """What one call of `enroll` did.

    `problems` are files that could not be used. `duplicates` were left out because the camera already
    holds the same photo. `skipped` are files that are not photos.
    """

    camera: CameraInfo
    added: tuple[str, ...]
    unchanged: tuple[str, ...]
    withdrawn: tuple[str, ...]
    moved: tuple[str, ...]
    duplicates: tuple[Problem, ...]
    problems: tuple[Problem, ...]
    skipped: tuple[str, ...]


@dataclass(frozen=True)
class Sibling:
    """Another unit of the camera's model, as its fingerprint relates to the camera's.

    Attributes:
        coverage: The share of the camera's region that it covers.
        correlation: Of the two fingerprints.
        shares: Whether that is more than chance.
        same_unit: Whether the two cannot be told apart.
    """

    path: str
    coverage: float
    correlation: float
    shares: bool
    same_unit: bool


@dataclass(frozen=True)
class Examination:
    """The findings on a batch of questioned photos, with what is needed to repeat them.

    `settings` holds every constant and seed that the verdicts depend on. `thumbnails` maps the index of
    each enrolled photo that a result names to a small JPEG. `warnings` concern the `siblings`.
    """

    results: tuple[PhotoResult, ...]
    pfa: float
    camera: CameraInfo = field(repr=False)
    settings: Mapping[str, Any] = field(repr=False)
    versions: Mapping[str, str] = field(repr=False)
    skipped: tuple[str, ...] = ()
    thumbnails: Mapping[int, bytes] = field(default_factory=dict, repr=False, compare=False)
    siblings: tuple[Sibling, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def method_digest(self) -> str | None:
        """Names the method and its constants. A result that an earlier release stored has none."""
        return self.settings.get("method_digest")

    def without_maps(self) -> Examination:
        """The same, but only a photo that lacks the fingerprint in a part keeps its map."""
        results = (each if lacks_a_part(each) else replace(each, map=None) for each in self.results)
        return replace(self, results=tuple(results))


def lacks_a_part(result: PhotoResult) -> bool:
    """Whether the photo's map shows a part in which the fingerprint is missing."""
    return result.map is not None and bool((result.map.marks == Mark.MISSING).any())


@dataclass(frozen=True)
class Grouped:
    """One photo. Groups are numbered from 1, the largest first; `group` is None if it joins none."""

    path: str
    group: int | None = None
    error: str | None = None
    sha256: str | None = None
    thumbnail: bytes | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Grouping:
    """One result for each photo, and the files that are no photos.

    `shown` has the indices of up to 400 results, group by group. `similarity` has the correlation of each
    pair of those as they lie, in standard deviations of chance; NaN where their sizes differ. `warnings`
    name the photos on which an overlay was found.
    """

    results: tuple[Grouped, ...]
    skipped: tuple[str, ...]
    shown: tuple[int, ...] = field(repr=False)
    similarity: np.ndarray = field(repr=False, compare=False)
    method_digest: str | None = field(default_factory=method_digest, repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def groups(self) -> dict[int, tuple[Grouped, ...]]:
        """The photos of each group, by its number."""
        found: dict[int, list[Grouped]] = {}
        for result in self.results:
            if result.group is not None:
                found.setdefault(result.group, []).append(result)
        return {number: tuple(found[number]) for number in sorted(found)}

    @property
    def alone(self) -> tuple[Grouped, ...]:
        """The photos that could be read, and join no group."""
        return tuple(result for result in self.results if result.group is None and result.error is None)
