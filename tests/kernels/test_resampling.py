import numpy as np
from PIL import Image

from sensorprint.kernels.resampling import displace, halve, knots


def test_halving_is_pillows_away_from_the_edges():
    plane = np.random.default_rng(0).standard_normal((61, 83), np.float32)
    expected = np.asarray(Image.fromarray(plane[:60, :82]).resize((41, 30), Image.Resampling.LANCZOS))
    np.testing.assert_allclose(halve(plane)[3:-3, 3:-3], expected[3:-3, 3:-3], atol=1e-5)


def test_displacing_is_lanczos_interpolation():
    def matrix(side, shift):
        distances = np.arange(side) - np.arange(side)[:, None] - shift
        weights = np.sinc(distances) * np.sinc(distances / 4) * (np.abs(distances) < 4)
        return weights / weights[side // 2].sum()

    plane = np.random.default_rng(0).standard_normal((35, 50), np.float32)
    ones = np.ones((len(knots(35)), len(knots(50))))
    moved = displace(plane, 2.25 * ones, -5.5 * ones, extend=False)
    np.testing.assert_allclose(moved, matrix(35, -5.5) @ plane @ matrix(50, 2.25).T, atol=1e-5)


def test_no_displacement_reads_outside_the_plane():
    shifts = np.random.default_rng(0).choice([np.nan, np.inf, -np.inf, 1e300, -1e300], (4, 5))
    moved = displace(np.ones((48, 64), np.float32), shifts, shifts, extend=True)
    np.testing.assert_allclose(moved, 1, atol=1e-5)
