"""What examining one photo finds, before the rule has been applied and after."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from sensorprint.detect.results import Evidence, Finding, Obstacle, Support

if TYPE_CHECKING:
    from sensorprint.geometry.marks import Map, Region
    from sensorprint.geometry.placement import Placement, Size
    from sensorprint.geometry.window import Span
    from sensorprint.store.index import Index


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
    that was cropped or resized was tested in a `view`.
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


@dataclass(frozen=True, kw_only=True)
class Examined(Exhibit):
    """A file with its evidence, on which no verdict has been given yet.

    Attributes:
        notes: Sentences on what kept it from being tested, or on how it was found and tested.
        among: The index of the view that it was tested in. The evidence then counts that one's photos.
    """

    evidence: Evidence
    notes: tuple[str, ...] = ()
    among: Index | None = None

    def stopped(self, obstacle: Obstacle, *notes: str) -> Examined:
        """The same file, which cannot be tested."""
        evidence = Evidence(self.evidence.attribution, self.evidence.pfa, obstacle)
        return replace(self, evidence=evidence, notes=notes)


@dataclass(frozen=True, kw_only=True)
class PhotoResult(Exhibit, Finding):
    """The finding on one questioned file.

    Only a `forged` or `consistent` photo has a `map`, and only if maps were asked for. With thumbnails, one
    that has `regions` also has a larger `preview`.
    """

    preview: bytes | None = field(default=None, repr=False, compare=False)

    @property
    def regions(self) -> tuple[Region, ...] | None:
        """Where the map shows the fingerprint to be missing or planted."""
        return self.map.regions if self.map else None
