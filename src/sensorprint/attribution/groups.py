"""Merge photos into groups, each of one sensor, from the scores of their pairs.

A score is a correlation in standard deviations of chance. Large groups of two units of one model correlate
significantly, so significance alone must not merge: the photos of one group must also agree with those of
the other about as well as each group's do among themselves. SciPy's linkage cannot apply these tests, since
they depend on the groups so far and on their turns.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

# The chance that any two unrelated photos of an album are merged.
MERGE_CHANCE = 1e-3
LEAST_MERGE_SCORE = 5.5
# Of the score that one sensor gives: the share that two groups need, and that a lone photo or scene does.
GROUP_SHARE, LONE_SHARE = 0.5, 0.25
# Photos of a single scene agree by more than their sensor, so that counts as no more than this score.
ONE_SCENE_SCORE = 12.0
# So many members speak for a group.
_VOICES = 48
# The scores of so many photos check their stated spreads, which count for as much as so many scores.
_CHECKED, _SPREAD_PRIOR = 300, 100


@dataclass(frozen=True, eq=False)
class Group:
    """Photos of one sensor.

    Attributes:
        members: Their indices.
        steps: How many steps of turn bring each onto the first.
        within: The typical score of two of them; 0 for a lone photo.
        varied: Whether that comes from photos of different scenes.
        energy: That of their sum, where each has 1.
    """

    members: np.ndarray
    steps: np.ndarray
    within: float = 0.0
    varied: bool = False
    energy: float = 1.0

    def __len__(self) -> int:
        return len(self.members)

    def voices(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices and steps of some members, spread evenly over all."""
        chosen = np.linspace(0, len(self) - 1, min(len(self), _VOICES)).round().astype(int)
        return self.members[chosen], self.steps[chosen]


def one_sensor(cross: float, first: Group, second: Group) -> bool:
    """Whether `cross`, the typical score of a photo of each group, is about what one sensor would give."""
    varied = [max(group.within, 0) for group in (first, second) if group.varied]
    if len(varied) == 2:
        return cross >= GROUP_SHARE * math.sqrt(varied[0] * varied[1])
    return cross >= LONE_SHARE * (varied[0] if varied else max(first.within, second.within))


def merge(scores: np.ndarray, same_scene: np.ndarray, samples: int, spreads: np.ndarray) -> list[Group]:
    """Every photo's group, the largest first, by average linkage.

    `scores[t, i, j]` is the score of photo i with photo j turned by t of `len(scores)` equal steps, from
    planes of so many `samples`. `same_scene` masks the pairs that show one scene, and `spreads` says for
    each photo how much wider than 1 its scores spread by chance.
    """
    state = _Merging(scores, same_scene, samples, widened(scores, spreads))
    chain = list(range(scores.shape[1]))
    while chain:
        first = chain[-1]
        mean, second, step = state.nearest(first)
        if second is None:
            chain.pop()
        elif state.nearest(second)[0] > mean:
            chain.append(second)
        else:
            state.try_to_join(first, second, step)
    return sorted(state.groups.values(), key=lambda group: (-len(group), group.members.min()))


def between(scores: np.ndarray, first: Group, second: Group) -> np.ndarray:
    """The score of each photo of one group with each of another, as their steps lay them."""
    return scores[(second.steps - first.steps[:, None]) % len(scores), first.members[:, None], second.members]


def significant(scores: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The score that counts in an album with these `scores`, where chance has such `variances`."""
    turns, count, _ = scores.shape
    tries = max(turns * count * (count - 1) / 2, 1)
    return np.maximum(-scipy.special.ndtri(MERGE_CHANCE / tries) * np.sqrt(variances), LEAST_MERGE_SCORE)


def widened(scores: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """The `spreads`, raised if the scores scatter more than they say. Those below zero are all by chance."""
    some = np.s_[:: math.ceil(len(spreads) / _CHECKED)]
    relative = scores[:, some, some] / np.sqrt(np.outer(spreads[some], spreads[some]))
    below = relative[np.triu(relative < 0, 1)]
    return spreads * math.sqrt(max((below @ below + _SPREAD_PRIOR) / (len(below) + _SPREAD_PRIOR), 1))


class _Merging:
    """The groups so far, each under the index of one member. `sums` adds up the scores between them."""

    def __init__(self, scores: np.ndarray, same_scene: np.ndarray, samples: int, spreads: np.ndarray) -> None:
        count = scores.shape[1]
        self.scores, self.same_scene, self.samples = scores, same_scene, samples
        self.sums = scores.astype(np.float32)
        self.groups = {index: Group(np.array([index]), np.zeros(1, int)) for index in range(count)}
        self.sizes, self.energies = np.ones(count), np.ones(count)
        self.spreads = spreads.astype(np.float64)
        self.alive = np.ones(count, bool)
        self.open = ~np.eye(count, dtype=bool)

    def nearest(self, index: int) -> tuple[float, int | None, int]:
        """The highest mean score with a group that agrees significantly, that group, and its step."""
        sums = self.sums[:, index].max(axis=0)
        bar = significant(self.scores, self.spreads[index] * self.spreads)
        eligible = self.open[index] & (sums >= bar * np.sqrt(self.energies[index] * self.energies))
        if not eligible.any():
            return -np.inf, None, 0
        means = np.where(eligible, sums / (self.sizes[index] * self.sizes), -np.inf)
        other = int(means.argmax())
        return float(means[other]), other, int(self.sums[:, index, other].argmax())

    def try_to_join(self, index: int, other: int, step: int) -> None:
        """Join two groups, or keep them apart until one of them has grown."""
        turns, first, second = len(self.sums), self.groups[index], self.groups[other]
        moved = Group(second.members, (second.steps + step) % turns)
        if not one_sensor(float(np.median(self._between(first, moved))), first, second):
            self.open[index, other] = self.open[other, index] = False
            return
        shared = float(self.sums[step, index, other]) / math.sqrt(self.samples)
        joined = Group(np.append(first.members, moved.members), np.append(first.steps, moved.steps))
        energy = first.energy + second.energy + 2 * shared
        self.groups[index] = Group(joined.members, joined.steps, *self._within(joined), energy)
        del self.groups[other]
        self.sums[:, index] += np.roll(self.sums[:, other], step, axis=0)
        self.sums[:, :, index] = self.sums[-np.arange(turns), index]
        self.spreads[index] = np.average(self.spreads[[index, other]], weights=(len(first), len(second)))
        self.sizes[index], self.energies[index], self.alive[other] = len(joined), energy, False
        self.open[other] = self.open[:, other] = False
        self.open[index] = self.open[:, index] = self.alive
        self.open[index, index] = False

    def _between(self, first: Group, second: Group) -> np.ndarray:
        return between(self.scores, Group(*first.voices()), Group(*second.voices()))

    def _within(self, group: Group) -> tuple[float, bool]:
        scores, (members, _) = self._between(group, group), group.voices()
        pairs = ~np.eye(len(members), dtype=bool)
        apart = pairs & ~self.same_scene[np.ix_(members, members)]
        if apart.any():
            return float(np.median(scores[apart])), True
        return min(float(np.median(scores[pairs])), ONE_SCENE_SCORE), False
