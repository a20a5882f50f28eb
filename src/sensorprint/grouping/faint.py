"""A photo that agrees only faintly with a group is a poor one of its sensor, or a good one of another unit.

Alone it cannot tell which. Several can, as any two groups do: poor photos agree still less with each other,
and another unit's agree better. But no two poor photos score enough to begin a group of their own. So here
those that a group has singled out are tested together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorprint.attribution.agreement import NO_AGREEMENT
from sensorprint.attribution.groups import GROUP_SHARE, Group, between, one_sensor, significant, widened


def faint_members(
    groups: Sequence[Group], scores: np.ndarray, samples: int, spreads: np.ndarray
) -> dict[int, list[int]]:
    """The lone photos that belong to one of the `groups` after all, by that group's first member.

    The other arguments are those of `merge`.
    """
    lone = np.array([group.members[0] for group in groups if len(group) == 1], int)
    hosts = [group for group in groups if group.varied]
    if not hosts or len(lone) < 2:
        return {}
    album = _Album(scores, samples, widened(scores, spreads))
    agreement = np.stack([album.agreement(host, lone) for host in hosts])
    steps, best = agreement.argmax(axis=1), agreement.max(axis=1)
    chosen = np.where(best.max(axis=0) >= 1, best.argmax(axis=0), -1)
    found = {}
    for number, host in enumerate(hosts):
        own = chosen == number
        faint = album.as_group(Group(lone[own], steps[number, own]), host)
        if faint and one_sensor(float(np.median(between(scores, host, faint))), host, faint):
            found[int(host.members[0])] = faint.members.tolist()
    return found


@dataclass(frozen=True, eq=False)
class _Album:
    scores: np.ndarray
    samples: int
    spreads: np.ndarray

    def agreement(self, host: Group, photos: np.ndarray) -> np.ndarray:
        """Turns × photos: the score of each with the host's sum, over the score that is significant."""
        turned = (Group(photos, np.full(len(photos), step)) for step in range(len(self.scores)))
        sums = np.stack([between(self.scores, host, each).sum(axis=0) for each in turned])
        bar = significant(self.scores, self.spreads[host.members].mean() * self.spreads[photos])
        return sums / (math.sqrt(host.energy) * bar)

    def as_group(self, faint: Group, host: Group) -> Group | None:
        """Those of the `faint` photos that agree with each other, and about equally with the host."""
        while len(faint) > 1:
            among, spreads = between(self.scores, faint, faint), self.spreads[faint.members]
            np.fill_diagonal(among, 0)
            sums, others = among.sum(axis=0), len(faint) - 1
            energies = others + np.maximum(sums.sum() - 2 * sums, 0) / math.sqrt(self.samples)
            cross = np.median(between(self.scores, host, faint), axis=0)
            # Poor photos must not carry in a stranger that is fainter still.
            kept = sums >= NO_AGREEMENT * np.sqrt(energies * spreads.mean() * spreads)
            kept &= cross >= GROUP_SHARE * np.median(cross)
            if kept.all():
                return replace(faint, within=float(sums.mean()) / others, varied=True)
            faint = Group(faint.members[kept], faint.steps[kept])
        return None
