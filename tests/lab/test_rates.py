import numpy as np
import pytest
from scipy import stats

from sensorprint.detect.records.findings import InferenceLine, Triangle
from sensorprint.lab.rates import detection_rate, fixed_photo_rates, mean_rate, roc_area, roc_curve, share
from sensorprint.lab.trials import PUBLISHED, terms


def triangle(private, public):
    z = np.concatenate([private, public]).astype(float)
    mask = np.arange(z.size) < len(private)
    return Triangle(2 * z + 1, np.zeros(z.size), z, mask, ~mask, InferenceLine(0, 1, 0, 2))


@pytest.mark.parametrize("hits", [0, 7, 30])
def test_a_share_has_wilson_s_interval(hits):
    rate = share(hits, 30)
    assert (rate.low, rate.high) == pytest.approx(stats.binomtest(hits, 30).proportion_ci(method="wilson"))


def test_the_cut_lets_at_most_the_stated_share_of_genuine_photos_pass():
    genuine = np.arange(100)
    assert detection_rate(genuine, [96, 96.5, 97, 200], 0.03).value == 0.75
    assert detection_rate(genuine, [96, 96.5, 97, 200], 0.029).value == 0.25
    assert detection_rate(np.ones(100), np.ones(50), 0.03).value == 0


def test_the_interval_covers_the_true_pd_although_the_cut_is_estimated():
    rng, truth = np.random.default_rng(1), stats.norm.sf(stats.norm.isf(0.03) - 2)
    rates = [detection_rate(rng.normal(size=300), rng.normal(2, size=300), 0.03) for _ in range(300)]
    assert 0.92 < np.mean([rate.low <= truth <= rate.high for rate in rates]) < 0.995


def test_no_interval_is_empty():
    assert detection_rate(np.zeros(50), np.ones(50), 0.03).low == pytest.approx(0.9287, abs=1e-4)
    assert mean_rate([1.0, 1.0], 1000).low < 1
    assert mean_rate([0.0, 1.0], 1000).high == 1


def test_roc_curve():
    curve = roc_curve([0, 2, 2.5, 2.6], [1, 3, 3, 4])
    assert (curve.false_alarms.tolist(), curve.pd.tolist()) == ([0, 0.75, 1], [0.75, 1, 1])
    assert curve.low[0] < 0.75 < curve.high[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_area_is_mann_and_whitney_s_and_lies_under_the_curve(seed):
    rng = np.random.default_rng(seed)
    genuine, forged = rng.normal(size=49), rng.normal(1, size=30)
    curve = roc_curve(genuine, forged)
    assert roc_area(genuine, forged).value == pytest.approx(np.diff(curve.false_alarms) @ curve.pd[:-1])
    tied = np.rint(genuine), np.append(np.rint(forged), -np.inf)
    assert roc_area(*tied).value == pytest.approx(stats.mannwhitneyu(*tied[::-1]).statistic / (49 * 31))


def test_the_interval_of_the_area_covers_the_true_one():
    rng, true = np.random.default_rng(0), stats.norm.cdf(2 / 2**0.5)
    areas = [roc_area(rng.normal(size=60), rng.normal(2, size=20)) for _ in range(400)]
    assert np.mean([area.low <= true <= area.high for area in areas]) >= 0.95
    assert np.mean([area.high - area.low for area in areas]) < 0.3


def test_the_variants_of_l_and_v():
    points = triangle([9, 9], [2, -1])
    values = {name: float(terms(name, points, points.public).sum()) for name in PUBLISHED}
    student = stats.t(5, scale=2 * 0.6**0.5)
    assert student.std() == pytest.approx(2)
    assert values == pytest.approx(
        {
            "L": stats.norm(scale=2).logpdf([4, -2]).sum(),
            "L_student": student.logpdf([4, -2]).sum(),
            **{"V": 3, "V_power_0.5": 2**0.5 - 1, "V_power_1": 1, "V_power_3": 7},
        }
    )


def test_setup_a_catches_a_few_stolen_photos_as_often_as_one_is_drawn():
    public = np.zeros(600)
    public[:4] = 100
    rates = fixed_photo_rates([triangle(np.linspace(-2, 2, 300), public)], k=60, draws=30_000, pfa=0.001)
    assert rates[0] == pytest.approx([stats.hypergeom(600, 4, 60).sf(0)] * 2, abs=0.01)


def test_setup_a_keeps_its_rate_when_candidates_are_like_the_private_photos():
    z = np.random.default_rng(0).uniform(-1, 1, 3000)
    same, lower = fixed_photo_rates([triangle(z, z), triangle(z, z - 1)], k=30, draws=4000, pfa=0.1)
    assert same == pytest.approx([0.1, 0.1], abs=0.02)
    assert lower[0] > 0.99 and lower[1] == 0
