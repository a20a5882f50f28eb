import numpy as np
import pytest

from sensorprint.kernels.tiles import tile_correlations, tile_spectra


def twin(first, second, canvas, side):
    width, height = canvas
    product = np.fft.rfft2(first, (height, width)) * np.fft.rfft2(second, (height, width)).conj()
    padded = np.insert(product, height // 2, np.zeros((height, 1)), axis=0)
    return 4 * width * height * np.fft.irfft2(padded, (2 * height, 2 * width))[:side, :side]


@pytest.mark.parametrize(("count", "canvas"), [(1, (32, 32)), (8, (36, 50)), (11, (90, 40))])
def test_correlations_equal_numpys(count, canvas):
    rng = np.random.default_rng(count)
    planes, corners = rng.standard_normal((2, 70, 81), np.float32), rng.integers(0, 40, (count, 2))
    spectra = (
        tile_spectra(p, corners, size, canvas) for p, size in zip(planes, [(31, 30), (22, 19)], strict=True)
    )
    for found, (x, y) in zip(tile_correlations(*spectra, count, 17), corners, strict=True):
        expected = twin(planes[0, y : y + 30, x : x + 31], planes[1, y : y + 19, x : x + 22], canvas, 17)
        np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


def test_a_tile_beyond_its_plane_is_refused():
    with pytest.raises(ValueError, match="do not fit"):
        tile_spectra(np.zeros((40, 40), np.float32), np.array([[9, 0]]), (32, 32), (32, 32))
