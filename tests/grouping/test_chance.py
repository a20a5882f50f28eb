"""Chance must not merge two cameras, however the noise of their photos is laid out."""

import numpy as np
import pytest

from sensorprint import SimulatedCamera, group
from sensorprint.attack.planting import saved
from sensorprint.grouping.tokens import shifted_spread

SHAPE = 192, 256
_Y, _X = np.indices(SHAPE)
LAMP = (0.03 + np.exp(-((_Y - 70) ** 2 + (_X - 90) ** 2) / (2 * 25**2))) / 1.03


def in_few_cosines(noise):
    """Each block of 8×8 keeps four of its 64 cosines, as after a strong compression."""
    waves = np.cos(np.pi * np.outer([1, 2], np.arange(8) + 0.5) / 8)
    blocks = noise.reshape(len(noise), -1, 8, SHAPE[1] // 8, 8)
    return np.einsum("ab,nibjc,cd->niajd", waves.T @ waves, blocks, waves.T @ waves, optimize=True)


@pytest.mark.parametrize("laid_out", [lambda noise: noise, in_few_cosines, lambda noise: noise * LAMP])
def test_a_plane_s_own_shifts_tell_how_unrelated_planes_scatter(laid_out):
    planes = laid_out(np.random.default_rng(0).standard_normal((40, *SHAPE))).reshape(40, *SHAPE)
    scores = np.sqrt(LAMP.size) * np.corrcoef(planes.reshape(40, -1))[np.triu_indices(40, 1)]
    stated = np.median([shifted_spread(plane) for plane in planes.astype(np.float32)])
    assert stated == pytest.approx(scores.std(), rel=0.12)


def test_a_plane_without_noise_has_the_usual_spread():
    assert shifted_spread(np.zeros((64, 64), np.float32)) == 1


@pytest.mark.parametrize(
    "spoil", [lambda photo: saved(photo, 20), lambda photo: (photo * LAMP).round().astype(np.uint8)]
)
def test_a_few_compressed_or_dark_photos_of_different_cameras_stay_alone(spoil):
    # The usual photos outnumber them, so the album's scores as a whole do not show their wider chance.
    own = SimulatedCamera(SHAPE, seed=0, channels=1, prnu=0.04)
    strangers = [spoil(SimulatedCamera(SHAPE, seed=seed, channels=1).photo(0)) for seed in range(1, 21)]
    results = group([*map(own.photo, range(40)), *strangers]).results
    assert [result.group for result in results] == [1] * 40 + [None] * 20
