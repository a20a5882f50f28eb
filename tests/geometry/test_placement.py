import numpy as np
import pytest

from sensorprint.geometry.placement import TURNS, Placement, size_of
from sensorprint.geometry.region import Geometry

FRAME = np.arange(50 * 70).reshape(50, 70)


@pytest.mark.parametrize("turn", TURNS)
def test_a_turned_crop_gives_back_the_sensors_pixels(turn):
    placement = Placement(turn, offset=(7, 3))
    photo = np.rot90(FRAME[3:43, 7:67], -turn // 90)
    assert np.array_equal(placement.as_stored(FRAME[3:43, 7:67]), photo)
    assert placement.turned(size_of(photo)) == (60, 40)
    assert np.array_equal(placement.cut(photo, (10, 5, 30, 20)), FRAME[5:25, 10:40])


@pytest.mark.parametrize(
    "placement", [Placement(scale=0.5), Placement(offset=(0.5, 0)), Placement(offset=(11, 0)), Placement(90)]
)
def test_pixels_that_do_not_fill_the_box_are_never_returned(placement):
    with pytest.raises(ValueError, match="no pixels that fill"):
        placement.cut(FRAME, (10, 5, 60, 20))


def test_a_frame_in_the_centre_of_a_photo():
    placements = Geometry((60, 8), (0, 0, 60, 8)).centred_in(FRAME)
    assert [(each.turn, each.offset) for each in placements] == [
        (turn, offset) for turn in (0, 180) for offset in ((0, -16), (-5, -21))
    ]
