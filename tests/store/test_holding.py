import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sensorprint.store.folder import Folder
from sensorprint.store.holding import Holding

ARRAYS = np.random.default_rng(0).integers(0, 256, (4, 2, 100), np.uint8)


@pytest.fixture
def shelf(tmp_path):
    Folder(tmp_path).begin()
    return Holding(Folder(tmp_path), room=450)


def test_what_finds_no_room_goes_to_the_folder(shelf):
    blobs = [*map(shelf.hold, ARRAYS)]
    assert [*map(shelf.holds, blobs)] == [True, True, False, False]
    assert [shelf.shelf.fault(blob) for blob in blobs] == ["is missing", "is missing", None, None]
    assert_array_equal([shelf.get(blob, "array") for blob in blobs], ARRAYS)


def test_pieces_come_from_both_places_in_the_order_asked(shelf):
    blobs, order = [*map(shelf.hold, ARRAYS)], [2, 0, 1, 3, 0]
    pieces = shelf.pieces(
        [(blobs[n], "array") for n in order], (2, 100), range(2), np.empty((6, 64), np.uint8)
    )
    assert_array_equal(np.hstack([each.copy() for each in pieces]), ARRAYS[order].reshape(5, -1))


def test_a_settled_array_outlasts_the_holding(shelf):
    settled = shelf.settled({"array": shelf.hold(ARRAYS[0])})
    assert_array_equal(shelf.shelf.get(settled["array"], "array"), ARRAYS[0])


def test_an_array_that_was_given_up_makes_room_and_is_never_taken_for_a_later_one(shelf):
    array = ARRAYS[0]
    gone, kept = shelf.hold(array), shelf.hold(ARRAYS[1])
    shelf.release(gone)
    assert shelf.holds(shelf.hold(array))
    assert shelf.holds(kept)
    assert shelf.fault(gone) == "is missing"
