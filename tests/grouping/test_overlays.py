"""What is drawn on the photos of several cameras must not make them one group."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from sensorprint import SimulatedCamera, group


def stamped(photo, opacity):
    text = Image.new("L", photo.shape[::-1])
    ImageDraw.Draw(text).text((150, 200), "2021-06-30 12:00", fill=255, font_size=20)
    cover = opacity * np.asarray(text) / 255
    return (photo * (1 - cover) + 255 * cover).round().astype(np.uint8)


@pytest.mark.parametrize("opacity", [1.0, 0.3, 0.05])
def test_cameras_with_one_stamp_stay_apart(opacity):
    first, second, *others = (SimulatedCamera((256, 320), seed=n, channels=1, prnu=0.04) for n in range(8))
    photos = [*map(first.photo, range(10)), *map(second.photo, range(6)), *(each.photo(0) for each in others)]
    results = group([stamped(photo, opacity) for photo in photos]).results
    assert [result.group for result in results] == [1] * 10 + [2] * 6 + [None] * 6
