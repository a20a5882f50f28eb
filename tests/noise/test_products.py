import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sensorprint.errors import UsageError
from sensorprint.noise.packing import exact_products, quantise


def matrix(rows, n):
    return np.random.default_rng([rows, n]).integers(-127, 128, (rows, n), dtype=np.int8)


def twin(a, b):
    return a.astype(np.int64) @ b.astype(np.int64).T


@pytest.mark.parametrize(("q", "m"), [(0, 3), (1, 1), (1, 7), (6, 1), (4, 9), (5, 5), (27, 30), (40, 7)])
@pytest.mark.parametrize("n", [0, 5, 16, 1001, 8192 + 23])
def test_products_are_exact(q, m, n):
    a, b = matrix(q, n), matrix(m, n)[::-1]
    products = exact_products(a, b)
    assert products.dtype == np.float64
    assert_array_equal(products, twin(a, b), strict=False)


def test_more_rows_than_one_panel():
    assert_array_equal(
        exact_products(matrix(259, 50), matrix(261, 50)), twin(matrix(259, 50), matrix(261, 50))
    )


@pytest.mark.parametrize("q", [1, 6])
@pytest.mark.parametrize("value", [127, -128])
def test_long_rows_of_the_largest_value_do_not_overflow(q, value):
    rows = np.broadcast_to(np.full(3_000_001, value, np.int8), (q, 3_000_001))
    assert (exact_products(rows, rows) == 3_000_001 * value**2).all()


def test_views_and_memory_maps(tmp_path):
    np.save(tmp_path / "rows.npy", matrix(20, 700))
    rows = np.load(tmp_path / "rows.npy", mmap_mode="r")
    for view in (rows[::3, 11:411], rows[:, 399::-1], np.asfortranarray(rows[:, :400]), rows[19:, 300:]):
        for other in (matrix(1, 400), matrix(8, 400)):
            assert_array_equal(exact_products(other, view), twin(other, view))


@pytest.mark.parametrize("other", [matrix(2, 33), matrix(2, 32).astype(np.int16), matrix(2, 32)[0]])
def test_mismatched_matrices_are_refused(other):
    with pytest.raises(UsageError, match="int8"):
        exact_products(matrix(2, 32), other)


def test_quantise_rounds_and_clips():
    array = np.random.default_rng(0).standard_t(3, (3, 50, 41)).astype(np.float32)
    codes, step = quantise(array)
    assert step == pytest.approx(np.sqrt(np.mean(array.astype(float) ** 2)) / 24)
    assert (codes.dtype, codes.min(), codes.max()) == (np.int8, -127, 127)
    assert np.abs(codes - np.clip(array / step, -127, 127)).max() < 0.5001


def test_quantise_of_nothing_and_of_nonsense():
    codes, step = quantise(np.zeros((4, 5)))
    assert (codes.shape, codes.any(), step) == ((4, 5), False, 0)
    with pytest.raises(UsageError, match="NaN"):
        quantise(np.array([1, np.nan]))
