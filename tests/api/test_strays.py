"""Photos of another camera among the enrolled ones: they give no match, and accuse nobody."""

import numpy as np
import pytest

from sensorprint import SimulatedCamera, fingerprint, match


def cameras(shape):
    return [SimulatedCamera(shape, seed=seed, channels=1, prnu=0.03) for seed in (1, 2)]


@pytest.mark.parametrize("shape", [(128, 160), (320, 400)])
@pytest.mark.parametrize("count", [1, 5])
def test_strays_stay_out_of_a_fingerprint(shape, count):
    own, other = cameras(shape)
    clean = [own.flat(index) for index in range(15)]
    made = fingerprint([*clean, *(other.flat(index) for index in range(count))])
    assert [note.partition(":")[0] for note in made.notes] == [f"array {15 + n}" for n in range(count)]
    assert len(made.used) == 15
    np.testing.assert_array_equal(made.fingerprint.values, fingerprint(clean).fingerprint.values)
    assert [each.matched for each in match([own.flat(50), other.flat(50)], made).results] == [True, False]


def test_a_burst_does_not_turn_the_other_photos_into_strays():
    own, _ = cameras((128, 160))
    rng, scene = np.random.default_rng(0), own.photo(0)
    burst = [np.clip(scene + rng.normal(0, 1, scene.shape), 0, 255) for _ in range(5)]
    assert fingerprint([*burst, *(own.photo(index) for index in range(1, 11))]).notes == ()


def test_a_quarter_of_real_references_from_another_camera(shared):
    def photos(camera, role, count):
        return sorted((shared / "photos" / camera / role).iterdir())[:count]

    strays = photos("caliterra", "reference", 5)
    made = fingerprint([*photos("seneca", "reference", 15), *strays])
    assert [note.partition(": ")[0] for note in made.notes] == list(map(str, strays))
    results = match([*photos("seneca", "genuine", 3), *photos("caliterra", "genuine", 3)], made).results
    assert [each.matched for each in results] == [True] * 3 + [False] * 3
