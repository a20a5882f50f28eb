"""Turn the echo statistics into p-values that the stand-ins, which are genuine, bear out."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sensorprint.detect.echo.laws import SMALLEST_P, t_to_normal
from sensorprint.detect.echo.statistics import EchoScores

# The shares of the false-alarm rate that the two statistics may spend.
BROAD_SHARE = 0.7
SHARP_SHARE = 0.3
# The model's own claim, a spread of 1, counts as this many stand-ins.
MODEL_WEIGHT = 10


@dataclass(frozen=True)
class Tail:
    """Student's t, fitted to the normal scores that the stand-ins got under the model."""

    mean: float
    spread: float
    dof: float

    @classmethod
    def fit(cls, scores: np.ndarray, *, stand_ins: int) -> "Tail":
        count = len(scores)
        mean, variance = max(float(scores.mean()), 0.0), float(scores.var(ddof=1))
        blended = (MODEL_WEIGHT + (count - 1) * variance) / (MODEL_WEIGHT + count - 1)
        # However heavy the real tail, a score that a stand-in reached must not look rare.
        highest = (scores.max() - mean) / -special.ndtri(0.25 / count)
        spread = max(np.sqrt(max(variance, blended) * (1 + 1 / count)), highest)
        return cls(mean, float(spread), stand_ins - 1 + MODEL_WEIGHT)

    def p_value(self, score: np.ndarray | float, *, strength: float = 1.0) -> np.ndarray:
        """Eq. E10: the larger of the model's tail and the stand-ins'.

        Spread beyond the model's comes from the fingerprint, so it grows for a photo that has more of it.
        """
        spread = np.sqrt(self.spread**2 + max(self.spread**2 - 1, 0) * max(strength**2 - 1, 0))
        checked = special.stdtr(self.dof, (self.mean - score) / spread)
        return np.maximum(np.maximum(special.ndtr(-np.asarray(score)), checked), SMALLEST_P)


@dataclass(frozen=True)
class Tails:
    """The stand-ins' tails for the broad statistic, the sharp one, and single candidates."""

    broad: Tail
    sharp: Tail
    single: Tail

    @classmethod
    def fit(cls, echoes: list[EchoScores]) -> "Tails":
        singles = np.concatenate([t_to_normal(echo.single[echo.single != 0], echo.dof) for echo in echoes])
        scores = ([echo.broad for echo in echoes], [echo.sharp for echo in echoes], singles)
        return cls(*(Tail.fit(np.asarray(each), stand_ins=len(echoes)) for each in scores))

    def p_value(self, echo: EchoScores) -> float:
        """The p-value that decides."""
        return combine(
            float(self.broad.p_value(echo.broad, strength=echo.strength)),
            float(self.sharp.p_value(echo.sharp, strength=echo.strength)),
        )

    def adjusted(self, echo: EchoScores, candidates: int) -> np.ndarray:
        """Each candidate's own p-value, times the number of candidates (Bonferroni)."""
        own = self.single.p_value(t_to_normal(echo.single, echo.dof), strength=echo.strength)
        return np.minimum(own * candidates, 1.0)


def model_p_value(echo: EchoScores) -> float:
    """The p-value without the stand-ins' check."""
    return combine(float(special.ndtr(-echo.broad)), float(special.ndtr(-echo.sharp)))


def combine(broad: float, sharp: float) -> float:
    """Eq. E9, weighted Šidák: exact for independent p-values, and safe for positively dependent ones."""
    broad, sharp = min(broad, 1 - 1e-12), min(sharp, 1 - 1e-12)
    return float(-np.expm1(max(np.log1p(-broad) / BROAD_SHARE, np.log1p(-sharp) / SHARP_SHARE)))
