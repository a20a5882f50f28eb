import numpy as np
import pytest

from sensorprint.kernels.shifted_sums import shifted_peaks, shifted_sums


def twin(maps, offsets):
    return sum(np.roll(one, -offset, axis=(1, 0)) for one, offset in zip(maps, offsets, strict=True))


def test_sums_and_peaks_equal_numpys():
    rng = np.random.default_rng(0)
    groups, offsets = rng.standard_normal((2, 5, 15, 15), np.float32), rng.integers(-3, 4, (6, 5, 2))
    for total, maps in zip(shifted_sums(groups, offsets[0]), groups, strict=True):
        np.testing.assert_allclose(total[3:-3, 3:-3], twin(maps, offsets[0])[3:-3, 3:-3], atol=1e-5)

    heights, places = shifted_peaks(groups[0], offsets, np.tile([4, 2], (6, 1)))
    for height, (x, y), one in zip(heights, places, offsets, strict=True):
        window = twin(groups[0], one)[5:10, 3:12]
        assert height == pytest.approx(window.max(), abs=1e-5)
        assert window[y + 2, x + 4] == window.max()
