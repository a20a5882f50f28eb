"""What the camera's own trial forgeries show of a forgery, and so what a photo's figures mean."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from sensorprint.detect.echo.statistics import EchoScores, normal_score
from sensorprint.detect.extent.fit import Balance, Excess, Fit, combined, scatter
from sensorprint.detect.records.enrolled import Calibration
from sensorprint.detect.records.findings import LikelihoodRatio, PlantedShare

TRIAL_QUALITIES = (100, 95, 85, 75)
# A real forger's photos, filter and picture differ from the trials' by at least this share.
LEAST_TRIAL_ERROR = 0.16
# So much of the chance goes to a forgery unlike any trial, whose score may lie anywhere up to the second.
UNLIKE_SHARE, UNLIKE_SCORE = 0.05, 8.0
_INTERVAL = 1.96
_QUANTILES = (np.arange(15) + 0.5) / 15


class TrialScores(NamedTuple):
    """A trial forgery: the JPEG quality that it was saved at, or 100, and what the two measures gave."""

    quality: int
    excess: Excess
    scores: EchoScores


@dataclass(frozen=True)
class Course:
    """A figure of the trials at each of the `TRIAL_QUALITIES`. Those of JPEG are smoothed by a line."""

    values: tuple[float, ...]

    @classmethod
    def fit(cls, values: list[float]) -> "Course":
        (lossless, *others), qualities = values, TRIAL_QUALITIES[1:]
        line = np.polyval(np.polyfit(qualities, others, 1), qualities)
        return cls((float(lossless), *np.maximum(line, 0.5 * np.mean(others)).tolist()))

    def at(self, quality: float) -> float:
        return float(np.interp(quality, TRIAL_QUALITIES[::-1], self.values[::-1]))


@dataclass(frozen=True)
class Baseline:
    """A camera's balances, and what its trial forgeries gave if they carried a clear fingerprint.

    Attributes:
        fit: How its genuine photos follow the pools.
        balance, scored: That of residuals, for the share; and that of noise scores, for pieces.
        ratio, ratio_error: A forgery's `Excess.ratio`, and its relative error.
        slope: A forgery's mean excess echo for each unit of strength.
        factors: Each trial's slope, over that for its quality.
    """

    fit: Fit
    balance: Balance
    scored: Balance
    ratio: Course | None = None
    ratio_error: float = 1.0
    slope: Course | None = None
    factors: tuple[float, ...] = ()

    @classmethod
    def of(cls, fit: Fit, balance: Balance, scored: Balance, trials: list[TrialScores]) -> "Baseline":
        """From a camera's trial forgeries. It may have none."""
        groups = [[trial for trial in trials if trial.quality == quality] for quality in TRIAL_QUALITIES]
        totals = [combined([trial.excess for trial in group]) for group in groups]
        strengths = [sum(trial.scores.strength for trial in group) for group in groups]
        if not all(total.clear and total.ratio > 0 for total in totals) or min(strengths) <= 0:
            return cls(fit, balance, scored)
        ratio = Course.fit([total.ratio for total in totals])
        clear = [(trial.excess, ratio.at(trial.quality)) for trial in trials if trial.excess.clear]
        errors = np.array([each.error(usual, balance.ratio) / usual for each, usual in clear])
        beyond = scatter(np.array([each.ratio / usual - 1 for each, usual in clear]), errors)
        chance = float(np.mean([total.error(total.ratio, balance.ratio) / total.ratio for total in totals]))
        error = float(np.linalg.norm([beyond, chance, LEAST_TRIAL_ERROR]))

        lifts = [sum(trial.scores.lift for trial in group) for group in groups]
        if min(lifts) <= 0:
            return cls(fit, balance, scored, ratio, error)
        slope = Course.fit(np.divide(lifts, strengths).tolist())
        # A trial that came out weak by chance must not pass for one that is easily caught.
        least = 0.5 * sum(strengths) / len(trials)
        factors = [
            each.scores.lift / max(each.scores.strength, least) / slope.at(each.quality) for each in trials
        ]
        return cls(fit, balance, scored, ratio, error, slope, tuple(np.maximum(factors, 0).tolist()))

    def share(self, found: Excess, quality: float) -> PlantedShare | None:
        """Eq. X3. None unless the photo and the trials both show a fingerprint."""
        if self.ratio is None or not found.clear:
            return None
        full = self.ratio.at(quality)
        estimate = found.ratio / full
        likely = float(np.clip(estimate, 0, 1))
        chance = found.error(max(found.ratio, 0), self.balance.ratio) / full

        def reach(share: float) -> float:
            errors = chance, self.balance.error / full * max(1 - share, 0.5), share * self.ratio_error
            return _INTERVAL * float(np.linalg.norm(errors))

        # The error grows with the true share, so the upper end has that of a share as large as it may be.
        upper = reach(max(min(likely + reach(likely), 1), estimate))
        return PlantedShare(estimate, estimate - reach(max(estimate, 0)), estimate + upper)

    def _forged(self, scores: EchoScores, quality: float) -> np.ndarray:
        """The broad statistic that each trial would have had, with this photo's fingerprint and noise."""
        slope = self.slope.at(quality) if self.slope else 0.0
        return slope * np.array(self.factors) * max(scores.strength, 0) * scores.sensitivity

    def lift(self, scores: EchoScores, quality: float) -> float:
        """The mean excess echo that nine trials in ten would exceed, with this photo's strength."""
        weak = float(np.quantile(self.factors, 0.1)) * self.slope.at(quality) if self.slope else 0.0
        return weak * max(scores.strength, 0)

    def caught(
        self, calibration: Calibration, scores: EchoScores, quality: float, pfa: float
    ) -> float | None:
        """Eq. X5: how often a forgery strong enough to explain this fingerprint would be caught."""
        if self.slope is None:
            return None
        broad = self._forged(scores, quality)[:, None] + scipy.special.ndtri(_QUANTILES)
        return float(np.mean(calibration.tails.broad_p_value(scores, broad) <= pfa))

    def likelihood_ratio(
        self, calibration: Calibration, scores: EchoScores, quality: float, score: float
    ) -> LikelihoodRatio | None:
        """Eq. X6, for a photo whose deciding p-value has the normal `score`."""
        if self.slope is None:
            return None
        centre, spread = np.mean(calibration.scores), max(np.std(calibration.scores), 1.0)
        forged = normal_score(calibration.tails.broad_p_value(scores, self._forged(scores, quality)))
        means = np.append(np.maximum(forged - centre, 0) / spread, np.linspace(0, UNLIKE_SCORE, 17))
        count = len(self.factors)
        chances = np.append(np.full(count, (1 - UNLIKE_SHARE) / count), np.full(17, UNLIKE_SHARE / 17))
        value = np.logaddexp.reduce(np.log(chances) + means * (score - centre) / spread - means**2 / 2)
        lowest, highest = 1 / count, float(len(calibration.scores))
        if np.log(lowest) < value < np.log(highest):
            return LikelihoodRatio(float(np.exp(value)), bounded=False)
        return LikelihoodRatio(highest if value > 0 else lowest, bounded=True)
