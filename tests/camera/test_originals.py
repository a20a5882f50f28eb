import zlib

import numpy as np
import pytest

from sensorprint.camera.originals import checksum


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(64, 70), (65, 71, 3)])
def test_the_checksum_is_the_crc_32_of_the_pixels_in_rows(shape, kind):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(kind).max, shape, kind)
    for region in (pixels, np.rot90(pixels)):
        assert checksum(region) == zlib.crc32(region.tobytes())
