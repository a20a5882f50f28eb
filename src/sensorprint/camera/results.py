"""What examining one photo returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sensorprint.detect.results import Finding


@dataclass(frozen=True, kw_only=True)
class PhotoResult(Finding):
    """The finding on one questioned file. `turn` is how far its pixels were rotated, clockwise."""

    path: str
    sha256: str | None
    turn: int | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict, repr=False)
    thumbnail: bytes | None = field(default=None, repr=False, compare=False)
