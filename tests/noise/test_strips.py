import numpy as np
import pytest

from sensorprint import attack, noise
from sensorprint.noise import strips
from tests.case import Sensor

PHOTOS = [Sensor((1001, 70, 3), seed=1).photo(number) for number in range(3)]


@pytest.mark.parametrize(
    "compute",
    [
        lambda: strips.in_strips(noise.wavelet.luminance_residual, PHOTOS[0]),
        lambda: 100 * attack.estimate(PHOTOS),
        lambda: 100 * attack.estimate(PHOTOS, attack="dispersed"),
        lambda: attack.psnr(*PHOTOS[:2]),
    ],
)
def test_strips_give_what_the_whole_photo_does(monkeypatch, compute):
    whole = compute()
    monkeypatch.setattr(strips, "LARGE_PIXELS", 0)
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 70 * 250)
    assert len(strips.strips(1001, 70)) == 4
    np.testing.assert_allclose(compute(), whole, atol=0.01)
