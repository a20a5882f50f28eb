import numpy as np
import pytest
from numpy.testing import assert_allclose

from sensorprint.detect.records.description import traced
from sensorprint.method import METHOD
from sensorprint.noise.packing import pack, unpack
from sensorprint.noise.planes import luminance, on_colour_axes, to_planes
from tests.noise.plain import wavelet_residual


def check(pixels, channels):
    light = to_planes(pixels)
    residuals = wavelet_residual(light)
    on_axes = on_colour_axes(residuals * light, channels, spread=np.ones(3))
    found, expected = traced(pixels, METHOD.denoiser, channels=channels), pack(on_axes)
    assert_allclose(found.brightness, on_axes[0], atol=0.01)
    assert_allclose(found.rough, luminance(residuals), atol=1e-4)
    assert_allclose(found.luminance, luminance(light), rtol=1e-6)
    assert_allclose(found.trace.steps, expected.steps, rtol=1e-4, atol=1e-3)
    real = expected.steps > 1e-3
    assert_allclose(found.trace.norms[real], expected.norms[real], rtol=1e-3)
    assert np.mean(unpack(found.trace.rows)[real] != unpack(expected.rows)[real]) < 1e-3


@pytest.mark.parametrize("size", [(13, 7), (16, 24), (301, 259)])
@pytest.mark.parametrize("kind", [np.uint8, np.float32])
@pytest.mark.parametrize(("colours", "channels"), [(1, 1), (1, 3), (3, 3)])
def test_a_trace_is_what_the_plain_steps_give(size, kind, colours, channels):
    check(np.random.default_rng(0).integers(90, 110, (*size, colours)).astype(kind), channels)


@pytest.mark.parametrize("lit", [np.s_[:], np.s_[5:9, 1100:1400]])
def test_so_is_that_of_a_large_photo_even_if_little_of_it_is_lit(lit):
    pixels = np.zeros((323, 6500, 3), np.uint8)
    pixels[lit] = np.random.default_rng(0).integers(90, 110, pixels[lit].shape)
    check(pixels, 3)
