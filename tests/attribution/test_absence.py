import numpy as np
import pytest

from sensorprint.attribution.agreement import Pairs, absent_from_genuine, absent_from_references
from sensorprint.method import METHOD
from sensorprint.noise.packing import quantise


def sketches(side, count, agreement):
    rng = np.random.default_rng(0)
    pattern = np.float32(agreement**0.5) * rng.standard_normal((side, side), np.float32)
    for _ in range(count):
        yield quantise(pattern + rng.standard_normal((side, side), np.float32))[0]


@pytest.mark.parametrize(
    ("side", "count", "agreement", "absent"),
    [(400, 30, 0, True), (400, 30, 0.002, False), (32, 30, 0, False), (400, 4, 0, False)],
)
def test_references_show_an_absence_only_with_enough_evidence(side, count, agreement, absent):
    assert absent_from_references(Pairs.of([*sketches(side, count, agreement)]), METHOD) is absent


def test_genuine_photos_show_an_absence_only_with_enough_evidence():
    scores = np.random.default_rng(0).standard_normal(40)
    chance = scores * np.abs(scores)
    assert absent_from_genuine(chance, METHOD, pixels=2048**2, references=30)
    assert not absent_from_genuine((scores + 4) ** 2, METHOD, pixels=2048**2, references=30)
    assert not absent_from_genuine(chance, METHOD, pixels=256**2, references=30)
    assert not absent_from_genuine(chance, METHOD, pixels=2048**2, references=1)
    assert not absent_from_genuine([0.0], METHOD, pixels=2048**2, references=30)
    assert not absent_from_genuine([], METHOD, pixels=2048**2, references=30)
    # However faint for its size, a fingerprint that matches is there.
    assert not absent_from_genuine([70.0] * 40, METHOD, pixels=50_000_000, references=200)
