"""What `match` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sensorprint._version import method_digest
from sensorprint.attribution.scores import SearchScore, SiblingScore, Stretch
from sensorprint.geometry.placement import Placement, Size
from sensorprint.results.cameras import FingerprintInfo

Answer = Literal["match", "several", "copy", "none", "error"]


@dataclass(frozen=True)
class Match:
    """One photo against one fingerprint. A match does not show that the fingerprint was not planted.

    Attributes:
        path: The photo as named, or "array N".
        against: The camera or fingerprint as named, or "fingerprint N".
        rho: corr(W, J·K̂); None if the two could not be compared.
        pce: The signed peak-to-correlation energy; None if the two could not be compared.
        matched: Whether the fingerprint was found. It never is in a copy of a photo that it was made from.
        error: Why the photo could not be read, or None.
        turn: Degrees clockwise by which the photo's pixels were rotated from the sensor's.
        threshold: The PCE that suffices for a match: 60, or more after a search.
        scale: Photo pixels per sensor pixel, where a search found the fingerprint.
        offset: Then also the (x, y) in the frame, in sensor pixels, of the upright photo's top left corner.
        notes: Sentences on anything that was assumed or converted.
        placement: Where the photo lies on the sensor; None unless the fingerprint was found.
        warp_search: What decided, if the fingerprint was found under a warp.
        siblings: The photo against each. If one `explains` it, it is not matched.
        copy_of: The camera's photo of which it is a copy, or a near-identical frame.
        over_time: For a clip, the PCE of each stretch alone.
        gaps: For a clip that matches, the seconds from and to which the fingerprint was not found.
    """

    path: str
    against: str
    rho: float | None = None
    pce: float | None = None
    matched: bool = False
    error: str | None = None
    turn: int | None = None
    threshold: float | None = None
    scale: float | None = None
    offset: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    placement: Placement | None = None
    warp_search: SearchScore | None = None
    siblings: tuple[SiblingScore, ...] = ()
    copy_of: str | None = None
    over_time: tuple[Stretch, ...] = ()
    gaps: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Attributed:
    """Which camera took one exhibit.

    Attributes:
        cameras: Those that the `answer` speaks of, each as `Match.against` names it.
        results: The exhibit against each fingerprint that was tested.
        size: The file's width and height.
        thumbnail: A small JPEG of it, if thumbnails were asked for.
    """

    path: str
    sha256: str | None
    answer: Answer
    cameras: tuple[str, ...]
    reasons: tuple[str, ...]
    results: tuple[Match, ...] = field(default=(), repr=False)
    size: Size | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict, repr=False)
    thumbnail: bytes | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Matching:
    """The answer for each exhibit, with what is needed to repeat it.

    Attributes:
        results: One for each photo and fingerprint, photo by photo; but none that a screening dismissed.
        skipped: The files that are no photos.
        warnings: Anything unusual about the fingerprints.
        cameras: All that were looked for.
        false_match_rate: A bound on the chance that an exhibit of none of them matches any, at any placement.
        search: Whether edited photos were looked for.
    """

    results: tuple[Match, ...]
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    method_digest: str = field(default_factory=method_digest, repr=False)
    exhibits: tuple[Attributed, ...] = ()
    cameras: tuple[FingerprintInfo, ...] = field(default=(), repr=False)
    false_match_rate: float | None = None
    search: bool = True
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
