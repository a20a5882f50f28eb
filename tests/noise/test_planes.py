import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sensorprint.errors import UsageError
from sensorprint.noise.denoising import residual
from sensorprint.noise.planes import luminance, on_colour_axes, pixel_luminance, to_planes
from tests.noise import twin
from tests.noise.plain import filtered


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (2, 5), (13, 7), (16, 24)])
@pytest.mark.parametrize("channels", [1, 3])
def test_planes_and_luminance_equal_their_twins(size, channels):
    pixels = twin.scene(*size, channels)
    planes = to_planes(pixels)
    assert planes.dtype == np.float32
    assert_array_equal(planes, twin.to_planes(pixels))
    assert_allclose(luminance(planes), twin.luminance(twin.to_planes(pixels)), rtol=1e-6)
    assert_array_equal(pixel_luminance(pixels), luminance(planes))


@pytest.mark.parametrize("size", [(1, 1), (13, 7), (16, 24)])
@pytest.mark.parametrize("channels", [1, 3])
def test_colour_axes_keep_the_energy(size, channels):
    plain = np.random.default_rng(0).standard_normal((channels, *size), np.float32)
    found = on_colour_axes(plain.copy(), channels, spread=np.ones(3))
    assert_allclose(found[0], plain.sum(axis=0) / channels**0.5, atol=1e-5)
    assert_allclose((found**2).sum(axis=0), (plain**2).sum(axis=0), rtol=1e-4)


def test_sixteen_bits_reach_255_at_full_scale():
    assert to_planes(np.array([[0, 257, 65535]], np.uint16)).tolist() == [[[0, 1, 255]]]


def test_results_never_share_memory_with_their_input():
    pixels = np.ones((4, 4), np.float32)
    planes = to_planes(pixels)
    assert not np.shares_memory(planes, pixels)
    assert not np.shares_memory(luminance(planes), planes)


@pytest.mark.parametrize("function", [to_planes, residual, filtered])
@pytest.mark.parametrize(
    ("pixels", "cause"),
    [
        (np.zeros(9, np.uint8), r"shape \(9,\)"),
        (np.zeros((9, 9, 4), np.uint8), r"shape \(9, 9, 4\)"),
        (np.zeros((0, 9), np.uint8), r"shape \(0, 9\)"),
        (np.zeros((9, 9), np.int64), "int64"),
        (np.zeros((9, 9), bool), "bool"),
        (np.array([[1, np.nan]]), "nan"),
        (np.full((9, 9, 3), np.inf), "inf"),
        (np.full((9, 9), 1e30), "0 to 255"),
    ],
)
def test_bad_pixels_are_refused_with_the_cause(function, pixels, cause):
    with pytest.raises(UsageError, match=cause):
        function(pixels)
