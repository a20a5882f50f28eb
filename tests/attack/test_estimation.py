from itertools import combinations

import numpy as np
import pytest

from sensorprint.attack import Attack, estimate, estimates
from sensorprint.errors import UsageError
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.noise.planes import to_planes
from sensorprint.runtime.executor import Threads
from tests.noise.plain import wavelet_residual

PHOTOS = [SimulatedCamera((70, 100), seed=1).photo(index * 20) for index in range(19)]


def equation_1(photos):
    planes = [to_planes(photo) for photo in photos]
    return sum(wavelet_residual(each) * each for each in planes) / sum(each**2 for each in planes)


def subsets_used(result, photos, size, side):
    """The one subset of `size` photos that explains each block."""
    options = {
        subset: equation_1([photos[i] for i in subset]) for subset in combinations(range(len(photos)), size)
    }
    used = []
    for y in range(0, result.shape[1], side):
        for x in range(0, result.shape[2], side):
            block = np.s_[:, y : y + side, x : x + side]
            (subset,) = (
                key for key, value in options.items() if np.allclose(value[block], result[block], atol=1e-6)
            )
            used.append(subset)
    return used


def noisy(level, spread, seed):
    return np.random.default_rng(seed).normal(level, spread, (64, 96)).round().astype(np.uint8)


def test_running_sums_give_equation_1_for_every_count_with_saturated_pixels():
    photos = [np.full((70, 100, 3), 255, np.uint8), *PHOTOS]
    for count, result in zip((2, 9, 20), estimates(photos, (2, 9, 20), run=Threads(2).map), strict=True):
        assert np.allclose(result, equation_1(photos[:count]), atol=1e-6)


def test_a_grey_stolen_photo_counts_in_every_channel():
    grey = PHOTOS[0][:, :, 1]
    assert np.allclose(estimate([grey, PHOTOS[1]]), equation_1([np.dstack([grey] * 3), PHOTOS[1]]), atol=1e-6)


def test_each_dispersed_block_has_its_own_subset():
    result = estimate(PHOTOS[:5], attack=Attack("dispersed", subset=2), rng=1)
    assert len(set(subsets_used(result, PHOTOS[:5], 2, 32))) > 3
    assert np.array_equal(result, estimate(PHOTOS[:5], attack=Attack("dispersed", subset=2), rng=1))
    assert not np.array_equal(result, estimate(PHOTOS[:5], attack=Attack("dispersed", subset=2), rng=2))


def test_low_variance_takes_the_flattest_blocks_of_usable_luminance():
    photos = [noisy(20, 1, 0), noisy(100, 9, 1), noisy(235, 1, 2), noisy(100, 2, 3), noisy(100, 4, 4)]
    photos[3][:16, :16] = noisy(100, 20, 5)[:16, :16]
    used = subsets_used(estimate(photos, attack=Attack("low-variance", subset=2)), photos, 2, 16)
    assert used == [(1, 4)] + [(3, 4)] * 23


def test_a_shortlist_is_drawn_from_at_random():
    photos = [noisy(100, spread, spread) for spread in (16, 2, 4, 8)]
    result = estimate(photos, attack=Attack("low-variance", subset=2, shortlist=3))
    assert set(subsets_used(result, photos, 2, 16)) == {(1, 2), (1, 3), (2, 3)}


def test_blocks_of_varied_sides_cover_the_frame_off_any_one_grid():
    photos = [noisy(100, 3, seed) for seed in range(4)]
    result = estimate(photos, attack=Attack("dispersed", subset=1, block=(8, 12)), rng=1)
    owners = np.array([np.isclose(result, equation_1([photo]), atol=1e-8)[0] for photo in photos])
    assert owners.any(axis=0).all()
    changes = np.flatnonzero(np.diff(owners.argmax(axis=0), axis=1).astype(bool).mean(axis=0) > 0.1) + 1
    assert {8, 12} <= set(np.diff(changes))


@pytest.mark.parametrize(
    "call",
    [
        lambda: Attack("paste"),
        lambda: Attack("copy", subset=3),
        lambda: Attack("dispersed", shortlist=3),
        lambda: Attack("dispersed", block=(0,)),
        lambda: Attack("low-variance", subset=4, shortlist=3),
        lambda: estimate([]),
        lambda: estimate([PHOTOS[0], PHOTOS[1][:50]]),
        lambda: next(estimates(PHOTOS, (4, 99))),
    ],
)
def test_impossible_attacks_are_refused(call):
    with pytest.raises(UsageError):
        call()
