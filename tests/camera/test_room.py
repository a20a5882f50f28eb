import pytest

from sensorprint import enroll
from sensorprint.camera.enrolling import building, preparing
from sensorprint.store.folder import Folder
from tests.case import contents, count_calls


def enrolled(case, folder, room):
    """With a crop, the originals are kept, and the regions' pixels are only passing."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "room_for_holding", room)
        writes = count_calls(patch, "put", Folder)
        enroll(folder, **case.roles, crop=(96, 64))
    return contents(folder), len(writes)


def test_holding_arrays_in_memory_spares_writes_and_changes_no_byte(case, tmp_path):
    rooms = [lambda *_: 0, lambda *_: 50_000, lambda _, geometry: 0 if geometry else 10**9, lambda *_: 10**9]
    cameras, writes = zip(
        *(enrolled(case, tmp_path / str(n), room) for n, room in enumerate(rooms)), strict=True
    )
    assert all(camera == cameras[0] for camera in cameras)
    assert writes[0] == writes[2] > writes[1] > writes[3]


def test_held_arrays_that_turn_out_to_be_kept_are_stored(case, tmp_path, monkeypatch):
    for module in ("building", "calibration.steps", "calibration.products"):
        monkeypatch.setattr(f"sensorprint.camera.enrolling.{module}.keeps_work", lambda *_: True)
    stored, _ = enrolled(case, tmp_path / "stored", lambda *_: 0)
    monkeypatch.setattr(preparing.Basis, "keep", lambda basis, array: basis.shelf.hold(array))
    assert enrolled(case, tmp_path / "held", lambda *_: 10**9)[0] == stored
