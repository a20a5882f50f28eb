import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sensorprint.errors import UsageError
from sensorprint.noise.fingerprint import FingerprintSums, weighted_luminance
from tests.noise import twin
from tests.noise.plain import filtered, plain_fingerprint, summed


@pytest.mark.parametrize("skip_saturated", [True, False])
@pytest.mark.parametrize("channels", [(3, 3, 3), (1, 1, 1), (1, 3, 1), (3, 1, 3)])
def test_sums_equal_equation_1(skip_saturated, channels):
    photos = [twin.scene(37, 50, count, seed) for seed, count in enumerate(channels)]
    photos[0][5:15, 5:15] = 255
    sums = summed(photos, skip_saturated=skip_saturated)
    expected = twin.raw_fingerprint(photos, skip_saturated=skip_saturated)
    assert sums.count == 3
    assert_allclose(sums.raw(), expected, atol=5e-6)
    assert_allclose(sums.cleaned(), twin.clean(twin.luminance(expected)), atol=5e-6)


@pytest.mark.parametrize("channels", [(3, 3, 3), (1, 1, 1), (1, 3, 1), (3, 1, 3)])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), np.float32(1.001)])
def test_whole_photos_sum_like_their_terms(channels, scale):
    photos = [twin.scene(37, 51, count, seed) for seed, count in enumerate(channels)]
    photos[0][5:15, 5:15], photos[1][-1, -3:], photos[2][:2] = 255, 251, 250
    photos, sums = [pixels * scale for pixels in photos], FingerprintSums()
    for pixels in photos:
        sums.add(summed([pixels]).terms)
    assert sums.count == 3
    assert_allclose(sums.raw(), summed(photos).raw(), atol=1e-8, rtol=1e-5)


def test_a_known_fingerprint_is_recovered():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 0.01, (96, 128))
    photos = (rng.uniform(100, 200) * (1 + truth) + rng.normal(0, 2, truth.shape) for _ in range(30))
    assert np.corrcoef(plain_fingerprint(photos).ravel(), truth.ravel())[0, 1] > 0.9


def test_pixels_that_were_always_black_or_clipped_give_zero():
    pixels = twin.scene(32, 32)
    pixels[:8], pixels[-8:] = 0, 255
    raw = summed([pixels]).raw()
    assert not raw[:, :8].any() and not raw[:, -8:].any() and raw[:, 8:-8].any()


def test_adding_leaves_the_terms_unchanged():
    terms, sums = summed([twin.scene(20, 20)]).terms, FingerprintSums()
    sums.add(terms)
    sums.add(terms)
    assert_array_equal(terms, summed([twin.scene(20, 20)]).terms)


def test_mixed_sizes_and_no_photos_are_refused():
    with pytest.raises(UsageError, match="1×20 cannot join a fingerprint of 30×20"):
        summed([twin.scene(20, 30), twin.scene(20, 1)])
    with pytest.raises(UsageError, match="at least one photo"):
        plain_fingerprint([])


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), np.float32(1)])
def test_the_weighted_luminance_is_that_of_the_terms(channels, scale):
    pixels = twin.scene(37, 50, channels, 0)
    pixels[5:15, 5:15] = 255
    pixels = pixels * scale
    expected = twin.luminance(summed([pixels]).terms[0])
    assert_allclose(weighted_luminance(filtered(pixels)), expected, atol=1e-3)


@pytest.mark.parametrize("size", [(1, 1), (1, 17), (2, 9), (3, 11), (37, 50)])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("skip_saturated", [True, False])
def test_masked_sums_are_numpys_to_the_last_bit(size, channels, skip_saturated):
    rng, sums, products, squares = np.random.default_rng(0), FingerprintSums(), 0, 0
    for mask in (None, rng.random(size) < 0.5, rng.random(size) < 0.5):
        pixels = rng.integers(240, 256, (*size, channels), np.uint8)
        photo, planes = filtered(pixels), twin.to_planes(pixels).astype(np.float32)
        sums.add_photo(photo, skip_saturated=skip_saturated, mask=mask)
        used = planes * (planes <= (250 if skip_saturated else 255)) * (1 if mask is None else mask)
        products, squares = products + photo.residuals * used, squares + used * used
    assert_array_equal(sums.terms, (products, squares))


def test_residuals_of_another_size_are_refused_before_a_kernel_reads_them():
    with pytest.raises(ValueError, match="cannot be summed"):
        weighted_luminance(filtered(twin.scene(20, 30))._replace(residuals=np.zeros((3, 30, 30), np.float32)))


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(251)])
def test_a_photo_can_be_taken_out_again(scale):
    photos, sums = (
        np.random.default_rng(0).integers(30, 256, (4, 20, 37, 3), np.uint8) * scale,
        FingerprintSums(),
    )
    for pixels in photos:
        sums.add_photo(filtered(pixels))
    sums.add_photo(filtered(photos[1]), times=-1)
    assert sums.count == 3
    assert_allclose(sums.raw(), summed(photos[[0, 2, 3]]).raw(), atol=1e-6)
