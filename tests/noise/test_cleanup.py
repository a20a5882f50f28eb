import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sensorprint.errors import UsageError
from sensorprint.noise.denoising import clean
from tests.noise import twin


def white(size):
    return np.random.default_rng(size).normal(size=size).astype(np.float32)


@pytest.mark.parametrize("size", [(3, 3), (4, 5), (3, 40), (40, 7), (16, 16), (33, 35), (64, 46), (20, 257)])
@pytest.mark.parametrize("scale", [1, 1e-4])
def test_clean_equals_its_twin(size, scale):
    plane = white(size) * np.float32(scale)
    assert_allclose(clean(plane) / scale, twin.clean(white(size)), atol=2e-5)
    assert_array_equal(plane, white(size) * np.float32(scale))


def test_shared_patterns_go_and_the_noise_stays():
    noise = white((128, 160))
    y, x = np.mgrid[:128, :160]
    periodic = np.cos(2 * np.pi * (x / 8 + y / 8))
    stripes = white((128, 2))[y, x % 2] + white((2, 160))[y % 2, x]
    cleaned = clean(noise + periodic + 5 * stripes)
    assert np.corrcoef(cleaned.ravel(), noise.ravel())[0, 1] > 0.97
    assert abs(np.corrcoef(cleaned.ravel(), periodic.ravel())[0, 1]) < 0.02


def test_a_constant_gives_zeros():
    assert not clean(np.full((21, 37), 0.1)).any()


@pytest.mark.parametrize(
    "bad", [np.zeros((1, 8, 8)), np.zeros((0, 8)), np.eye(8) * 1j, np.full((8, 8), np.nan)]
)
def test_a_bad_plane_is_refused(bad):
    with pytest.raises(UsageError):
        clean(bad)
