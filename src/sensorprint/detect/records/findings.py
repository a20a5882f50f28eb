"""What the tests find in a photo, and the evidence that gathers it. Plain frozen values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.detect.echo.statistics import EchoScores
from sensorprint.geometry.placement import Box
from sensorprint.roles import Given

Verdict = Literal["error", "inconclusive", "forged", "consistent", "no_match"]
Obstacle = Literal["unreadable", "other size", "enrolled", "blank", "too small", "clip"]
"""What can keep a photo from being tested at all."""
Ground = Literal[
    Obstacle,
    "unrecognisable",
    "too few",
    "planted",
    "copied",
    "unexplained",
    "misfit",
    "sibling",
    "linked",
    "partly tested",
    "matched",
    "unmatched",
]
"""The name of a row of the rule."""
Sharing = Literal["copy", "scene", "piece", "background", "noise"]
"""What a questioned photo has of an enrolled one that was set aside: nearly all of it, its scene, or a part
of its pixels; some of what it shows, but too little to bring a fingerprint; or only its noise.
"""
WHOLE = "the whole region"
Doubt = Literal[
    "no fingerprint", "too much", "too little", "added", "composite", "faint", "warp", "stand-ins"
]
"""Why a planting does not explain an excess, or why the excess is not certain.

`detect/extent/planting.py` asks.
"""


@dataclass(frozen=True)
class InferenceLine:
    """True correlation = slope × predicted + intercept, and the private photos' deviations from it."""

    slope: float
    intercept: float
    mean: float
    spread: float


@dataclass(frozen=True, eq=False)
class Triangle:
    """The published test's points for one questioned photo.

    The arrays have one entry for each enrolled photo, in the camera's order. `private` marks the photos
    that the line was fitted on and `public` the candidates; a photo of the same scene is in neither.
    """

    correlation: np.ndarray
    predicted: np.ndarray
    z: np.ndarray
    private: np.ndarray
    public: np.ndarray
    line: InferenceLine


@dataclass(frozen=True)
class Statistic:
    """A published pooled statistic. Its p-value is for comparison and decides nothing."""

    statistic: float
    p_value: float


@dataclass(frozen=True)
class Pooled:
    """The pooled test over `candidates` public photos. `p_value` decides.

    `score` is on the scale of the stand-ins' scores, about standard normal for genuine photos.
    `extrapolated` is true where `p_value` is smaller than the stand-ins can show directly.
    """

    p_value: float
    score: float
    extrapolated: bool
    candidates: int
    V: Statistic
    L: Statistic


@dataclass(frozen=True)
class Stolen:
    """A public photo whose own noise is in the questioned one.

    `index` is its index among the enrolled photos, and `z` its published single-image score. `p_value`
    is adjusted for the number of candidates.
    """

    path: str
    index: int
    z: float
    p_value: float


@dataclass(frozen=True)
class SetAside:
    """An enrolled photo left out of the test because it shares content with the questioned one."""

    path: str
    index: int
    role: Given
    reason: str


@dataclass(frozen=True)
class PlantedShare:
    """How much of a photo's fingerprint the public photos account for, and the bounds of a 95% interval.

    It is about 1 for a forgery and about 0 for a genuine photo. None of the three is clipped to that range.
    """

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class LikelihoodRatio:
    """How many times likelier the pooled score is for a planted photo than for one that the camera took.

    It is `bounded` where the model would say more than the camera's stand-ins or trial forgeries can support.
    """

    value: float
    bounded: bool


@dataclass(frozen=True)
class Reach:
    """A forgery from up to `stolen` of the `candidates` would have been caught, at this photo's strength.

    `controls` counts the photos that no forger had.
    """

    stolen: int
    candidates: int
    controls: int


@dataclass(frozen=True)
class Misfit:
    """How a photo follows the enrolled photos otherwise than a genuine one does.

    Attributes:
        toward: Whom it follows too closely: the public photos, the controls, or a few photos of any role. Or
            it follows the fingerprint only under an overlay or outside the region, where nothing is tested.
        where: The band or the part of the region that shows it most.
        score: By how many standard deviations. For a few photos, the share of its fingerprint that they
            could have brought.
        photos: The indices of the photos that it follows most closely, as far as they can be told.
    """

    toward: Literal["public", "controls", "few", "overlay", "outside"]
    where: str
    score: float
    photos: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the verdict on one photo rests on. Enrolled photos are known by their indices.

    Attributes:
        obstacle: What kept the photo from being tested, if anything did.
        recognisable: Whether the camera shows a fingerprint at all.
        testable: False if too few enrolled photos are left for the echo test.
        sharing: The photos that were set aside, each with the cause.
        pooled: None if the test was not run.
        stolen: The photos that can be singled out, the loudest first, each with its adjusted p-value.
        doubt: Why an excess that was seen is not put down to a planting.
        misfit: For a photo that has the fingerprint, how it differs from a genuine one.
        loudest_control, loudest_candidate: The greatest echo of each kind (eq. E1).
        scores, aside, echoes: The echo test's statistics; the mask of the photos left out for their
            content; and each photo's echo.
        piece: The box of the region that decided, if a planted piece did.
        caught: The share of the forgeries with a fingerprint as strong as this one that would be caught.
        reach: Which thefts would have been caught, if the camera has unsorted photos.
        linked: The other exhibits with which it shares noise beyond the fingerprint.
    """

    attribution: Attribution | None
    pfa: float
    obstacle: Obstacle | None = None
    recognisable: bool = True
    testable: bool = True
    sharing: Mapping[int, Sharing] = field(default_factory=dict)
    pooled: Pooled | None = None
    stolen: Mapping[int, float] = field(default_factory=dict)
    doubt: Doubt | None = None
    misfit: Misfit | None = None
    triangle: Triangle | None = None
    loudest_control: float = 0.0
    loudest_candidate: float = 0.0
    scores: EchoScores | None = None
    aside: np.ndarray | None = None
    echoes: np.ndarray | None = None
    piece: Box | None = None
    planted_share: PlantedShare | None = None
    likelihood_ratio: LikelihoodRatio | None = None
    caught: float | None = None
    reach: Reach | None = None
    linked: tuple[str, ...] = ()

    @property
    def p_value(self) -> float:
        """The one that decides. A photo that could not be tested is accused at no rate."""
        return 1.0 if self.pooled is None else self.pooled.p_value

    @property
    def excess(self) -> bool:
        """Whether it follows the public photos more than the false-alarm rate allows."""
        return self.p_value <= self.pfa

    @property
    def planted(self) -> bool:
        """Whether there is an excess, and a planting explains it."""
        return self.excess and self.doubt is None

    @property
    def matched(self) -> bool:
        """Whether the camera's fingerprint was found."""
        return self.attribution is not None and self.attribution.matched

    @property
    def partly_tested(self) -> bool:
        """Whether a theft from too many of the unsorted photos would have escaped."""
        return self.reach is not None and self.reach.stolen < self.reach.candidates

    @property
    def copied(self) -> list[int]:
        """The photos whose pixels are in this one, and may have brought the fingerprint with them."""
        return [index for index, cause in self.sharing.items() if cause in ("copy", "piece")]
