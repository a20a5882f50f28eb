import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from sensorprint import noise
from sensorprint.attack import saved
from sensorprint.attribution.scores import attribute, unusable
from sensorprint.errors import UsageError
from sensorprint.lab import simulator
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.noise.correlation import correlation

CAMERA = SimulatedCamera((128, 160), seed=5)


def between_knots(knots, shape):
    return ndimage.map_coordinates(knots.astype(float), np.indices(shape) / simulator.CELL, order=1)


@pytest.mark.parametrize("shape", [(2, 2), (37, 50), (64, 33)])
def test_the_kernels_equal_plain_numpy(shape):
    rng, (height, width) = np.random.default_rng(0), shape
    maps = rng.uniform(0.1, 1, (4, height // 16 + 2, width // 16 + 2)).astype(np.float32)
    maps[1], maps[2] = (maps[1] - 0.5) / 10, maps[2] / 400
    fine, coarse = simulator._bytes(rng, shape), simulator._bytes(rng, (height // 2 + 1, width // 2 + 1))
    light, outline, contrast, tint = (between_knots(knots, shape) for knots in maps)
    detail = (fine + coarse.repeat(2, 0).repeat(2, 1)[:height, :width].astype(float) - 255) / 2**0.5
    scene = np.empty(shape, np.float32)
    simulator._draw_scene(maps, fine, coarse, scene)
    assert np.allclose(
        scene, light * (1 + np.clip(80 * outline, -1, 1) / 4) * (1 + contrast * detail), atol=1e-5
    )

    prnu, dark = rng.standard_normal((2, *shape), np.float32)
    shared, own = simulator._bytes(rng, (2, height, 2, width))
    settings = np.array([0.02, 0.003, 0.03**2, 0.01**2, 0.2], np.float32)
    pixels = np.zeros((*shape, 3), np.uint8)
    simulator._expose(
        scene, maps[3], prnu, dark, shared, own, settings, simulator._tone_curve(2.2), pixels, 1
    )
    unit = [(each.sum(axis=1) - 255.0) / np.sqrt(2 * (256**2 - 1) / 12) for each in (shared, own)]
    random = (0.8**0.5 * unit[0] + 0.2**0.5 * unit[1]) * np.sqrt(0.03**2 * scene * tint + 0.01**2)
    expected = 255 * np.clip(scene * tint * (1 + 0.02 * prnu) + 0.003 * dark + random, 0, 1) ** (1 / 2.2)
    for axis in (0, 1):
        expected = ndimage.convolve1d(expected, [0.2, 0.6, 0.2], axis, mode="nearest")
    assert np.abs(pixels[:, :, 1] - expected).max() < 0.56
    assert not pixels[:, :, ::2].any()


def test_photos_depend_only_on_seed_and_index():
    first = CAMERA.photo(7)
    assert (first.shape, first.dtype) == ((128, 160, 3), np.uint8)
    assert not np.array_equal(first, CAMERA.photo(8))
    assert not np.array_equal(first, replace(CAMERA, seed=6).photo(7))
    assert np.array_equal(first, pickle.loads(pickle.dumps(CAMERA)).photo(7))
    assert np.array_equal(replace(CAMERA, quality=80).photo(7), saved(first, 80))
    assert replace(CAMERA, channels=1).flat(0).shape == (128, 160)


def test_photos_carry_their_own_camera_s_fingerprint_only():
    fingerprint = noise.estimate_fingerprint(map(CAMERA.flat, range(20)))
    own, other = (
        [attribute(camera.photo(20 * index), fingerprint).pce for index in range(12)]
        for camera in (CAMERA, replace(CAMERA, seed=6))
    )
    assert np.median(own) > 15 > max(other)


def test_without_fixed_patterns_no_two_photos_share_noise():
    camera = replace(CAMERA, prnu=0, dark=0)
    residuals = [noise.residual(shoot(index)) for shoot in (camera.photo, camera.flat) for index in range(8)]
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
