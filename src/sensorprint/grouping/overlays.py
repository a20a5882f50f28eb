"""Photos of several cameras agree if one overlay lies on them all. Take that out before a group stands."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sensorprint.attribution.groups import Group
from sensorprint.detect.content.grain import GRAIN_CORRELATION, has_grain
from sensorprint.grouping.tokens import Token
from sensorprint.noise.overlay import Votes
from sensorprint.store.storage import Storage


def cleared(group: Group, tokens: Sequence[Token], storage: Storage) -> dict[int, Token]:
    """The members' tokens without the overlay that they share, by their indices; none if there is none."""
    if len(group) < 2:
        return {}
    votes, shape, turns = Votes(), tokens[0].shape, tokens[0].turns
    for index, step in zip(*group.voices(), strict=True):
        votes.add(tokens[index].plane(storage, step))
    if not (overlay := votes.overlay()):
        return {}
    mask, members = overlay.pixels(shape), zip(group.members.tolist(), group.steps.tolist(), strict=True)
    return {
        index: tokens[index].without(np.rot90(mask, -step * 4 // turns), storage) for index, step in members
    }


def grainy(group: Group, shape: tuple[int, int], middle_of: Callable[[int], np.ndarray]) -> bool:
    """Whether a grain holds the group together. `middle_of` gives the pixels of the token with an index."""
    if group.within < GRAIN_CORRELATION * math.sqrt(math.prod(shape)):
        return False
    return has_grain(map(middle_of, group.members[group.steps == np.bincount(group.steps).argmax()].tolist()))


def dissolved(group: Group) -> Iterator[Group]:
    """Each member on its own."""
    return (Group(np.array([index]), np.zeros(1, int)) for index in group.members)
