import numpy as np
import pytest

from sensorprint.geometry.region import Geometry
from sensorprint.geometry.warp import Warp
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.locate.alignment import align, aligned, coarse_noise, sample, steady
from sensorprint.locate.warp_search import CoarseSearch
from sensorprint.method import METHOD
from sensorprint.noise.fingerprint import FingerprintSums
from tests.locate.warped import distance
from tests.noise.plain import attributed, filtered, plain_fingerprint

SIZE = (384, 320)
CAMERA = SimulatedCamera(SIZE[::-1], seed=3, prnu=0.02)


def coarse(pixels):
    return coarse_noise(pixels, filtered(pixels).residuals)


def warps_of(planes):
    return align(list(planes), Geometry.choose(SIZE), METHOD)[0]


@pytest.fixture(scope="module")
def flats():
    return [CAMERA.flat(i) for i in range(12)]


@pytest.fixture
def searches(monkeypatch):
    calls, find = [], CoarseSearch.find
    monkeypatch.setattr(CoarseSearch, "find", lambda *both: calls.append(1) or find(*both))
    return calls


def test_steady_photos_are_not_searched(flats, searches):
    sketches = [coarse(pixels) for pixels in flats]
    assert steady([sketches[i] for i in sample(12)])
    assert warps_of(sketches) == [None] * 12
    assert not searches


def test_only_warped_photos_are_searched_and_their_alignment_sharpens_the_fingerprint(flats, searches):
    rng = np.random.default_rng(0)
    truth = {i: Warp.drawn(rng, SIZE, 7) for i in range(0, 12, 2)}
    photos = [truth[i].draw(pixels) if i in truth else pixels for i, pixels in enumerate(flats)]
    sketches = [coarse(pixels) for pixels in photos]
    warps = warps_of(sketches)
    assert len(searches) == 6
    assert not steady(sketches)
    assert warps[1::2] == [None] * 6
    assert max(distance(warps[i], warp) for i, warp in truth.items()) < 0.5

    sums = FingerprintSums()
    for pixels, warp in zip(photos, warps, strict=True):
        sums.add_photo(aligned(pixels, warp, METHOD.denoiser) if warp else filtered(pixels))
    before, after = (
        attributed(CAMERA.flat(50), one).pce for one in (plain_fingerprint(photos), sums.cleaned())
    )
    assert after > 1.3 * before


def test_three_equal_groups_come_onto_one_of_them(flats):
    lenses = [Warp(SIZE, radial=(strength, 0), shift=(strength / 3, 0)) for strength in (-8, 0, 8)]
    warps = warps_of(coarse(lenses[i // 4].draw(pixels)) for i, pixels in enumerate(flats))
    assert sorted(sum(map(bool, warps[i : i + 4])) for i in (0, 4, 8)) == [0, 4, 4]


def test_photos_that_all_lie_differently_come_onto_the_first(flats):
    shifts = [(0, 0), (5, 0), (0, 5), (-5, 0), (0, -5), (5, 5)]
    warps = warps_of(coarse(Warp(SIZE, shift).draw(flats[i])) for i, shift in enumerate(shifts))
    assert warps[0] is None
    np.testing.assert_allclose([warp.shift for warp in warps[1:]], shifts[1:], atol=0.3)


def test_a_stray_that_repeats_one_anchors_scene_is_left_alone(flats):
    scene = np.random.default_rng(0).integers(-12, 13, (*SIZE[::-1], 1))
    stray = SimulatedCamera(SIZE[::-1], seed=4).flat(0)
    first, second = (np.clip(pixels + scene, 0, 255).astype(np.uint8) for pixels in (flats[0], stray))
    photos = [first, *flats[1:], Warp(SIZE, shift=(6, 2)).draw(second)]
    sketches = [coarse(pixels) for pixels in photos]
    total = np.sum(sketches[:-1], axis=0, dtype=np.float32)
    assert CoarseSearch(total, SIZE, (0, 0), METHOD).find(sketches[-1].astype(np.float32)).margin > 0
    assert not any(warps_of(sketches))


def test_few_and_blank_photos(flats):
    assert warps_of(map(coarse, flats[:2])) == [None, None]
    warps, pairs = align([coarse(np.zeros(SIZE[::-1], np.uint8))] * 3, Geometry.choose(SIZE), METHOD)
    assert warps == [None] * 3 and np.nanmean(pairs.scores) == 0
    assert sample(3) == [0, 1, 2]
