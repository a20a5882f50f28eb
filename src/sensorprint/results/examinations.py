"""What `examine` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sensorprint.attribution.scores import Attribution, Sibling, Stretch
from sensorprint.detect.records.findings import (
    Ground,
    LikelihoodRatio,
    PlantedShare,
    Pooled,
    Reach,
    SetAside,
    Stolen,
    Triangle,
    Verdict,
)
from sensorprint.geometry.marks import Map, Mark, Region
from sensorprint.geometry.placement import Placement, Size, Span
from sensorprint.results.cameras import CameraInfo, Support


@dataclass(frozen=True)
class View:
    """The camera's photos as they were brought to one questioned photo.

    Attributes:
        span: The left, top, right and bottom of the part of the sensor that was tested.
        size: Its width and height in the photo's pixels.
        quality: That of the JPEG compression that the private and public photos were given, if any.
        support: What the camera's photos can support there.
    """

    span: Span
    size: Size
    quality: int | None
    support: Support = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    """What is known of one questioned file, apart from its verdict.

    `placement` is where the fingerprint shows it to lie on the sensor, and None if that was not found. `turn`
    is how far its pixels were taken to be rotated, clockwise. `size` is the file's width and height. A photo
    that was cropped or resized was tested in a `view`. `over_time` has the PCE of each stretch of a clip.
    """

    path: str
    sha256: str | None
    turn: int | None = None
    placement: Placement | None = None
    size: Size | None = None
    view: View | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict, repr=False)
    thumbnail: bytes | None = field(default=None, repr=False, compare=False)
    map: Map | None = field(default=None, repr=False)
    preview: bytes | None = field(default=None, repr=False, compare=False)
    over_time: tuple[Stretch, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class PhotoResult(Exhibit):
    """The finding on one questioned file.

    None marks what could not be computed. `ground` is the row of the rule that gave the verdict. For a
    `consistent` photo, `detection_rate` is the share of the forgeries from the enrolled public photos, strong
    enough to explain its fingerprint, that the test would have caught. With unsorted photos it has its
    `reach` instead. `linked` names the other exhibits of the call that share noise with it beyond the
    fingerprint.

    Only a `forged` or `consistent` photo has a `map`, and only if maps were asked for. With thumbnails, one
    that has `regions` also has a larger `preview`.
    """

    verdict: Verdict
    ground: Ground = field(kw_only=True)
    reasons: tuple[str, ...]
    attribution: Attribution | None = None
    pooled: Pooled | None = None
    stolen: tuple[Stolen, ...] | None = None
    set_aside: tuple[SetAside, ...] = ()
    triangle: Triangle | None = field(default=None, repr=False, compare=False)
    planted_share: PlantedShare | None = None
    likelihood_ratio: LikelihoodRatio | None = None
    detection_rate: float | None = None
    reach: Reach | None = None
    linked: tuple[str, ...] = ()

    @property
    def regions(self) -> tuple[Region, ...] | None:
        """Where the map shows the fingerprint to be missing or planted."""
        return self.map.regions if self.map else None

    @property
    def lacks_a_part(self) -> bool:
        """Whether the map shows a part in which the fingerprint is missing."""
        return self.map is not None and Mark.MISSING in self.map.marks


@dataclass(frozen=True)
class Examination:
    """The findings on a batch of questioned photos, with what is needed to repeat them.

    `settings` holds the method's digest, its denoiser and the constants that decide. `thumbnails` maps the
    index of each enrolled photo that a result names to a small JPEG. `warnings` concern the `siblings`.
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

    def without_maps(self) -> "Examination":
        """The same, but only a photo that lacks the fingerprint in a part keeps its map."""
        results = (each if each.lacks_a_part else replace(each, map=None) for each in self.results)
        return replace(self, results=tuple(results))
