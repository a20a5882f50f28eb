from functools import partial

import numpy as np
import pytest

from sensorprint.attribution.scores import pce
from sensorprint.geometry.warp import Warp
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.locate.warp_search import WarpSearch, warp_threshold, weighted_noise
from sensorprint.method import METHOD
from sensorprint.noise.denoising import Denoised
from sensorprint.photos import read_photo
from tests.locate.warped import distance, prepared
from tests.noise.plain import plain_fingerprint

searcher = partial(WarpSearch, method=METHOD)
threshold = partial(warp_threshold, method=METHOD)


def white(seed, shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def planted(pattern, strength, seed=99):
    residual = white(seed, pattern.shape) + np.float32(strength) * pattern
    return Denoised(residual, np.ones_like(residual), residual, residual)


def test_the_iphones_own_warps_are_found_and_no_other_camera_matches(shared):
    def photos(folder):
        return (read_photo(path).pixels for path in sorted((shared / "photos" / folder).glob("*.jpg")))

    fingerprint = plain_fingerprint(photos("iphone11/reference"))
    search = searcher(fingerprint)
    warped = [prepared(pixels) for pixels in photos("iphone11/warped")]
    assert max(pce(photo.residual, photo.luminance * fingerprint) for photo in warped) < METHOD.pce_decisive
    findings = [search.find(photo) for photo in warped]
    assert [found.margin > 0 and 2 < found.warp.largest < 12 for found in findings] == [True] * 7
    assert [search.find(prepared(pixels)).margin > 0 for pixels in photos("iphone11/steady")] == [True] * 3

    for folder in ("seneca/genuine", "caliterra/genuine", "lewis"):
        for pixels, _ in zip(photos(folder), range(4), strict=False):
            height, width = np.minimum(pixels.shape[:2], fingerprint.shape)
            found = searcher(fingerprint[:height, :width]).find(prepared(pixels[:height, :width]))
            assert found.margin < -20


def test_drawn_warps_of_ten_pixels_are_found():
    camera, rng = SimulatedCamera((512, 640), seed=1, prnu=0.03), np.random.default_rng(0)
    search = searcher(plain_fingerprint(camera.flat(i) for i in range(6)))
    for i in range(12):
        warp = Warp.drawn(rng, (640, 512), 10, affine=i % 3 != 0, radial=i % 3 != 1)
        found = search.find(prepared(warp.draw(camera.photo(i))))
        assert found.margin > 0
        assert distance(found.warp, warp) < 0.5


def test_a_lens_is_followed_beyond_the_sweeps_reach_about_the_frames_middle():
    fingerprint = white(0, (1001, 1203))
    warp = Warp((1203, 1001), radial=(-30, -4), centre=(90, -60))
    found = searcher(fingerprint, centre=warp.centre).find(planted(warp.onto_photo(fingerprint), 0.15))
    assert found.margin > 0
    assert distance(found.warp, warp) < 0.3


def test_a_faint_white_fingerprint_is_scored_at_full_resolution():
    fingerprint = white(0, (512, 512))
    photo = planted(Warp((512, 512), shift=(3, -2)).onto_photo(fingerprint), 0.033)
    search = searcher(fingerprint)
    assert search._coarse.find(weighted_noise(photo.residual, photo.luminance)).margin < 0
    assert search.find(photo).margin > 0


@pytest.mark.parametrize("shape", [(64, 64), (65, 301), (200, 70)])
def test_small_regions_are_searched_within_their_means(shape):
    fingerprint, warp = white(0, shape), Warp(shape[::-1], shift=(-4, 3))
    found = searcher(fingerprint, centre=(900, 0)).find(planted(warp.onto_photo(fingerprint), 1))
    assert found.margin > 0
    assert distance(found.warp, warp) < 0.3


def test_strangers_stay_as_far_below_the_threshold_as_its_chance_says():
    search = searcher(white(0, (256, 256)))
    findings = [search.find(planted(search.fingerprint, 0, seed)) for seed in range(1, 101)]
    # A tenfold chance is 4.6 in the score, so one stranger in 10,000 may come within 23.
    assert max(found.margin for found in findings) < -23


def test_the_threshold_grows_with_the_search():
    assert threshold(0, 2, 2) == METHOD.pce_decisive
    assert METHOD.pce_decisive < threshold(2, 6, 2) < threshold(8, 6, 2) < threshold(8, 8, 2)
    assert threshold(8, 8, 2) < threshold(8, 8, 1)


def test_blank_planes_score_nothing():
    blank, fingerprint = np.zeros((256, 256), np.float32), white(0, (256, 256))
    assert searcher(fingerprint).find(Denoised(*[blank] * 4)).search.score == 0
    assert searcher(blank).find(planted(fingerprint, 1)).search.score == 0
