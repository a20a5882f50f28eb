import pickle
from dataclasses import replace

import numpy as np
import pytest

from sensorprint.attack import saved
from sensorprint.attribution.scores import unusable
from sensorprint.errors import UsageError
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import residual
from tests.noise.plain import attributed, plain_fingerprint

CAMERA = SimulatedCamera((128, 160), seed=5)


def test_photos_depend_only_on_seed_and_index():
    first = CAMERA.photo(7)
    assert (first.shape, first.dtype) == ((128, 160, 3), np.uint8)
    assert not np.array_equal(first, CAMERA.photo(8))
    assert not np.array_equal(first, replace(CAMERA, seed=6).photo(7))
    assert np.array_equal(first, pickle.loads(pickle.dumps(CAMERA)).photo(7))
    assert np.array_equal(replace(CAMERA, quality=80).photo(7), saved(first, 80))
    assert replace(CAMERA, channels=1).flat(0).shape == (128, 160)


def test_photos_carry_their_own_camera_s_fingerprint_only():
    fingerprint = plain_fingerprint(map(CAMERA.flat, range(20)))
    own, other = (
        [attributed(camera.photo(20 * index), fingerprint).pce for index in range(12)]
        for camera in (CAMERA, replace(CAMERA, seed=6))
    )
    assert np.median(own) > 15 > max(other)


def test_without_fixed_patterns_no_two_photos_share_noise():
    camera = replace(CAMERA, prnu=0, dark=0)
    residuals = [residual(shoot(index)) for shoot in (camera.photo, camera.flat) for index in range(8)]
    shared = [correlation(a, b) for index, a in enumerate(residuals) for b in residuals[:index]]
    assert np.abs(shared).max() < 0.05
    assert abs(np.mean(shared)) < 0.003


def test_exposures_vary_and_some_pixels_saturate_but_no_photo_is_blank():
    photos = [CAMERA.photo(7 * index) for index in range(60)]
    assert np.ptp([photo.mean() for photo in photos]) > 50
    assert any((photo == 255).any() for photo in photos)
    assert not any(map(unusable, photos))


@pytest.mark.parametrize(
    "options",
    [{"shape": (0, 9)}, {"channels": 2}, {"prnu": np.nan}, {"seed": -1}, {"gamma": 0}, {"quality": 0}],
)
def test_impossible_cameras_are_refused(options):
    with pytest.raises(UsageError):
        replace(CAMERA, **options)
