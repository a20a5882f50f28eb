"""Poor photos join their camera together, and other units' photos do not."""

import numpy as np
import pytest

from sensorprint import SimulatedCamera, group
from sensorprint.attribution.groups import merge
from sensorprint.grouping.faint import faint_members

GOOD, POOR, SCORE, SAMPLES = 30, 30, 30.0, 10**6


def taken_in(strengths, units, shared, seed=0):
    """The faint members of GOOD photos of unit 0, among further ones. Units share this much of the SCORE."""
    strengths, units = np.append(np.ones(GOOD), strengths), np.append(np.zeros(GOOD), units)
    count, rng = len(units), np.random.default_rng(seed)
    expected = SCORE * np.outer(strengths, strengths) * np.where(units[:, None] == units, 1, shared)
    turned = rng.integers(2, size=count)
    chance = np.triu(rng.standard_normal((2, count, count)), 1)
    scores = chance + chance.transpose(0, 2, 1)
    scores += [expected * (turned[:, None] ^ turned == step) for step in (0, 1)]
    groups = merge(scores, np.zeros((count, count), bool), SAMPLES, np.ones(count))
    assert sorted(groups[0].members) == list(range(GOOD))
    found = faint_members(groups, scores, SAMPLES, np.ones(count))
    return {index - GOOD for members in found.values() for index in members}


def test_poor_photos_join_in_any_turn_but_carry_no_fainter_stranger_in():
    strengths, units = [0.2] * POOR + [1.0, 0.5, 0.2], [0] * POOR + [1, 2, 2]
    assert taken_in(strengths, units, shared=0.08) == set(range(POOR))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("strength", "units", "shared"),
    [(0.22, [1] * POOR, 0.35), (1.0, range(1, 21), 0.08), (1.0, [1, 2], 0.15), (1.0, [1], 0.2)],
    ids=["poor photos of one", "one photo each of many", "of two", "of one"],
)
def test_other_units_that_agree_as_faintly_stay_out(strength, units, shared, seed):
    assert taken_in([strength] * len(units), units, shared, seed) == set()


def test_noisy_photos_join_the_good_ones_of_their_camera_only():
    own, other = (SimulatedCamera((192, 256), seed=seed, channels=1, prnu=0.04) for seed in (1, 2))
    rng = np.random.default_rng(0)

    def noisy(photo):
        return np.clip(photo + rng.normal(0, 11, photo.shape), 0, 255).astype(np.uint8)

    poor = [noisy(camera.flat(n)) for camera, count in ((own, 30), (other, 3)) for n in range(20, 20 + count)]
    grouping = group([*map(own.flat, range(12)), *poor])
    assert [result.group for result in grouping.results] == [1] * 42 + [None] * 3
    assert np.median(grouping.similarity[:12, 12:42]) < np.median(grouping.similarity[:12, :12]) / 4
