import numpy as np
import pytest
from scipy import ndimage

from sensorprint.kernels import simulation
from sensorprint.lab import simulator


def between_knots(knots, shape, cell):
    return ndimage.map_coordinates(knots.astype(float), np.indices(shape) / cell, order=1)


@pytest.mark.parametrize("shape", [(2, 2), (37, 50), (64, 33)])
@pytest.mark.parametrize("cell", [16, 5])
def test_the_kernels_equal_plain_numpy(shape, cell):
    rng, (height, width) = np.random.default_rng(0), shape
    maps = rng.uniform(0.1, 1, (4, height // cell + 2, width // cell + 2)).astype(np.float32)
    maps[1], maps[2] = (maps[1] - 0.5) / 10, maps[2] / 400
    fine, coarse = simulator._bytes(rng, shape), simulator._bytes(rng, (height // 2 + 1, width // 2 + 1))
    light, outline, contrast, tint = (between_knots(knots, shape, cell) for knots in maps)
    detail = (fine + coarse.repeat(2, 0).repeat(2, 1)[:height, :width].astype(float) - 255) / 2**0.5
    scene = np.empty(shape, np.float32)
    simulation.draw_scene(maps, cell, 70.0, 0.3, fine, coarse, scene, simulation.rows_for(width))
    assert np.allclose(
        scene, light * (1 + np.clip(70 * outline, -1, 1) * 0.3) * (1 + contrast * detail), atol=1e-5
    )

    prnu, dark = rng.standard_normal((2, *shape), np.float32)
    shared, own = simulator._bytes(rng, (2, height, 2, width))
    settings = np.array([0.02, 0.003, 0.03**2, 0.01**2, 0.2], np.float32)
    pixels = np.zeros((*shape, 3), np.uint8)
    simulation.expose(
        scene,
        maps[3],
        cell,
        prnu,
        dark,
        shared,
        own,
        simulation.noise_mixture(0.7),
        settings,
        simulator._tone_curve(2.2),
        pixels,
        1,
        simulation.rows_for(width),
    )
    unit = [(each.sum(axis=1) - 255.0) / np.sqrt(2 * (256**2 - 1) / 12) for each in (shared, own)]
    random = (0.7**0.5 * unit[0] + 0.3**0.5 * unit[1]) * np.sqrt(0.03**2 * scene * tint + 0.01**2)
    expected = 255 * np.clip(scene * tint * (1 + 0.02 * prnu) + 0.003 * dark + random, 0, 1) ** (1 / 2.2)
    for axis in (0, 1):
        expected = ndimage.convolve1d(expected, [0.2, 0.6, 0.2], axis, mode="nearest")
    assert np.abs(pixels[:, :, 1] - expected).max() < 0.56
    assert not pixels[:, :, ::2].any()
