import json
from dataclasses import asdict

import numpy as np
import pytest
from scipy import ndimage

from sensorprint.errors import UsageError
from sensorprint.geometry.warp import Warp

WARP = Warp((203, 150), shift=(2.3, -1.6), linear=(1, -2, 1.5, 0.5), radial=(2, -1), centre=(30, -10))
INSIDE = np.s_[16:-16, 16:-16]


def waves(x, y):
    return np.sin(0.9 * x + 0.3 * y) + np.cos(0.2 * x - 1.1 * y)


def test_coefficients_are_pixels_at_a_corner():
    corner = (399.5, 299.5)
    assert Warp((400, 300), linear=(5, 0, 0, 5)).displacement(*corner) == pytest.approx((4, 3))
    assert Warp((400, 300), linear=(0, 5, 0, 0)).displacement(*corner) == pytest.approx((3, 0))
    assert Warp((400, 300), radial=(4, 6)).displacement(*corner) == pytest.approx((8, 6))
    assert Warp((400, 300), shift=(3, -4)).largest == 5
    assert Warp((400, 300), radial=(10, 0)).largest == pytest.approx(10, rel=0.02)


def test_the_radial_term_rests_at_the_frames_middle():
    warp = Warp((401, 301), radial=(9, 9), centre=(100, -50))
    assert warp.displacement(300, 100) == (0, 0)
    assert warp.displacement(200, 150)[0] < 0


def test_a_warp_survives_json():
    assert {Warp(**json.loads(json.dumps(asdict(WARP))))} == {WARP}


def test_planes_move_as_the_displacement_says():
    y, x = np.indices((150, 203))
    right, down = WARP.displacement(x, y)
    photo, sensor = waves(x, y), waves(x + right, y + down)
    assert np.abs(WARP.onto_sensor(photo) - sensor)[INSIDE].max() < 0.05
    assert np.abs(WARP.onto_photo(sensor) - photo)[INSIDE].max() < 0.05


def test_white_noise_survives_there_and_back_better_than_with_cubic_splines():
    white = np.random.default_rng(0).standard_normal((150, 203), np.float32)
    warp = Warp((203, 150), shift=(0.3, 0.3))
    splines = ndimage.shift(ndimage.shift(white, 0.3), -0.3)
    ours, theirs = (
        np.mean((white * back)[INSIDE]) for back in (warp.onto_sensor(warp.onto_photo(white)), splines)
    )
    assert ours > 1.1 * theirs


def test_beyond_the_photo_lies_zero_or_its_edge():
    planes = np.random.default_rng(0).random((3, 20, 37), np.float32)
    warp = Warp((37, 20), shift=(30, 0))
    moved, extended = warp.onto_sensor(planes), warp.onto_sensor(planes, extend=True)
    np.testing.assert_allclose(moved[..., :7], planes[..., 30:], atol=1e-6)
    np.testing.assert_allclose(moved[..., 7:], 0, atol=1e-6)
    np.testing.assert_allclose(extended[..., 7:], np.repeat(planes[..., -1:], 30, axis=2), atol=1e-6)


@pytest.mark.parametrize(("shape", "dtype"), [((40, 50, 3), np.uint8), ((40, 50), np.uint16)])
def test_a_drawn_shift_moves_the_picture(shape, dtype):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype)
    drawn = Warp((50, 40), shift=(3, 2)).draw(pixels)
    assert (drawn.dtype, drawn.shape) == (dtype, shape)
    np.testing.assert_array_equal(drawn[2:, 3:], pixels[:-2, :-3])


def test_bad_values_are_refused():
    with pytest.raises(UsageError, match="shift must be 2 finite"):
        Warp((9, 9), shift=(np.nan, 0))
    with pytest.raises(UsageError, match="203×150"):
        WARP.onto_sensor(np.zeros((203, 150)))


def test_a_warp_that_folds_the_picture_is_not_gentle():
    assert Warp((2048, 2048), radial=(70, 0)).gentle
    assert not Warp((288, 256), radial=(200, -400)).gentle
