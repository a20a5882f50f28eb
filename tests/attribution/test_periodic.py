import json
from functools import cache

import numpy as np
import pytest

from sensorprint.attribution.periodic import remove_periodic
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.noise.correlation import cross_correlation
from sensorprint.noise.denoising import residual
from tests.attribution.units import Unit, growing, repeating
from tests.noise.plain import attributed, plain_fingerprint

pytestmark = pytest.mark.slow

# No period divides these sides.
SHAPE = (760, 1000)
PATTERNS = {
    "growing": ([[32, 0], [0, 32]], 0.002, growing),
    "oblique": ([[24, 20], [-20, 28]], 0.001, growing),
    "diagonal": ([[30, 33]], 0.0007, np.asarray),
    "dither": ([[128, 0], [0, 128]], 0.0007, np.asarray),
    "short": ([[12, 0], [0, 12]], 0.008, growing),
}


def median_pce(photos, fingerprint):
    return np.median([attributed(photo, fingerprint).pce for photo in photos])


def photos_of(unit):
    return [unit.photo(20 * index) for index in range(5)]


@cache
def pce_without_any_pattern():
    unit = Unit(np.zeros(SHAPE, np.float32), 1)
    return median_pce(photos_of(unit), unit.fingerprint())


@cache
def case(name):
    lattice, strength, envelope = PATTERNS[name]
    pattern = strength * envelope(repeating(SHAPE, *lattice))
    fingerprint = Unit(pattern, 1).fingerprint()
    return Unit(pattern, 1), Unit(pattern, 2), fingerprint, *remove_periodic(fingerprint)


@pytest.mark.parametrize("name", PATTERNS)
def test_units_that_share_a_pattern_match_each_other_only_before_the_cure(name):
    unit, other, fingerprint, cured, periods = case(name)
    assert json.loads(json.dumps(periods)) == [PATTERNS[name][0]]
    foreign = photos_of(other)
    assert median_pce(foreign, fingerprint) >= 60
    assert median_pce(foreign, cured) < 4
    # The PCE before the cure is no yardstick, since the pattern is part of it.
    assert median_pce(photos_of(unit), cured) > 0.9 * pce_without_any_pattern()


@pytest.mark.parametrize("name", PATTERNS)
def test_a_cured_fingerprint_is_not_cured_again(name):
    cured = case(name)[3]
    for stored in (cured, cured.astype(np.float16), np.round(cured / cured.std() * 20)):
        again, periods = remove_periodic(stored)
        assert again is stored
        assert periods == ()


def test_the_pattern_is_gone_at_shifts_of_whole_periods_too():
    _, other, fingerprint, cured, _ = case("growing")
    photo = other.flat(0)
    heard, shifts = residual(photo) * photo, np.ix_(*[32 * np.arange(-2, 3)] * 2)
    before, after = (cross_correlation(heard, plane) for plane in (fingerprint, cured))
    assert before[shifts].min() > 8 * before.std()
    assert after[shifts].max() < 4 * after.std()


def test_two_patterns_are_both_taken_out():
    lattices = [[[50, 0], [0, 70]], [[32, 0], [0, 32]]]
    pattern = 0.001 * (repeating(SHAPE, *lattices[0]) + 2 * growing(repeating(SHAPE, *lattices[1])))
    cured, periods = remove_periodic(Unit(pattern, 1).fingerprint())
    assert sorted(json.loads(json.dumps(periods))) == sorted(lattices)
    assert median_pce(photos_of(Unit(pattern, 2)), cured) < 4
    assert remove_periodic(cured)[0] is cured


@pytest.mark.parametrize(
    "lattice",
    [[[2, 0], [0, 2]], [[3, 0], [0, 5]], [[48, 0], [0, 20]], [[-8, 8], [8, 8]], [[-40, 25]], [[0, 17]]],
)
def test_a_lattice_is_found_and_the_input_is_left_alone(lattice):
    shape = (500, 620)
    pattern = repeating(shape, *lattice, seed=3)
    pattern = 0.3 * (pattern - pattern.mean()) / pattern.std()
    plane = np.random.default_rng(1).standard_normal(shape) + pattern
    kept = plane.copy()
    cured, periods = remove_periodic(plane)
    assert json.loads(json.dumps(periods)) == [lattice]
    assert cured.dtype == np.float32
    assert abs((cured * pattern).sum()) < 0.01 * (pattern * pattern).sum()
    assert (plane == kept).all()


@pytest.mark.parametrize(("shape", "count"), [((64, 64), 60), ((128, 100), 60), ((300, 512), 8)])
def test_a_fingerprint_without_a_pattern_comes_back_as_it_is(shape, count):
    for seed in range(count):
        camera = SimulatedCamera(shape, seed=seed, channels=1, quality=90 if seed % 2 else None)
        fingerprint = plain_fingerprint(camera.photo(index) for index in range(3))
        cured, periods = remove_periodic(fingerprint)
        assert cured is fingerprint
        assert periods == ()


def test_blank_and_tiny_planes_and_hot_pixels_hold_no_pattern():
    hot = np.random.default_rng(0).standard_normal((256, 256), np.float32)
    hot[50, 50] = hot[90, 90] = hot[130, 130] = 300
    half = np.where(np.arange(256) < 128, hot, 0)
    for plane in (np.zeros((128, 128), np.float32), np.ones((1, 1)), hot[:3], hot[:31, :31], hot, half):
        assert remove_periodic(plane)[0] is plane
