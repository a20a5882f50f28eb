"""What `enroll`, `info` and `fingerprint` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sensorprint.attribution.scores import Periods
from sensorprint.photos import Fingerprint, Problem
from sensorprint.roles import Given


@dataclass(frozen=True)
class Support:
    """What an enrolment can support.

    `genuine_rho` and `genuine_pce` are the attribution scores of the private and public photos, and
    `pass_rate` the share of them that match. `smallest_p_value` is the smallest that is not an
    extrapolation. `ready` is false while the triangle test lacks photos; `limits` says why, and holds
    every other warning as a plain sentence. A `quality` of "none" says that the camera shows no fingerprint.
    `periods` has, for each repeating pattern that was taken out of the fingerprint, the one or two (x, y) by
    which it repeats.
    """

    ready: bool
    quality: Literal["unknown", "none", "weak", "fair", "good"]
    rho_threshold: float | None
    pass_rate: float | None
    smallest_p_value: float | None
    genuine_rho: tuple[float, ...] = field(repr=False)
    genuine_pce: tuple[float, ...] = field(repr=False)
    stand_in_scores: tuple[float, ...] = field(repr=False)
    periods: Periods = ()
    limits: tuple[str, ...] = ()


@dataclass(frozen=True)
class EnrolledPhoto:
    """One photo of a camera. `path` is as it was given at enrolment; the file may have moved since.

    A `stray` lacks the camera's fingerprint and is set aside. One that is `kept` was vouched for instead.
    An unsorted one is `later` if its tags date it after the camera's `controls_after`. One that is left out
    is the same picture as the photo that `copy_of` names.
    """

    path: str
    sha256: str
    role: Given
    turn: int
    metadata: Mapping[str, Any]
    versions: Mapping[str, str] = field(repr=False)
    stray: bool = False
    kept: bool = False
    later: bool = False
    copy_of: str | None = None


@dataclass(frozen=True)
class CameraInfo:
    """An enrolled camera.

    `frame` is (width, height) and `region` is (x, y, width, height), in sensor pixels. `sha256`
    identifies the enrolment: its photos, their roles and the region. `photos` is in the order that a
    finding's indices refer to. `damage` is None unless the folder was verified. `method_digest` names the
    method that computed its arrays; formats 1 and 2 have none. `label` is its name in the case. The photos
    that are `left_out` are stored, but another of the same picture counts in their place.
    """

    path: str
    format_version: int
    sha256: str
    frame: tuple[int, int]
    region: tuple[int, int, int, int]
    counts: Mapping[Given, int]
    disk_bytes: int
    support: Support
    warnings: tuple[str, ...]
    photos: tuple[EnrolledPhoto, ...] = field(repr=False)
    damage: tuple[str, ...] | None = None
    method_digest: str | None = None
    label: str | None = None
    controls_after: str | None = None
    left_out: tuple[EnrolledPhoto, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class FingerprintInfo:
    """A fingerprint file; or the fingerprint by which a camera is recognised.

    Attributes:
        kind: An "array" came from no file, and has no `sha256`. A camera's identifies its enrolment.
            Of a library's files, only those that were tested are read for theirs.
        frame, region: Where it lies; both None for a bare array, which has only its `size`.
        count: The number of photos that it was made from, if that is known.
        photos: Their names, if it lists them.
        testable: Whether `examine` can test photos for a planting of it.
        screened: Whether `match` took it for one of a library.
    """

    path: str
    kind: Literal["camera", "file", "array"]
    label: str | None
    sha256: str | None
    size: tuple[int, int]
    frame: tuple[int, int] | None
    region: tuple[int, int, int, int] | None
    count: int | None
    photos: tuple[str, ...] = field(repr=False)
    testable: bool = False
    screened: bool = False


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
class Fingerprinting:
    """A fingerprint, and what became of each file.

    Attributes:
        fingerprint: The estimate, with its geometry.
        used: The photos in it.
        problems: The photos left out, each with the reason.
        skipped: Files in the folders that are no photos.
        turns: For each used photo that an editor had rotated, the angle in degrees clockwise.
        notes: Warnings, such as photos that do not seem to come from the same sensor.
        periods: For each repeating pattern that was taken out, the one or two (x, y) by which it repeats.
    """

    fingerprint: Fingerprint
    used: tuple[str, ...]
    problems: tuple[Problem, ...]
    skipped: tuple[str, ...]
    turns: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    periods: Periods = ()
