import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from sensorprint.noise.cells import Cells, cell_means, local_variance


@pytest.mark.parametrize("region", [(37, 45), (200, 211)])
@pytest.mark.parametrize("kind", [np.int8, np.float32])
def test_sums_and_weights_equal_plain_ones(region, kind):
    rng, cells = np.random.default_rng(0), Cells(region)
    first, second = rng.integers(-127, 128, (2, *region)).astype(kind)
    (rows, columns), side = cells.shape, cells.side
    inside = np.s_[: rows * side, : columns * side]
    plain = (first.astype(float) * second)[inside].reshape(rows, side, columns, side).sum(axis=(1, 3))
    assert cells.products(first, second) == pytest.approx(plain)
    assert cell_means(first.astype(float) * second, side) == pytest.approx(plain / side**2)

    total, weights = np.ones(region, np.float32), rng.integers(0, 9, cells.shape)
    cells.add(total, first, weights)
    expected = np.ones(region)
    expected[inside] += np.kron(weights, np.ones((side, side))) * first[inside]
    assert total == pytest.approx(expected)


def test_a_plane_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="does not fill"):
        Cells((32, 32)).products(np.ones((32, 32), np.float32), np.ones((32, 31), np.float32))


@pytest.mark.parametrize("region", [(4, 4), (5, 40), (37, 45)])
def test_local_variance_is_scipys(region):
    plane = np.random.default_rng(0).standard_normal(region, np.float32)
    assert local_variance(plane, 7) == pytest.approx(uniform_filter(plane**2, 7), rel=1e-5)
