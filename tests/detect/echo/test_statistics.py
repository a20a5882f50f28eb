"""The echo test on made-up echoes, where the truth is known exactly."""

import numpy as np
import pytest

from sensorprint.detect.echo import laws, tails
from sensorprint.detect.echo.model import EchoModel, fit_model
from sensorprint.detect.echo.statistics import echo_test
from sensorprint.detect.echo.tails import Tail

CONTROLS = np.arange(70) < 20
AMPLITUDE = np.linspace(0.5, 1.5, 70)[np.random.default_rng(0).permutation(70)]
MODEL = EchoModel(np.ones(70), AMPLITUDE, np.zeros((0, 70)), np.ones(70), typical=3.0, gap=0.0)


def p_value(echoes):
    return tails.model_p_value(echo_test(MODEL, echoes, CONTROLS, ~CONTROLS))


def genuine(rng):
    return rng.uniform(0, 6) * AMPLITUDE + rng.normal(size=70)


def test_the_models_false_alarm_rate_is_as_stated():
    rng = np.random.default_rng(1)
    found = np.array([p_value(genuine(rng)) for _ in range(3000)])
    assert 0.06 < np.mean(found <= 0.1) < 0.115
    assert np.mean(found <= 0.01) < 0.015


@pytest.mark.parametrize(("stolen", "loudness"), [(1, 15), (5, 6), (50, 2)])
def test_few_loud_and_many_faint_echoes_are_both_heard(stolen, loudness):
    echoes = genuine(np.random.default_rng(2))
    assert p_value(echoes) > 0.05
    echoes[-stolen:] += loudness
    assert p_value(echoes) < 0.001


def test_quiet_candidates_accuse_nobody():
    assert p_value(genuine(np.random.default_rng(2)) - 3 * AMPLITUDE * ~CONTROLS) > 0.2


def test_a_stolen_control_does_not_hide_a_forgery():
    echoes = genuine(np.random.default_rng(2))
    echoes[[0, -1, -2]] += 60
    assert p_value(echoes) < 1e-6


def test_the_scale_of_the_echoes_does_not_matter():
    echoes = genuine(np.random.default_rng(3))
    assert p_value(echoes * 1e-4) == pytest.approx(p_value(echoes))


@pytest.mark.parametrize(("candidates", "dof"), [(5, 8), (60, 20), (300, 100)])
def test_the_sharp_tail_against_monte_carlo(candidates, dof):
    rng = np.random.default_rng(0)
    t = rng.normal(size=(20_000, candidates)) / np.sqrt(rng.chisquare(dof, (20_000, 1)) / dof)
    cut = np.quantile(np.sum(np.maximum(t - 1, 0) ** 2, axis=1), 0.99)
    assert 0.008 < laws.sharp_tail(cut, candidates, dof) < 0.016


def test_the_combination_spends_exactly_the_stated_rate():
    pairs = np.random.default_rng(0).uniform(size=(20_000, 2))
    assert np.mean([tails.combine(*pair) <= 0.05 for pair in pairs]) == pytest.approx(0.05, abs=0.005)


def test_stand_ins_can_only_raise_a_p_value():
    rng = np.random.default_rng(0)
    narrow, wide = (Tail.fit(rng.normal(0, spread, 100), stand_ins=100) for spread in (0.3, 3))
    assert narrow.p_value(3.0) >= 0.00134
    assert wide.p_value(3.0) > 0.1
    assert Tail.fit(np.append(rng.normal(size=99), 8), stand_ins=100).p_value(8.0) > 0.002


def test_the_fit_finds_the_amplitudes_and_a_second_pattern():
    rng = np.random.default_rng(0)
    pattern, roles = rng.normal(size=70), np.where(CONTROLS, "private", "public")
    plain = np.outer(rng.uniform(2, 5, 150), AMPLITUDE) + rng.normal(size=(150, 70))
    simple, double = (
        fit_model(echoes, np.ones(plain.shape, bool), roles, np.ones(70), AMPLITUDE)
        for echoes in (plain, plain + np.outer(rng.normal(size=150), pattern))
    )
    assert np.corrcoef(simple.amplitude * simple.scale, AMPLITUDE)[0, 1] > 0.98
    assert np.abs(simple.factors).max(initial=0) < 0.2
    assert simple.gap < 0.03
    assert abs(np.corrcoef(double.factors[0] * double.scale, pattern)[0, 1]) > 0.9
