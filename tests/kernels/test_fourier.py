import numpy as np
import pytest
from numpy.testing import assert_allclose

from sensorprint.kernels import fourier

# Every small length, the sides of real sensors, the largest radix, and the primes that go to NumPy.
LENGTHS = [*range(14, 70), 251, 257, 1024, 1936, 2 * 251, 3008, 3024, 3264, 4000, 5472]


@pytest.mark.parametrize("turned", [False, True])
def test_both_directions_equal_numpy(turned):
    rng = np.random.default_rng(0)
    for length in LENGTHS:
        plane = rng.normal(size=(length, 21) if turned else (21, length)).astype(np.float32)
        spectrum = fourier.forward(plane)
        half = spectrum.view(np.complex64)[:, : plane.shape[1] // 2 + 1]
        assert_allclose(half, np.fft.rfft2(plane.astype(float), norm="ortho"), atol=1e-5, err_msg=str(length))
        assert_allclose(
            fourier.inverse(spectrum, np.empty_like(plane)), plane, atol=1e-5, err_msg=str(length)
        )
