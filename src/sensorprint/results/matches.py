"""What `match` returns."""

from dataclasses import dataclass, field

from sensorprint._version import method_digest
from sensorprint.attribution.scores import SearchScore, SiblingScore
from sensorprint.geometry.placement import Placement


@dataclass(frozen=True)
class Match:
    """One photo against one fingerprint. A match does not show that the fingerprint was not planted.

    Attributes:
        path: The photo as named, or "array N".
        against: The camera or fingerprint as named, or "fingerprint N".
        rho: corr(W, J·K̂); None after an error.
        pce: The signed peak-to-correlation energy; None after an error.
        matched: Whether the fingerprint was found.
        error: Why the two could not be compared, or None.
        turn: Degrees clockwise by which the photo's pixels were rotated from the sensor's.
        threshold: The PCE that suffices for a match: 60, or more after a search.
        scale: Photo pixels per sensor pixel, where a search found the fingerprint.
        offset: Then also the (x, y) in the frame, in sensor pixels, of the upright photo's top left corner.
        notes: Sentences on anything that was assumed or converted.
        placement: Where the photo lies on the sensor; None unless the fingerprint was found.
        warp_search: What decided, if the fingerprint was found under a warp.
        siblings: The photo against each. If one `explains` it, it is not matched.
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


@dataclass(frozen=True)
class Matching:
    """One result for each photo and fingerprint, photo by photo; the files that are no photos; and
    anything unusual about the fingerprints.
    """

    results: tuple[Match, ...]
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    method_digest: str = field(default_factory=method_digest, repr=False)
