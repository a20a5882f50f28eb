from dataclasses import replace

import numpy as np
import pytest

from sensorprint.detect.extent.fit import Excess, Yield, bands
from sensorprint.detect.extent.planting import doubt_by_size
from sensorprint.method import METHOD
from tests.detect.test_verdict import ABSENT, CLEAR


@pytest.mark.parametrize(
    ("excess", "fingerprint", "stolen", "doubt"),
    [
        (150, 30, Yield(5), None),
        (30, 30, Yield(5), None),
        (10, 30, Yield(5), "too little"),
        (600, 30, Yield(5), "too much"),
        (150, 30, Yield(5, mark=15), None),
        (150, 30, Yield(5, mark=2), "too much"),
        (600, 30, Yield(None), None),
        (600, 30, Yield(None, mark=2), "too much"),
    ],
)
def test_an_excess_must_bring_about_the_fingerprint_that_is_there(excess, fingerprint, stolen, doubt):
    assert doubt_by_size(Excess(excess, 1, fingerprint, 1), CLEAR, stolen, 0.04, METHOD) == doubt


@pytest.mark.parametrize(
    ("attribution", "fingerprint", "doubt"),
    [(ABSENT, 2, "no fingerprint"), (ABSENT, 4, None), (replace(ABSENT, rho=0.03), 2, None)],
)
def test_some_test_must_find_that_fingerprint(attribution, fingerprint, doubt):
    assert doubt_by_size(Excess(12, 1, fingerprint, 1), attribution, Yield(5), 0.04, METHOD) == doubt


@pytest.mark.parametrize(("frequency", "band"), [(0.03, 0), (0.2, 1), (0.45, 2)])
def test_each_frequency_goes_to_its_band(frequency, band):
    wave = np.rint(60 * np.cos(2 * np.pi * frequency * np.arange(200))).astype(np.int8) * np.ones(
        (300, 1), np.int8
    )
    found = bands(wave).astype(int)
    assert np.array_equal(found.sum(axis=0), 2 * wave.astype(int))
    assert np.square(found).sum(axis=(1, 2)).argmax() == band
