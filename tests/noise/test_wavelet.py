import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from sensorprint import kernels
from sensorprint.kernels.memory import aligned_empty
from sensorprint.noise import denoising, planes
from sensorprint.noise import denoising as wavelet
from sensorprint.noise.denoising import Wavelet, residual, rough_residual
from sensorprint.noise.planes import to_planes
from sensorprint.runtime.executor import Threads
from tests.noise import twin
from tests.noise.plain import wavelet_residual

SIZES = [
    (1, 1),
    (1, 9),
    (7, 1),
    (2, 3),
    (5, 8),
    (16, 16),
    (17, 18),
    (31, 33),
    (9, 257),
    (131, 203),
    (250, 64),
]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("channels", [1, 3])
def test_kernels_equal_their_twins(size, channels):
    pixels = twin.scene(*size, channels)
    expected = twin.wavelet_residual(twin.to_planes(pixels))
    assert_allclose(wavelet_residual(to_planes(pixels)), expected, atol=2e-4)
    assert_allclose(residual(pixels), twin.residual(pixels), atol=2e-4)


def test_every_remainder_of_a_vector_is_handled():
    for width in range(1, 70):
        pixels = twin.scene(11, width, seed=width)
        expected = twin.luminance(twin.wavelet_residual(twin.to_planes(pixels)))
        assert_allclose(rough_residual(pixels, Wavelet()), expected, atol=2e-4, err_msg=f"width {width}")


@pytest.mark.parametrize("name", ["grey-160x128", "rgb-203x131", "rgb-256x192"])
def test_residuals_match_prnu_python(shared, name):
    pixels = np.asarray(Image.open(shared / "golden" / f"{name}.png"))
    golden = np.load(shared / "golden" / f"{name}.npz")
    ours = {"wavelet": np.moveaxis(wavelet_residual(to_planes(pixels)), 0, 2), "residual": residual(pixels)}
    for key, array in ours.items():
        assert np.corrcoef(array.ravel(), golden[key].ravel())[0, 1] > 0.9999
        assert_allclose(array.squeeze(), golden[key], atol=2e-4)


def test_every_pixel_type_gives_the_same_residual():
    pixels = twin.scene(45, 70)
    wide = pixels.astype(np.uint16) * 257
    for other in (wide, wide.astype(">u2"), pixels.astype(float), pixels.astype(np.float16)):
        assert_allclose(residual(other), residual(pixels), atol=1e-5)


def test_views_give_the_same_as_copies_and_stay_unchanged():
    pixels = twin.scene(60, 80)
    for view in (pixels[3:50, 5:77], pixels[::-1, ::2], np.rot90(pixels), pixels[:, :, 1], pixels):
        assert_array_equal(residual(view), residual(view.copy()))
    assert_array_equal(pixels, twin.scene(60, 80))


@given(st.tuples(*[st.integers(0, 255)] * 3), st.integers(1, 40), st.integers(1, 40))
def test_a_blank_photo_has_exactly_no_residual(colour, height, width):
    pixels = np.full((height, width, 3), colour, np.uint8)
    assert not residual(pixels).any()
    assert not wavelet_residual(to_planes(pixels)).any()


@pytest.mark.parametrize("size", [*SIZES, (48, 50), (40, 257)])
def test_what_fresh_memory_holds_never_reaches_a_result(monkeypatch, size):
    def poisoned(*shape):
        array = aligned_empty(*shape)
        array.fill(np.nan)
        return array

    pixels = twin.scene(*size)
    expected = residual(pixels), wavelet_residual(to_planes(pixels))
    for module in (denoising, planes, wavelet, kernels.fourier, kernels.planes, kernels.wavelet):
        monkeypatch.setattr(module, "aligned_empty", poisoned)
    assert np.array_equal(residual(pixels), expected[0])
    assert np.array_equal(wavelet_residual(to_planes(pixels)), expected[1])


def test_threads_give_the_same_bits():
    photos = [twin.scene(96, 120, seed=seed) for seed in range(12)]
    assert_array_equal(list(Threads(4).map(residual, photos)), [residual(pixels) for pixels in photos])


def test_the_filter_follows_the_constants_that_it_states():
    plane = to_planes(twin.scene(40, 50, 1))
    usual = wavelet_residual(plane)
    assert_allclose(wavelet_residual(2 * plane, Wavelet(sigma=6)), 2 * usual, atol=1e-4)
    assert np.abs(wavelet_residual(2 * plane, Wavelet(sigma=6, levels=1)) - 2 * usual).max() > 1
    with pytest.raises(ValueError, match="compiled for windows"):
        wavelet_residual(plane, Wavelet(windows=(3, 5)))
