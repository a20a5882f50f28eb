"""Turn the echo statistics into p-values that the stand-ins, which are genuine, bear out."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from sensorprint.detect.echo.statistics import SMALLEST_P, EchoScores, t_to_normal

# The shares of the false-alarm rate that the two statistics, and the search for a planted piece, may spend.
BROAD_SHARE = 0.7
SHARP_SHARE = 0.27
PIECE_SHARE = 0.03
# The model's own claim, a spread of 1, counts as this many stand-ins.
MODEL_WEIGHT = 10
# The highest score of the stand-ins must have at least this chance under their tail.
HIGHEST_CHANCE = 0.1
# A large camera's stand-ins are a draw of 200. With one standard error, one draw in twenty would leave the
# rate a quarter above the stated one. This is a second one.
DRAW_MARGIN = 200**-0.5
# A slope within this many standard errors of 0 is taken for chance.
TREND_SIGMAS = 2.0


@dataclass(frozen=True)
class Tail:
    """Student's t, fitted to the scores that the stand-ins got under the model.

    A score is standard normal under the model, or Student's t where its degrees of freedom are given.
    `margin` allows for the error of the level that the model gives every score. The stand-ins cannot show
    that error, since the model was fitted to them, and it stays the same for all photos of one enrolment.
    """

    mean: float
    spread: float
    dof: float
    margin: float

    @classmethod
    def fit(
        cls, scores: np.ndarray, *, stand_ins: int, dof: np.ndarray | float = np.inf, more: float = 0.0
    ) -> "Tail":
        """To the scores of so many stand-ins. The margin gets so much `more` than one standard error."""
        scores, count = scores / _t_spread(dof), len(scores)
        mean, variance = max(float(scores.mean()), 0.0), float(scores.var(ddof=1))
        blended = (MODEL_WEIGHT + (count - 1) * variance) / (MODEL_WEIGHT + count - 1)
        # Variance beyond the model's is known from the stand-ins alone, so it gets one standard error more.
        bound = max(variance, blended) + max(variance - 1, 0) * np.sqrt(2 / stand_ins)
        # However heavy the real tail, a score that a stand-in reached must not look rare.
        rare = -scipy.special.stdtrit(np.median(dof), HIGHEST_CHANCE / count) / _t_spread(np.median(dof))
        spread = max(np.sqrt(bound), (scores.max() - mean) / rare)
        return cls(mean, float(spread), stand_ins - 1 + MODEL_WEIGHT, stand_ins**-0.5 + more)

    def p_value(self, score: np.ndarray | float, *, strength: float = 1.0, dof: float = np.inf) -> np.ndarray:
        """Eq. E10: the larger of the model's tail and the stand-ins', each moved out by the margin.

        Spread beyond the model's comes from the fingerprint, so it grows for a photo that has more of it.
        """
        spread = np.sqrt(self.spread**2 + max(self.spread**2 - 1, 0) * max(strength**2 - 1, 0))
        # The errors of the photo's σ̂ and of the stand-ins' spread add up.
        both = 1 / (1 / dof + 1 / self.dof)
        checked = scipy.special.stdtr(both, self.margin - (score - self.mean * _t_spread(dof)) / spread)
        return np.maximum(np.maximum(scipy.special.stdtr(dof, self.margin - score), checked), SMALLEST_P)


@dataclass(frozen=True)
class Trend:
    """How much higher the stand-ins score for each unit of strength below their mean, the `centre`.

    Patterns too faint for the model differ a little between controls and candidates, and go with the gain
    and texture that also weaken a fingerprint. Photos with a low PCE still score a little higher, by
    selection: the reference photos are controls too, so chance that lowers the PCE also raises eq. E6.
    """

    slope: float
    centre: float

    @classmethod
    def fit(cls, scores: np.ndarray, strengths: np.ndarray) -> "Trend":
        weakness = strengths.mean() - strengths
        energy = weakness @ weakness + 1e-30
        slope = weakness @ scores / energy
        error = np.var(scores - slope * weakness, ddof=2) / energy
        beyond_chance = slope > 0 and slope**2 > TREND_SIGMAS**2 * error
        return cls(float(slope - error / slope) if beyond_chance else 0.0, float(strengths.mean()))

    def lift(self, strength: np.ndarray | float) -> np.ndarray:
        """Eq. E11: what is taken off the score of a photo with a weak fingerprint."""
        return self.slope * np.maximum(self.centre - np.maximum(strength, 0), 0)


@dataclass(frozen=True)
class Tails:
    """The stand-ins' tails for the broad statistic, the sharp one and single candidates, and two trends."""

    broad: Tail
    sharp: Tail
    single: Tail
    broad_trend: Trend
    sharp_trend: Trend

    @classmethod
    def fit(cls, echoes: list[EchoScores]) -> "Tails":
        fit = partial(Tail.fit, stand_ins=len(echoes))
        broad, sharp, dof, overall = np.array([(e.broad, e.sharp, e.broad_dof, e.overall) for e in echoes]).T
        singles = np.concatenate([t_to_normal(echo.single[echo.single != 0], echo.dof) for echo in echoes])
        trends = Trend.fit(broad, overall), Trend.fit(sharp, overall)
        broad, sharp = broad - trends[0].lift(overall), sharp - trends[1].lift(overall)
        return cls(fit(broad, dof=dof, more=DRAW_MARGIN), fit(sharp, more=DRAW_MARGIN), fit(singles), *trends)

    def p_value(self, echo: EchoScores) -> float:
        """The p-value that decides."""
        sharp = echo.sharp - self.sharp_trend.lift(echo.overall)
        sharp_p = self.sharp.p_value(sharp, strength=echo.strength)
        if echo.group is not None:
            return min(float(sharp_p) / (1 - PIECE_SHARE), 1.0)
        return combine(float(self._broad(echo, echo.broad)), float(sharp_p))

    def broad_p_value(self, echo: EchoScores, broad: np.ndarray) -> np.ndarray:
        """What the p-value would be at most, had the photo these values of the broad statistic."""
        return np.minimum(self._broad(echo, broad) / BROAD_SHARE, 1.0)

    def _broad(self, echo: EchoScores, broad: np.ndarray | float) -> np.ndarray:
        level = broad - self.broad_trend.lift(echo.overall)
        return self.broad.p_value(level, strength=echo.exposure, dof=echo.broad_dof)

    def adjusted(self, echo: EchoScores, candidates: int) -> np.ndarray:
        """Each candidate's own p-value, times the number of candidates (Bonferroni)."""
        own = self.single.p_value(t_to_normal(echo.single, echo.dof), strength=echo.strength)
        return np.minimum(own * candidates, 1.0)


def model_p_value(echo: EchoScores) -> float:
    """The p-value without the stand-ins' check."""
    if echo.group is not None:
        return float(scipy.special.ndtr(-echo.sharp))
    broad = max(float(scipy.special.stdtr(echo.broad_dof, -echo.broad)), SMALLEST_P)
    return combine(broad, float(scipy.special.ndtr(-echo.sharp)))


def combine(broad: float, sharp: float) -> float:
    """Eq. E9, weighted Šidák: exact for independent p-values, and safe for positively dependent ones."""
    broad, sharp = min(broad, 1 - 1e-12), min(sharp, 1 - 1e-12)
    return float(-np.expm1(max(np.log1p(-broad) / BROAD_SHARE, np.log1p(-sharp) / SHARP_SHARE)))


def _t_spread(dof: np.ndarray | float) -> np.ndarray:
    """The standard deviation of Student's t. Below 4 degrees of freedom no sample would show it."""
    return 1 / np.sqrt(1 - 2 / np.maximum(dof, 4))
