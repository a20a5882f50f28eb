from types import SimpleNamespace

import numpy as np
import pytest

from sensorprint.attribution.agreement import strays_among
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import Geometry
from sensorprint.locate.consensus import orient, take_sample
from sensorprint.locate.recognition import Cuts, Recogniser, _peak
from sensorprint.method import METHOD


def shots(shape, count, *, seed=0, strength=0.01):
    """Grey photos of one made-up sensor, and its true fingerprint."""
    rng = np.random.default_rng(seed)
    pattern = rng.normal(0, strength, shape).astype(np.float32)
    return [
        np.rint(128 * (1 + pattern) + rng.normal(0, 2, shape)).astype(np.uint8) for _ in range(count)
    ], pattern


def rotate(pixels, turn):
    return np.rot90(pixels, -turn // 90)


def find_turn(pixels, geometry, fingerprint):
    return Recogniser(fingerprint, geometry, METHOD).recognise(Cuts(pixels, METHOD.denoiser)).placement.turn


def orient_turned(photos, turns):
    samples = [take_sample(each, METHOD.denoiser) for each in map(rotate, photos, turns)]
    found = orient(samples, METHOD)
    pairs, placed = found.pairs(), sorted(found.upright)
    doubtful = tuple(placed[index] for index in strays_among(pairs.scores, pairs.samples) or ())
    turns = tuple(each and each.turn for each in found.placements)
    return SimpleNamespace(**vars(found), doubtful=doubtful, turns=turns)


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
@pytest.mark.parametrize(("shape", "crop"), [((128, 160), None), ((128, 128), None), ((501, 702), "480x450")])
def test_find_turn(shape, crop, turn):
    (photo,), pattern = shots(shape, 1)
    geometry = Geometry.choose(shape[::-1], crop)
    assert find_turn(rotate(photo, turn), geometry, geometry.cut(pattern)) == turn


def test_a_saturated_centre_does_not_hide_the_turn():
    (photo,), pattern = shots((500, 600), 1)
    photo[100:400, 150:450] = 255
    assert find_turn(rotate(photo, 180), Geometry.choose((600, 500)), pattern) == 180


@pytest.mark.parametrize("frame", [(672, 640), (689, 655), (675, 657)])
def test_a_look_at_the_opposite_turn_needs_no_second_denoising(frame):
    (photo,), pattern = shots(frame[::-1], 1)
    geometry = Geometry.choose(frame, "640x608")
    for sign in (-1, 1):
        cuts = Cuts(rotate(photo, 180), METHOD.denoiser)
        cuts.get(Placement(), geometry.region)
        pce = _peak(cuts, Placement(180), geometry.region, sign * geometry.cut(pattern))
        assert (pce > 1000, len(cuts.known)) == ((True, 2) if sign > 0 else (False, 1))


def test_strangers_are_left_unturned():
    strangers, _ = shots((96, 96), 12, seed=1)
    _, pattern = shots((96, 96), 0)
    assert {find_turn(photo, Geometry.choose((96, 96)), pattern) for photo in strangers} == {0}


@pytest.mark.parametrize("shape", [(96, 128), (96, 96), (515, 600)])
def test_a_set_is_oriented_in_any_order(shape):
    photos, _ = shots(shape, 7)
    turns = (180, 0, 90, 0, 270, 0, 270)
    found = orient_turned(photos, turns)
    assert (found.frame, found.turns, found.doubtful) == (shape[::-1], turns, ())
    assert orient_turned(photos[::-1], turns[::-1]).turns == turns[::-1]


@pytest.mark.parametrize("count", [2, 8])
def test_an_even_split_ends_in_agreement_whatever_the_order(count):
    photos, _ = shots((96, 128), count)
    turns = (0, 180) * (count // 2)
    found = orient_turned(photos, turns).turns
    assert found in (turns, turns[::-1])
    assert orient_turned(photos[::-1], turns[::-1]).turns == found[::-1]


def test_one_landscape_photo_fixes_the_frame():
    photos, _ = shots((96, 128), 4)
    assert orient_turned(photos, (90, 270, 90, 0)).turns == (90, 270, 90, 0)
    portraits = orient_turned(photos, (90, 270, 90, 90))
    assert (portraits.frame, portraits.turns) == ((96, 128), (0, 180, 0, 0))


def test_other_sizes_and_strangers_are_named():
    photos, _ = shots((96, 128), 6)
    found = orient_turned([*shots((200, 300), 1)[0], *shots((96, 128), 1, seed=5)[0], *photos], [0] * 8)
    assert (found.turns, found.doubtful) == ((None, *[0] * 7), (1,))


def test_photos_that_share_nothing_are_neither_turned_nor_blamed():
    photos, _ = shots((96, 96), 20, strength=0)
    found = orient_turned(photos, [0] * 20)
    assert (set(found.turns), found.doubtful) == ({0}, ())
