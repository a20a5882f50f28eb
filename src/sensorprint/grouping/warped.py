"""Photos that the camera warped agree with no other as they lie. Look for them in the largest groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sensorprint.attribution.groups import Group, one_sensor
from sensorprint.attribution.scores import pce
from sensorprint.grouping.tokens import Token
from sensorprint.kernels.resampling import halve
from sensorprint.locate.warp_search import CoarseSearch, has_room_for_a_warp
from sensorprint.method import Method
from sensorprint.noise.denoising import clean
from sensorprint.runtime.executor import Work
from sensorprint.store.storage import Storage

# A search takes as long as reading a photo, so only so many groups of each frame are searched in.
MOST_HOSTS = 4
# What a warp does not raise by this factor was there as the photos lay, and has been weighed already.
WARP_GAIN = 2.0


def join_warped(
    groups: list[Group], tokens: Sequence[Token], storage: Storage, method: Method, work: Work
) -> list[np.ndarray]:
    """The members of each of `groups`, the largest first, once those that a warp brings together are one."""
    joined: list[np.ndarray] = []
    searchable = has_room_for_a_warp(tokens[0].region)
    while searchable and len(groups) > 1 and len(groups[0]) > 1 and len(joined) < MOST_HOSTS:
        host, *guests = groups
        found = list(
            work.local.map("Looking for warped photos", _Host(host, tokens, storage, method).holds, guests)
        )
        fates = list(zip(guests, found, strict=True))
        joined.append(np.concatenate([host.members, *(guest.members for guest, held in fates if held)]))
        groups = [guest for guest, held in fates if not held]
    return joined + [group.members for group in groups]


@dataclass(frozen=True, eq=False)
class _Host:
    group: Group
    tokens: Sequence[Token]
    storage: Storage
    method: Method

    def holds(self, guest: Group) -> bool:
        """Whether the guest shows this group's noise under a warp, as strongly as one sensor would."""
        mean, turns = self._mean(guest), self.tokens[0].turns
        for step in range(turns):
            plane = np.ascontiguousarray(np.rot90(mean, step * 4 // turns))
            found = self._search.find(plane)
            if found.margin >= 0 and found.search.score >= WARP_GAIN * pce(plane, self._search.plane):
                cross = math.sqrt(found.search.score) * plane.std() * self._search.plane.std()
                return one_sensor(cross * self._scale, self.group, guest)
        return False

    @cached_property
    def _search(self) -> CoarseSearch:
        return CoarseSearch(self._mean(self.group), self.tokens[0].region, (0.0, 0.0), self.method)

    @cached_property
    def _scale(self) -> float:
        """What turns a score at the search's resolution into one at the tokens'."""
        if self.tokens[0].halved:
            return 1.0
        part = partial(replace, self.group)
        first, second = (
            self._mean(part(members=self.group.members[half::2], steps=self.group.steps[half::2]))
            for half in (0, 1)
        )
        return self.group.within / max(float(np.mean(first * second)) * math.sqrt(first.size), 1.0)

    def _mean(self, group: Group) -> np.ndarray:
        """The mean noise of a group's photos, at half the resolution of their pixels."""
        members, steps = group.voices()
        planes = (
            self.tokens[index].plane(self.storage, step) for index, step in zip(members, steps, strict=True)
        )
        mean = np.ascontiguousarray(sum(planes) / np.float32(len(members)))
        # Halving takes the mean of four values, and so half of the noise's spread.
        return mean if self.tokens[0].halved else 2 * clean(halve(mean))
