"""`match` with a fingerprint or a camera as its photo: do two cases share a camera?"""

import numpy as np

from sensorprint import enroll, fingerprint, match, write_fingerprint
from tests.attribution.units import Unit, irregular
from tests.case import ALICE, EVE


def test_files_cameras_and_photos_can_be_mixed(case, tmp_path):
    for name, photos in {
        "same": [np.rot90(ALICE.flat(n), 2) for n in range(10, 14)],
        "other": [*map(EVE.flat, range(4))],
        "smaller": [EVE.flat(n)[:80] for n in range(4)],
    }.items():
        write_fingerprint(tmp_path / f"{name}.npz", fingerprint(photos).fingerprint)
    (tmp_path / "broken.npy").write_bytes(b"\x93NUMPY")
    files = [tmp_path / name for name in ("same.npz", "other.npz", "smaller.npz", "broken.npy")]
    results = match([ALICE.photo(50), *files], case.camera).results
    assert [each.matched for each in results] == [True, True, False, False, False]
    assert [each.error is None for each in results] == [True, True, True, True, False]
    assert "cannot be compared" in results[3].notes[0]
    assert [each.matched for each in match(case.camera, files[:2]).results] == [True, False]


def test_a_pattern_of_the_model_is_no_shared_camera(tmp_path):
    pattern = 0.0007 * irregular((640, 800))
    own, second, third = (Unit(pattern, seed) for seed in (1, 2, 3))
    made = enroll(
        tmp_path / "camera", reference=[*map(own.flat, range(6))], private=[*map(own.photo, range(4))]
    )
    again, other, sibling = (fingerprint([*map(unit.flat, range(10, 16))]) for unit in (own, second, third))
    same, different = match([again, other], made.camera.path).results
    assert (same.matched, different.matched, different.pce > 60) == (True, False, True)
    assert "two units of one model" in different.notes[0]
    assert "--sibling" in match(other, again).results[0].notes[0]
    assert not match(other, again, siblings=sibling).results[0].matched
