"""Strays, the calibration and the pools, on made-up numbers and without an enrolment."""

import numpy as np

from sensorprint.detect.calibration import calibrate
from sensorprint.detect.echo.statistics import echo_tests
from sensorprint.detect.extent.pools import PUBLIC, Pools, members, pooled
from sensorprint.detect.records.enrolled import Enrolled, Sketch
from sensorprint.detect.records.observation import Summary
from sensorprint.method import METHOD
from sensorprint.noise.cells import Cells

ROLES = np.repeat(["reference", "private", "public"], [4, 16, 40])
COUNT, SHAPE = len(ROLES), (256, 256)


def noise(index):
    return np.random.default_rng(index).integers(100, 150, SHAPE, np.uint8)


def enrolled(pce=400.0, visibility=1.0, kept=False, residuals=None):
    rng, ones = np.random.default_rng(0), np.ones(COUNT)
    light, detail = np.full((COUNT, 4, 16), 128.0), rng.normal(size=(COUNT, 4, 64))
    sketches = Sketch(ones, ones, ones, np.ones((COUNT, 3)), visibility * ones, light, detail)
    summaries = Summary(0.1 * ones, pce * ones, 0.1 * ones, ones, np.ones((COUNT, 4)))
    masks = kept * ones > 0, ROLES == "public", ones < 0
    return Enrolled(METHOD, ROLES, sketches, summaries, *masks, noise, residuals and residuals.__getitem__)


def but(usual, changed):
    return np.array([changed.get(index, usual) for index in range(COUNT)], float)


def test_a_stray_lacks_a_fingerprint_that_it_would_have_shown():
    photos = enrolled(but(400, {5: 1, 30: 1, 31: 1, 32: 1}), but(1, {31: 0.1}), but(0, {32: 1}))
    assert np.flatnonzero(photos.strays).tolist() == [5, 30]
    assert np.flatnonzero(photos.faint).tolist() == np.flatnonzero(photos.idle).tolist() == [5, 30, 31]
    assert not enrolled(but(20, {30: 1})).faint.any()


def test_a_calibration_clears_genuine_echoes_and_accuses_stolen_ones():
    photos, public = enrolled(), ROLES == "public"
    echoes = 10 + np.random.default_rng(1).normal(size=(240, COUNT))
    found = calibrate(photos, np.flatnonzero(public), echoes[:40])
    genuine, forged = (
        np.array([*map(found.tails.p_value, echo_tests(found.model, each, ~public, public))])
        for each in (echoes[40:], echoes[40:] + 3 * public)
    )
    assert found.smallest_p_value == 1 / 41
    assert np.mean(genuine <= 0.05) <= 0.05 and np.median(forged) < 0.001
    assert calibrate(photos, np.flatnonzero(public)[:2], echoes[:2]) is None


def test_a_photo_that_is_set_aside_leaves_the_pools_as_if_it_had_never_been_in_them():
    residuals = list(np.random.default_rng(2).integers(-7, 8, (COUNT, *SHAPE), np.int8))
    photos, aside = enrolled(residuals=residuals), np.arange(COUNT) == 30
    light, cells = photos.sketches.light[0], Cells(SHAPE)
    every, others = (
        Pools.of(
            cells,
            (pooled(cells, ((residuals[n], light, 1.0) for n in np.flatnonzero(mask))) for mask in masks),
        )
        for masks in (members(photos), members(photos) & ~aside)
    )
    whole = every.project(residuals[30], light)
    left, never = every.without(whole, residuals[30], photos, aside), others.project(residuals[30], light)
    np.testing.assert_allclose(left.shared, never.shared, atol=0.002 * np.abs(never.shared).max())
    assert whole.shared[PUBLIC].sum() > 10 * abs(left.shared[PUBLIC].sum())
