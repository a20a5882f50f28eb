"""The published statistics, against values worked out from the equations of Barni et al. 2018."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sensorprint import UsageError, deviations, fit_line, statistic_l, statistic_v, z_scores
from sensorprint.detect.records.findings import Triangle
from sensorprint.detect.triangle import published

values = st.lists(st.floats(-50, 50), min_size=1, max_size=12).map(np.array)
powers = st.sampled_from([0.5, 1, 2, 3])
dofs = st.sampled_from([None, 1, 5])


def test_v_by_equation_7():
    # With μ = 1 and σ = 2 these are z = 1, −0.5, 3 and 0.
    d = [3, 0, 7, 1]
    assert statistic_v(d, mean=1, spread=2) == 1 - 0.25 + 9
    assert statistic_v(d, mean=1, spread=2, power=1) == 1 - 0.5 + 3
    assert statistic_v(d, mean=1, spread=2, power=3) == 1 - 0.125 + 27
    assert statistic_v(d, mean=1, spread=2, power=0) == 1 - 1 + 1


def test_l_by_equations_4_and_5():
    expected = -4 * math.log(2 * math.sqrt(2 * math.pi)) - (1 + 0.25 + 9) / 2
    assert statistic_l([3, 0, 7, 1], mean=1, spread=2) == pytest.approx(expected, rel=1e-14)
    # One degree of freedom gives Cauchy's density, 1 / (π σ (1 + z²)).
    cauchy = -4 * math.log(2 * math.pi) - math.log(2 * 1.25 * 10)
    assert statistic_l([3, 0, 7, 1], mean=1, spread=2, dof=1) == pytest.approx(cauchy, rel=1e-14)


@given(values, st.floats(0.5, 40))
def test_students_l_is_scipys(d, dof):
    assert statistic_l(d, mean=2, spread=3, dof=dof) == pytest.approx(stats.t.logpdf(d, dof, 2, 3).sum())


@given(values, powers, dofs)
def test_v_is_odd_and_l_is_even(d, power, dof):
    assert statistic_v(-d, power=power) == -statistic_v(d, power=power)
    assert statistic_l(-d, dof=dof) == statistic_l(d, dof=dof)


@given(values, values, powers, dofs)
def test_both_add_over_candidates_in_any_order(first, second, power, dof):
    for statistic in (lambda d: statistic_v(d, power=power), lambda d: statistic_l(d, dof=dof)):
        together = statistic(np.concatenate([second, first])[::-1])
        assert together == pytest.approx(statistic(first) + statistic(second), abs=1e-6)


@given(values, st.floats(-5, 5), st.floats(0.1, 10), dofs)
def test_a_change_of_units_leaves_v_and_shifts_l(d, shift, scale, dof):
    moved = {"deviations": d * scale + shift, "mean": shift, "spread": scale}
    assert statistic_v(**moved) == pytest.approx(statistic_v(d), abs=1e-6)
    expected = statistic_l(d, dof=dof) - len(d) * math.log(scale)
    assert statistic_l(**moved, dof=dof) == pytest.approx(expected, abs=1e-6)


@given(values, powers)
def test_v_rises_with_any_deviation(d, power):
    assert statistic_v(d + np.eye(len(d))[0], power=power) > statistic_v(d, power=power)


def test_each_row_is_one_test():
    assert statistic_v([[1, 2], [-3, 0]]).tolist() == [5, -9]


def test_the_line_and_z_by_least_squares():
    # The private points are 2ĉ + 1, plus deviations of 1, −1, −1 and 1, which no line can absorb.
    line = fit_line([0, 1, 2, 3], [2, 2, 4, 8])
    assert (line.slope, line.intercept, line.mean) == (2, 1, 0)
    assert line.spread == pytest.approx(math.sqrt(4 / 3))
    assert deviations([10, 0], [25, 0], line).tolist() == [4, -1]
    assert z_scores([10, 0], [25, 0], line) == pytest.approx(np.array([4, -1]) / math.sqrt(4 / 3))


@given(st.integers(0, 1000), st.floats(0.01, 100))
def test_the_fingerprints_quality_only_rescales_the_slope(seed, quality):
    x, y = np.random.default_rng(seed).normal(size=(2, 12))
    plain, scaled = (z_scores(p[8:], y[8:], fit_line(p[:8], y[:8])) for p in (x, x / quality**2))
    assert scaled == pytest.approx(plain)


def test_the_monte_carlo_p_values_are_uniform_for_gaussian_deviations():
    rng, private = np.random.default_rng(0), np.arange(40) < 10
    found = []
    for _ in range(300):
        x = rng.normal(size=40)
        y = 2 * x + rng.normal(size=40)
        line = fit_line(x[private], y[private])
        points = Triangle(y, x, z_scores(x, y, line), private, ~private, line)
        found.append([each.p_value for each in published(points)])
    assert np.min(found) >= 1 / 1000
    assert all(stats.kstest(column, "uniform").pvalue > 0.01 for column in np.transpose(found))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: statistic_v([1], spread=0), "spread must be positive"),
        (lambda: statistic_v([1], power=-1), "power"),
        (lambda: statistic_l([np.nan]), "NaN"),
        (lambda: statistic_l([1], dof=0), "degrees of freedom"),
        (lambda: fit_line([1, 2], [1, 2]), "at least 3"),
        (lambda: fit_line([1, 2, 3], [1, 2]), "one of each"),
        (lambda: z_scores([1], [1], fit_line([1, 2, 3], [1, 2, 3])), "exactly on the line"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(UsageError, match=words):
        call()
