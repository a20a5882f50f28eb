import numpy as np
import pytest
from numpy.testing import assert_allclose

from sensorprint.errors import UsageError
from sensorprint.noise.correlation import correlation, cross_correlation, cross_correlation_rows


@pytest.mark.parametrize("size", [(1, 5), (7, 9), (16, 16), (35, 50), (20, 257)])
def test_correlations_equal_their_definitions(size):
    first, second = np.random.default_rng(0).normal(size=(2, *size))
    second += first + 3
    assert correlation(first, second) == pytest.approx(np.corrcoef(first.ravel(), second.ravel())[0, 1])
    a, b = first - first.mean(), second - second.mean()
    expected = [(np.roll(a, np.negative(shift), (0, 1)) * b).sum() for shift in np.ndindex(size)]
    assert_allclose(cross_correlation(first, second).ravel(), expected, atol=1e-6 * first.size)


def test_a_constant_correlates_with_nothing_and_a_large_mean_does_no_harm():
    plane = np.random.default_rng(0).integers(0, 9, (40, 41)).astype(np.float32)
    assert correlation(plane, np.full(plane.shape, 0.1)) == 0
    assert correlation(plane + 1e7, -plane) == pytest.approx(-1, abs=1e-12)


@pytest.mark.parametrize("function", [correlation, cross_correlation])
def test_different_shapes_are_refused(function):
    with pytest.raises(UsageError, match=r"\(16, 20\) and \(20, 16\)"):
        function(np.ones((16, 20)), np.ones((20, 16)))


@pytest.mark.parametrize("shape", [(5, 3), (32, 48), (33, 35), (16, 257), (257, 16), (7, 64)])
def test_some_rows_and_the_energy_of_the_others_are_those_of_the_whole_surface(shape):
    first, second = np.random.default_rng(0).normal(1, 1, (2, *shape))
    whole, rows = cross_correlation(first, second).astype(float), np.array([0, 1, shape[0] - 1])
    some, energy = cross_correlation_rows(first, second, rows)
    assert_allclose(some, whole[rows], atol=1e-6 * first.size)
    assert energy == pytest.approx(np.sum(np.delete(whole, rows, axis=0) ** 2), rel=1e-5)
