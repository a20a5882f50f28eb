"""The echo test on made-up echoes, where the truth is known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from sensorprint.detect.echo import statistics, tails
from sensorprint.detect.echo.model import EchoModel, fit_model
from sensorprint.detect.echo.statistics import echo_tests
from sensorprint.detect.echo.tails import Tail, Trend

CONTROLS = np.arange(70) < 20
AMPLITUDE = np.linspace(0.5, 1.5, 70)[np.random.default_rng(0).permutation(70)]
MODEL = EchoModel(np.ones(70), AMPLITUDE, np.zeros((0, 70)), np.zeros(1), np.ones(70), typical=3.0, gap=0.0)


def echo_test(model, echoes, controls, candidates):
    return echo_tests(model, echoes[None], controls, candidates)[0]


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


def test_the_broad_score_grows_with_the_planting():
    echoes = genuine(np.random.default_rng(2))
    faint, strong = (
        echo_test(MODEL, echoes + add * ~CONTROLS, CONTROLS, ~CONTROLS).broad for add in (10, 40)
    )
    assert strong > 3.5 * faint > 0


def test_a_known_pattern_that_no_control_has_accuses_nobody_and_hides_no_theft():
    kind = np.arange(70) >= 55
    model, echoes = replace(MODEL, factors=3.0 * kind[None]), genuine(np.random.default_rng(2)) + 15 * kind
    assert p_value(echoes) < 1e-6
    assert tails.model_p_value(echo_test(model, echoes, CONTROLS, ~CONTROLS)) > 0.05
    echoes[-1] += 15
    assert tails.model_p_value(echo_test(model, echoes, CONTROLS, ~CONTROLS)) < 1e-4


def test_quiet_candidates_accuse_nobody():
    assert p_value(genuine(np.random.default_rng(2)) - 3 * AMPLITUDE * ~CONTROLS) > 0.2


def test_a_stolen_control_does_not_hide_a_forgery():
    echoes = genuine(np.random.default_rng(2))
    echoes[[0, -1, -2]] += 60
    assert p_value(echoes) < 1e-6


def test_a_photo_scores_among_others_as_if_those_set_aside_had_never_been_enrolled():
    rng = np.random.default_rng(4)
    model = replace(MODEL, factors=rng.normal(size=(2, 70)), gain=rng.uniform(0.3, 2, 70), gap=0.2)
    echoes, kept = np.array([genuine(rng) for _ in range(12)]), rng.random((12, 70)) > 0.2
    echoes += 40 * (rng.random(echoes.shape) < 0.03)
    together = echo_tests(model, echoes, CONTROLS & kept, ~CONTROLS & kept)
    for found, row, some in zip(together, echoes, kept, strict=True):
        arrays = {name: getattr(model, name)[..., some] for name in ("scale", "amplitude", "factors", "gain")}
        alone = echo_test(replace(model, **arrays), row[some], CONTROLS[some], ~CONTROLS[some])
        assert not found.single[~some].any()
        figures = vars(replace(found, single=found.single[some], every=found.every[some]))
        assert figures.pop("group") is None
        for name, value in figures.items():
            assert value == pytest.approx(getattr(alone, name), rel=1e-9), name


def test_the_scale_of_the_echoes_does_not_matter():
    echoes = genuine(np.random.default_rng(3))
    assert p_value(echoes * 1e-4) == pytest.approx(p_value(echoes))


@pytest.mark.parametrize(("candidates", "dof"), [(5, 8), (60, 20), (300, 100)])
def test_the_sharp_tail_against_monte_carlo(candidates, dof):
    rng = np.random.default_rng(0)
    t = rng.normal(size=(20_000, candidates)) / np.sqrt(rng.chisquare(dof, (20_000, 1)) / dof)
    cut = np.quantile(np.sum(np.maximum(t - 1, 0) ** 2, axis=1), 0.99)
    assert 0.008 < statistics.sharp_tail(cut, candidates, dof) < 0.016


def test_the_combination_spends_exactly_the_stated_rate():
    pairs = np.random.default_rng(0).uniform(size=(20_000, 2))
    assert np.mean([tails.combine(*pair) <= 0.05 for pair in pairs]) == pytest.approx(0.05, abs=0.005)


def test_stand_ins_can_only_raise_a_p_value():
    rng = np.random.default_rng(0)
    narrow, wide = (Tail.fit(rng.normal(0, spread, 100), stand_ins=100) for spread in (0.3, 3))
    assert narrow.p_value(3.0) >= 0.00134
    assert wide.p_value(3.0) > 0.1
    assert (
        Tail.fit(np.append(rng.normal(size=99), 8), stand_ins=100).p_value(8.0) > tails.HIGHEST_CHANCE / 100
    )


@pytest.mark.parametrize(("spread", "dof"), [(1, 300), (1, 12), (2, 12)])
def test_the_rate_holds_for_nearly_every_enrolment(spread, dof):
    """Each enrolment's model is off by a level that its own stand-ins cannot show."""
    rng, scores, rates = np.random.default_rng(0), np.linspace(0, 12, 1201), []
    for level in rng.normal(0, 200**-0.5, 400):
        own = spread * rng.standard_t(dof, 200)
        tail = Tail.fit(own - own.mean(), stand_ins=200, dof=dof)
        cut = scores[np.argmax(tail.p_value(scores, dof=dof) <= 0.01)]
        rates.append(special.stdtr(dof, level - cut / spread))
    assert np.mean(np.array(rates) > 0.015) < 0.02
    assert np.mean(rates) > 0.004


@pytest.mark.parametrize(("slope", "lift"), [(-2, 0.9), (0, 0), (2, 0)])
def test_weak_photos_are_excused_as_far_as_weak_stand_ins_score_higher(slope, lift):
    rng = np.random.default_rng(0)
    strengths = rng.uniform(0.4, 1.6, 400)
    tilt = Trend.fit(slope * strengths + rng.normal(size=400), strengths)
    assert tilt.lift(0.55) == pytest.approx(lift, rel=0.25)
    assert tilt.lift(1.4) == 0


def test_the_overall_strength_takes_back_the_controls_error():
    rng = np.random.default_rng(0)
    found = [echo_test(MODEL, 3 * AMPLITUDE + rng.normal(size=70), CONTROLS, ~CONTROLS) for _ in range(400)]
    ratio = [each.overall / each.strength for each in found]
    assert np.corrcoef([each.broad for each in found], ratio)[0, 1] > 0.9
    assert np.mean([each.overall for each in found]) == pytest.approx(1, abs=0.1)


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


def test_the_reference_photos_play_spares_a_strong_photo_and_costs_a_faint_one_nothing():
    rng = np.random.default_rng(0)
    roles = np.repeat(["reference", "private", "public"], [30, 40, 300])
    stand_ins = 4 + rng.normal(size=(200, 370))
    model = fit_model(stand_ins, np.ones(stand_ins.shape, bool), roles, np.ones(370), np.ones(370))
    rigid = replace(model, factors=0 * model.factors)
    faint = 1 + rng.normal(size=370)
    strong = np.where(roles == "reference", 66, 60) + rng.normal(size=370)

    def tested(model, echoes):
        return echo_test(model, echoes, roles != "public", roles == "public")

    assert tested(model, faint).sensitivity == pytest.approx(tested(rigid, faint).sensitivity)
    assert tested(model, strong).spread < 0.6 * tested(rigid, strong).spread
