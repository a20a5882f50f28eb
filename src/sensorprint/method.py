"""The method: the denoiser and the constants that decide, and what names them in a result.

A constant of one inner step stands beside its equation instead. The digest covers those too.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

from sensorprint._version import method_digest
from sensorprint.noise.denoising import Denoiser, Wavelet


@dataclass(frozen=True)
class Method:
    """All that a step of enrolment or examination is told of the method. docs/method.md has the reasons.

    Attributes:
        pce_decisive: A photo with this PCE matches. No search accepts less.
        pce_floor: This one suffices if the photo's ρ is as high as that of the camera's own photos. PCE is
            the square of a z-score, so five standard deviations keep strangers out however low that is.
        genuine_pass_rate: The share of the camera's own photos that reach the threshold on ρ.
        false_match_chance: That of one whole search, if chance correlations are normally distributed.
        most_stand_ins: So many enrolled photos at most are examined as if they were questioned.
        folds: Each of them is scored by a model that was fitted without its share of them, one in so many.
        suspect_t: A public photo whose echo is this loud is worth a look at its pixels.
        least_explained, most_explained: The fingerprint that a planting would bring with an excess must lie
            within these multiples of the one that is there.
        misfit_sigmas: A photo does not fit if one comparison with genuine photos is off by so many standard
            deviations. The 18 comparisons together then lose at most 1.25% of the genuine ones.
        borderline_score, borderline_rho: How far storage in 4 bits can move the deciding normal score, and
            the threshold on ρ as a share of itself.
    """

    denoiser: Denoiser = Wavelet()  # noqa: RUF009 (it is frozen)
    pce_decisive: float = 60.0
    pce_floor: float = 25.0
    genuine_pass_rate: float = 0.9
    false_match_chance: float = 1e-9
    most_stand_ins: int = 200
    folds: int = 5
    suspect_t: float = 4.5
    least_explained: float = 0.15
    most_explained: float = 2.5
    misfit_sigmas: float = 3.2
    borderline_score: float = 0.75
    borderline_rho: float = 0.02

    @property
    def digest(self) -> str:
        """Names this method and the code that runs it. What another digest computed is not used."""
        if self == METHOD:
            return method_digest()
        return hashlib.sha256(f"{method_digest()} {self!r}".encode()).hexdigest()

    @property
    def settings(self) -> dict[str, Any]:
        """The method as results and reports list it."""
        return {"method_digest": self.digest, **vars(self), "denoiser": repr(self.denoiser)}


METHOD = Method()
"""The one that every command uses."""
