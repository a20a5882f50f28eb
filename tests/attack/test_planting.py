import numpy as np
import pytest

from sensorprint.attack import estimate, launder, plant, psnr, saved
from sensorprint.errors import UsageError
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.noise.planes import to_planes
from sensorprint.photos import read_photo, write_photo
from tests.noise.plain import attributed, plain_fingerprint, wavelet_residual


def test_planting_rounds_and_clips_as_equation_2():
    pixels = np.array([[100, 200, 250, 10]], np.uint8)
    pattern = np.array([[[0.013, -0.001, 0.1, -1.0]]])
    assert plant(pixels, pattern, 2).tolist() == [[103, 200, 255, 0]]
    assert pixels.tolist() == [[100, 200, 250, 10]]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_planting_equals_plain_numpy_and_keeps_the_depth(dtype):
    rng, top = np.random.default_rng(0), np.iinfo(dtype).max
    pixels = rng.integers(top + 1, size=(301, 257, 3), dtype=dtype)
    pattern = rng.normal(0, 0.02, (3, 301, 257)).astype(np.float32)
    forged = plant(pixels, pattern, 0.7)
    expected = np.rint(pixels * (1 + np.float32(0.7) * pattern.transpose(1, 2, 0))).clip(0, top)
    assert forged.dtype == dtype
    assert np.array_equal(forged, expected)


def test_grey_and_colour_mix():
    grey, colour = np.full((2, 2), 100, np.uint8), np.full((2, 2, 3), 100, np.uint8)
    green = np.zeros((3, 2, 2))
    green[1] = 0.1
    assert (plant(grey, green, 1) == 106).all()
    assert (plant(colour, green[1], 1) == 110).all()


@pytest.mark.parametrize(
    ("pattern", "alpha", "message"),
    [
        (np.zeros((1, 3, 2)), 1, "2×2"),
        (np.full((1, 2, 2), np.nan), 1, "NaN"),
        (np.zeros((1, 2, 2)), -1, "alpha"),
        (np.zeros((1, 2, 2)), np.nan, "alpha"),
    ],
)
def test_bad_planting_is_refused(pattern, alpha, message):
    with pytest.raises(UsageError, match=message):
        plant(np.zeros((2, 2), np.uint8), pattern, alpha)


def test_psnr_of_one_level():
    pixels = np.full((4, 4, 3), 9, np.uint8)
    assert psnr(pixels, pixels + 1) == pytest.approx(48.1308, abs=1e-4)
    assert psnr(pixels, pixels) == np.inf


@pytest.mark.parametrize(("channels", "deep"), [(1, False), (3, False), (3, True)])
@pytest.mark.parametrize("quality", [1, 85, 100])
def test_saving_in_memory_gives_what_a_reader_of_the_file_gets(tmp_path, channels, deep, quality):
    pixels = SimulatedCamera((67, 90), seed=1, channels=channels).photo(0)
    pixels = pixels.astype(np.uint16) * 256 if deep else pixels
    write_photo(tmp_path / "a.jpg", pixels, quality=quality)
    assert np.array_equal(saved(pixels, quality), read_photo(tmp_path / "a.jpg").pixels)


def test_laundering_with_the_own_fingerprint_removes_it():
    camera = SimulatedCamera((192, 192), seed=2, prnu=0.02)
    fingerprint = plain_fingerprint(camera.flat(index) for index in range(10))
    own = estimate([camera.flat(index) for index in range(10, 60)])
    photo = camera.photo(0)
    before = attributed(photo, fingerprint).rho
    assert before > 0.05
    assert abs(attributed(launder(photo, own), fingerprint).rho) < before / 3


def test_laundering_alone_takes_out_the_residual():
    photo = SimulatedCamera((64, 64), seed=2, channels=1).flat(0)
    assert launder(photo) == pytest.approx(photo - wavelet_residual(to_planes(photo))[0])
