import numpy as np
import pytest

from sensorprint import UsageError
from sensorprint.attribution import scores as attribution
from sensorprint.method import METHOD


def plain_pce(first, second):
    first, second = first - first.mean(), second - second.mean()
    surface = np.fft.ifft2(np.fft.fft2(first) * np.fft.fft2(second).conj()).real
    outside = np.ones(surface.shape, bool)
    outside[:11, :11] = False
    return surface[0, 0] * abs(surface[0, 0]) / np.mean(np.roll(surface, (5, 5), (0, 1))[outside] ** 2)


@pytest.mark.parametrize("shape", [(64, 64), (67, 131), (150, 97)])
@pytest.mark.parametrize("share", [0.2, -0.2, 0])
def test_rho_and_pce_follow_their_definitions(shape, share):
    rng = np.random.default_rng(0)
    fingerprint, own = rng.standard_normal((2, *shape), np.float32)
    light = rng.uniform(50, 200, shape).astype(np.float32)
    residual = own + 3 + np.float32(share / 100) * light * fingerprint
    found = attribution.attribute(residual, light * fingerprint, METHOD)
    expected = light.astype(float) * fingerprint
    assert found.rho == pytest.approx(np.corrcoef(residual.ravel(), expected.ravel())[0, 1], abs=1e-6)
    assert found.pce == pytest.approx(plain_pce(residual.astype(float), expected), rel=1e-3, abs=1e-3)
    assert found.matched == (share > 0)


@pytest.mark.parametrize(
    ("rho", "pce", "threshold", "matched"),
    [
        (0.01, 60, 0.03, True),  # one of the 10% of genuine photos below the threshold
        (0.01, 59, 0.03, False),
        (0.03, 25, 0.03, True),
        (0.002, 24, -0.001, False),  # a threshold that is only noise
        (0.5, 59, None, False),
        (-0.1, -900, -0.2, False),
    ],
)
def test_the_rule(rho, pce, threshold, matched):
    assert attribution.matches(rho, pce, threshold, METHOD) is matched


def test_nine_in_ten_genuine_photos_pass_the_threshold():
    rhos = np.random.default_rng(0).uniform(size=200)
    assert np.sum(rhos >= attribution.rho_threshold(rhos, METHOD)) == 180


def test_a_blank_residual_scores_zero():
    blank, fingerprint = np.zeros((64, 64), np.float32), np.eye(64, dtype=np.float32)
    found = attribution.attribute(blank, 100 * fingerprint, METHOD)
    assert (found.rho, found.pce, found.matched) == (0, 0, False)


def test_shapes_must_agree():
    with pytest.raises(UsageError, match="cannot be correlated"):
        attribution.attribute(np.zeros((64, 64), np.float32), np.zeros((64, 80), np.float32), METHOD)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), np.float32(1)])
@pytest.mark.parametrize(("lowest", "word"), [(0, "black"), (3, None), (247, None), (250, "saturated")])
def test_dark_and_saturated_photos_are_told_at_every_depth(scale, lowest, word):
    pixels = np.random.default_rng(0).integers(lowest, lowest + 3, (128, 128, 3), dtype=np.uint8) * scale
    reason = attribution.unusable(pixels)
    assert reason is None if word is None else word in reason
