import numpy as np
import pytest

from sensorprint.attack import estimate, plant, psnr, saved
from sensorprint.attack.forger import AttributionTest
from sensorprint.attack.strength import alpha_for_psnr, smallest_alpha
from sensorprint.errors import UsageError
from sensorprint.lab.simulator import SimulatedCamera
from tests.noise.plain import plain_fingerprint

VICTIM, OTHER = SimulatedCamera((160, 160), seed=1), SimulatedCamera((160, 160), seed=2)


@pytest.fixture(scope="module")
def rho():
    return AttributionTest(plain_fingerprint(map(VICTIM.flat, range(15))), None).rho


@pytest.fixture(scope="module")
def stolen():
    return estimate([VICTIM.photo(index) for index in range(30)])


@pytest.mark.parametrize("quality", [None, 90])
@pytest.mark.parametrize("start", [0.001, 0.5, 1000])
def test_the_smallest_alpha_passes_after_saving_and_a_smaller_one_fails(rho, stolen, quality, start):
    photo = OTHER.photo(3)
    found = smallest_alpha(photo, stolen, rho, 0.04, quality=quality, start=start)
    assert np.array_equal(found.pixels, saved(plant(photo, stolen, found.alpha), quality))
    assert found.score == rho(found.pixels) >= 0.04
    assert rho(saved(plant(photo, stolen, found.alpha * 0.9), quality)) < 0.04


def test_a_warm_start_needs_few_residuals(rho, stolen):
    photo, calls = OTHER.photo(3), []
    alpha = smallest_alpha(photo, stolen, rho, 0.04).alpha

    def counted(pixels):
        calls.append(1)
        return rho(pixels)

    smallest_alpha(photo, stolen, counted, 0.04, start=alpha * 1.1, unplanted=rho(photo))
    assert len(calls) <= 4


def test_a_photo_that_passes_already_is_left_alone(rho, stolen):
    found = smallest_alpha(VICTIM.flat(99), stolen, rho, 0.02)
    assert found.alpha == 0
    assert np.array_equal(found.pixels, VICTIM.flat(99))


def test_a_threshold_out_of_reach_gives_none(rho, stolen):
    assert smallest_alpha(OTHER.photo(0), stolen, rho, 0.99) is None
    assert smallest_alpha(np.zeros((160, 160, 3), np.uint8), stolen, rho, 0.04) is None


def test_the_search_finds_the_edge_of_a_step():
    pixels, pattern = np.full((2, 2), 100, np.uint8), np.full((1, 2, 2), 0.01)
    found = smallest_alpha(pixels, pattern, lambda forged: 5.0 * (forged[0, 0] >= 104), 1)
    assert 3.5 <= found.alpha <= 4.5 * 1.02


@pytest.mark.parametrize("decibels", [40, 48, 58, 66])
def test_alpha_by_psnr_counts_the_rounding(stolen, decibels):
    photo = OTHER.photo(1)
    forged = plant(photo, stolen, alpha_for_psnr(photo, stolen, decibels))
    assert psnr(photo, forged) == pytest.approx(decibels, abs=0.1)


def test_a_psnr_out_of_reach_is_refused(stolen):
    with pytest.raises(UsageError, match="No strength"):
        alpha_for_psnr(np.zeros((160, 160), np.uint8), stolen, 50)
