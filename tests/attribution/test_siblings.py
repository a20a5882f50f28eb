from functools import cache

import numpy as np
import pytest

from sensorprint.attribution.scores import Attribution, attribute
from sensorprint.attribution.siblings import Siblings
from sensorprint.errors import UsageError
from sensorprint.method import METHOD
from sensorprint.noise.denoising import residual
from tests.attribution.units import Unit, irregular

SHAPE = (760, 1000)
CAMERA, SIBLING, THIRD = (Unit(0.0005 * irregular(SHAPE), seed) for seed in (1, 2, 3))
STRANGER, PLAIN = (Unit(np.zeros(SHAPE, np.float32), seed) for seed in (4, 1))


@cache
def fingerprint(unit, count=30, first=0):
    return unit.fingerprint(count, first)


@cache
def photos(unit):
    pixels = [unit.photo(20 * index) for index in range(5)]
    return [(residual(photo), photo.astype(np.float32)) for photo in pixels]


def siblings_of(own, others, **options):
    return Siblings(own, {f"sibling {n}": each for n, each in enumerate(others, 1)}, METHOD, **options)


def attribute_residual(noise, luminance, plane):
    return attribute(noise, luminance * plane, METHOD)


def compared(siblings, *photo):
    return siblings.compare(*photo, Attribution(0, None, 0, matched=False)).siblings


def median_pce(unit, plane):
    return np.median([attribute_residual(*photo, plane).pce for photo in photos(unit)])


def explained(siblings, unit):
    return [any(result.explains for result in compared(siblings, *photo)) for photo in photos(unit)]


def matched(siblings, unit):
    passing = [attribute_residual(*photo, siblings.fingerprint).matched for photo in photos(unit)]
    return [passes and not doubt for passes, doubt in zip(passing, explained(siblings, unit), strict=True)]


def test_two_units_match_each_other_only_before_the_projection():
    siblings = siblings_of(fingerprint(CAMERA), [fingerprint(SIBLING)])
    assert median_pce(SIBLING, fingerprint(CAMERA)) >= 60
    assert median_pce(SIBLING, siblings.fingerprint) < 4
    assert median_pce(CAMERA, siblings.fingerprint) > 0.9 * median_pce(PLAIN, fingerprint(PLAIN))
    (relation,) = siblings.relations
    assert (relation.coverage, relation.shares, relation.same_unit) == (1, True, False)


def left_half(plane):
    return np.where(np.arange(SHAPE[1]) < SHAPE[1] // 2, plane, 0)


@pytest.mark.parametrize(
    "others",
    [
        lambda: [fingerprint(SIBLING)],
        lambda: [fingerprint(SIBLING, 6)],
        lambda: [left_half(fingerprint(SIBLING))],
        lambda: [0.6 * fingerprint(SIBLING)],
        lambda: [255 * fingerprint(SIBLING)],
        lambda: [fingerprint(STRANGER, 1), fingerprint(SIBLING), fingerprint(SIBLING)],
    ],
    ids=["good", "noisy", "partial", "faint", "other units", "several"],
)
def test_only_the_cameras_own_photos_match(others):
    siblings = siblings_of(fingerprint(CAMERA), others())
    assert all(matched(siblings, CAMERA))
    assert not any(matched(siblings, SIBLING) + matched(siblings, THIRD) + matched(siblings, STRANGER))
    # The projection alone would let the third unit through.
    assert max(attribute_residual(*photo, siblings.fingerprint).pce for photo in photos(THIRD)) >= 60
    assert not any(explained(siblings, STRANGER))


def test_a_siblings_score_is_about_the_root_of_its_pce():
    siblings = siblings_of(fingerprint(CAMERA), [fingerprint(SIBLING)])
    for photo in photos(SIBLING):
        pce = attribute_residual(*photo, fingerprint(SIBLING)).pce
        assert compared(siblings, *photo)[0].pce ** 0.5 == pytest.approx(pce**0.5, rel=0.15)


def test_the_projection_is_local():
    rng = np.random.default_rng(0)
    own, other, shared = rng.standard_normal((3, *SHAPE), np.float32)
    shared = left_half(shared)
    change = siblings_of(own + 0.6 * shared, [other + 0.6 * shared]).fingerprint - own - 0.6 * shared
    assert change[:, :448].std() > 10 * change[:, 512:].std()


def test_the_same_unit_is_recognised_and_not_projected_out():
    siblings = siblings_of(fingerprint(CAMERA), [fingerprint(CAMERA, first=50)])
    assert siblings.relations[0].same_unit
    assert siblings.fingerprint is fingerprint(CAMERA)
    assert all(explained(siblings, CAMERA))


def test_a_control_recognises_the_same_unit_in_a_poor_fingerprint():
    others = [fingerprint(CAMERA, 2, 50), fingerprint(SIBLING, 2)]
    control = sum(residual * luminance for residual, luminance in photos(CAMERA))
    for given, expected in ((None, [False, False]), (control, [True, False])):
        relations = siblings_of(fingerprint(CAMERA), others, control=given).relations
        assert [relation.same_unit for relation in relations] == expected


def test_the_smallest_region_and_no_siblings_work():
    own, other = np.random.default_rng(0).standard_normal((2, 64, 70))
    assert not compared(siblings_of(own, [other]), own, np.ones_like(own))[0].explains
    assert siblings_of(own, []).fingerprint is own
    assert compared(siblings_of(own, []), own, own) == ()


def test_what_cannot_be_compared_is_refused():
    plane = irregular((128, 128))
    with pytest.raises(UsageError, match="sibling 2 has shape"):
        siblings_of(plane, [plane, plane[:64]])
    with pytest.raises(UsageError, match="sibling 1 covers next to nothing"):
        siblings_of(plane, [0 * plane])
    with pytest.raises(UsageError, match="The photo has shape"):
        compared(siblings_of(plane, [plane.T]), plane[:64], plane[:64])
