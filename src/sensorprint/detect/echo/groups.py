"""The echo test where nobody knows which photos were published: is there a loud group among the rest?

The loudest photos are tested as candidates, with all others as their controls. A group of k among m was
chosen by looking, so it pays for every group of its size that could have been chosen (Bonferroni).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sensorprint.detect.echo.model import CONTROL_OUTLIER, EchoModel
from sensorprint.detect.echo.statistics import (
    Among,
    EchoScores,
    broad_test,
    echo_tests,
    fit_controls,
    normal_score,
)

# A group may hold more than half of the photos only if so many controls are known to be unpublished.
FEWEST_CONTROLS = 5
# The first fit takes this share of the candidates for unstolen: the quietest.
_QUIET = 0.55
# A group begins at each of these excesses, in standard deviations; and the smallest are always tried.
_LOUD, _SMALLEST = (1.5, 2.2, 3.0, 4.0, 6.0, 10.0), (1, 2, 3, 4)
# The share of the false-alarm rate that goes to each group which is named beforehand.
_NAMED_SHARE = 0.2


class Masks(NamedTuple):
    """The `controls` that no forger had, the `candidates`, and those of them known to be `public`."""

    controls: np.ndarray
    candidates: np.ndarray
    public: np.ndarray

    @property
    def largest(self) -> int:
        """The most photos that a group may hold."""
        count, controls = int(self.candidates.sum()), int(self.controls.sum())
        return count if controls >= FEWEST_CONTROLS else min((count + controls) // 2, count)


def group_test(model: EchoModel, echoes: np.ndarray, masks: Masks) -> EchoScores:
    """Test one photo's m echoes. The `sharp` score of the result is that of its `group`."""
    levels, everyone = echoes / model.scale, masks.controls | masks.candidates
    ratios = np.divide(levels, model.amplitude, out=np.zeros(len(levels)), where=model.amplitude != 0)
    group = masks.candidates & (ratios > np.quantile(ratios[masks.candidates], _QUIET))
    named = [each for each in (masks.candidates, masks.public) if 0 < each.sum() <= masks.largest]
    # The second round ranks the photos by a fit that the first round's group no longer pulls at.
    for _ in range(2):
        groups = np.array([*named, *_loudest(model, levels, everyone & ~group, masks)])
        chances = _chances(model, levels, groups, masks) + _prices(groups, len(named), masks)
        group = groups[chances.argmin()]
    (scores,) = echo_tests(_against(model, everyone & ~group, masks), echoes[None], everyone & ~group, group)
    # All that chance gives more often than not counts alike.
    score = max(float(normal_score(np.exp(min(chances.min(), 0)))), 0.0)
    # The fit leaves out whatever is far too loud, so the cheapest group need not hold all of those.
    group = group | masks.candidates & (scores.every >= CONTROL_OUTLIER)
    return replace(scores, sharp=score, single=scores.every * masks.candidates, group=group)


def _loudest(model: EchoModel, levels: np.ndarray, rest: np.ndarray, masks: Masks) -> list[np.ndarray]:
    """Groups of the candidates with the greatest excess over a fit to the `rest`."""
    fit = fit_controls(model, levels[None], rest[None])
    (excess,) = fit.excess(
        levels[None], Among(np.ones((1, len(levels)), bool)).design(model, fit.pattern_spread)
    )
    excess = np.where(masks.candidates, excess, -np.inf)
    ranks = np.argsort(np.argsort(-excess, kind="stable"))
    sizes = np.clip([*_SMALLEST, *(np.sum(excess > bar) for bar in _LOUD)], 1, masks.largest)
    return [ranks < size for size in np.unique(sizes)]


def _chances(model: EchoModel, levels: np.ndarray, groups: np.ndarray, masks: Masks) -> np.ndarray:
    """The logarithm of each group's p-value, had it been named beforehand."""
    rests = (masks.controls | masks.candidates) & ~groups
    gaps = np.array([_against(model, rest, masks).gap for rest in rests])
    broad, dof = broad_test(model, np.broadcast_to(levels, groups.shape), rests, groups, gaps)
    return np.log(np.maximum(scipy.special.stdtr(dof, -broad), 1e-300))


def _prices(groups: np.ndarray, named: int, masks: Masks) -> np.ndarray:
    """Eq. G1: the logarithm of each p-value's factor. Size k gets a share in proportion to 1/k."""
    count, sizes = masks.candidates.sum(), groups.sum(axis=1)
    ways = -scipy.special.betaln(count - sizes + 1, sizes + 1) - np.log(count + 1)
    shares = (1 - named * _NAMED_SHARE) / (sizes * np.sum(1 / np.arange(1, masks.largest + 1)))
    return np.where(np.arange(len(groups)) < named, -np.log(_NAMED_SHARE), ways - np.log(shares))


def _against(model: EchoModel, rest: np.ndarray, masks: Masks) -> EchoModel:
    """The gap between periods counts only as far as the `rest` are controls, and not photos of the album."""
    return replace(model, gap=model.gap * np.sum(rest & masks.controls) / rest.sum())
