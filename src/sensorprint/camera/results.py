"""What examining one photo returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sensorprint.detect.results import Finding

if TYPE_CHECKING:
    from sensorprint.geometry.placement import Placement


@dataclass(frozen=True, kw_only=True)
class PhotoResult(Finding):
    """The finding on one questioned file.

    `placement` is where the fingerprint shows it to lie on the sensor, and None if that was not found. `turn`
    is how far its pixels were taken to be rotated, clockwise.
    """

    path: str
    sha256: str | None
    turn: int | None = None
    placement: Placement | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict, repr=False)
    thumbnail: bytes | None = field(default=None, repr=False, compare=False)
