import numpy as np
import pytest

from sensorprint.geometry.marks import Map, Mark, Region
from sensorprint.geometry.placement import TURNS, Placement


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_mark_lands_on_the_pixels_that_it_came_from(turn, mirrored):
    placement, upright = Placement(turn, mirrored=mirrored), np.zeros((60, 100), bool)
    upright[20:28, 24:40] = True
    marks = np.where(upright[12:52:4, 8:72:4], Mark.MISSING, Mark.NONE)
    stored = placement.as_stored(upright)
    found = Map.of(marks, (64, 40)).in_photo(
        placement.sized(stored.shape[::-1], (100, 60)).part((8, 12, 64, 40)), stored.shape[::-1]
    )
    assert np.array_equal(found.mask(), 255 * stored)
    assert np.sum(found.picture() != Mark.OUTSIDE) == 64 * 40
    rows, columns = np.nonzero(stored)
    box = columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1
    assert found.regions == (Region("missing", box),)


def test_an_untestable_gap_is_not_marked_and_parts_no_region():
    marks = np.array([[Mark.PLANTED, Mark.UNTESTABLE, Mark.PLANTED, Mark.NONE, Mark.MISSING]])
    found = Map.of(marks, (20, 4))
    assert found.regions == (Region("planted", (0, 0, 12, 4)), Region("missing", (16, 0, 4, 4)))
    assert found.mask()[0, ::4].tolist() == [255, 0, 255, 0, 255]
