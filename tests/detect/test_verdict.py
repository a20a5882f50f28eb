import pytest

from sensorprint.attribution.scores import decide
from sensorprint.detect.verdict import borderline

CLEAR = decide(0.05, 900, 0.03)


@pytest.mark.parametrize(
    ("p_value", "pfa", "cautioned"),
    [(0.0009, 0.001, True), (0.002, 0.001, True), (1e-4, 0.001, False), (0.01, 0.001, False),
     (0.04, 0.03, True), (0.001, 0.03, False), (1e-300, 0.001, False), (1.0, 0.001, False)],
)  # fmt: skip
def test_a_p_value_near_the_false_alarm_rate_is_borderline(p_value, pfa, cautioned):
    assert ["p-value" in reason for reason in borderline(CLEAR, p_value, pfa)] == [True] * cautioned


@pytest.mark.parametrize(
    ("rho", "pce", "threshold", "p_value", "cautioned"),
    [(0.0299, 40, 0.03, 0.5, True), (0.0303, 40, 0.03, 0.5, True), (0.028, 40, 0.03, 0.5, False),
     (0.03, 60, 0.03, 0.5, False), (0.03, 20, 0.03, 0.5, False), (0.03, 40, None, 0.5, False),
     (0.03, 40, 0.03, 1e-9, False)],
)  # fmt: skip
def test_rho_near_its_threshold_is_borderline_only_where_it_decides(rho, pce, threshold, p_value, cautioned):
    reasons = borderline(decide(rho, pce, threshold), p_value, 0.001)
    assert ["correlation" in reason for reason in reasons] == [True] * cautioned
