"""The behaviour of other libraries that the decoders are built around. If one fails, read it anew.

Truncation and size limits are pinned beside the refusals, in test_refusals.py.
"""

import io

import numpy as np
import pytest
import simplejpeg
import tifffile
from imagecodecs import jpeg8_decode, png_encode
from PIL import Image

from tests.photos.samples import COLOUR, DATA, DEEP, RAMP, dng, pillow, tiff


@pytest.mark.parametrize("write", [png_encode, tiff])
def test_pillow_drops_the_low_byte_of_16_bit_colour(write):
    assert np.array_equal(np.asarray(Image.open(io.BytesIO(write(DEEP)))), DEEP >> 8)


def test_pillow_turns_a_tiff_by_its_tag_and_tifffile_does_not():
    data = tiff(COLOUR, extratags=[(274, "H", 1, 6)])
    assert np.asarray(Image.open(io.BytesIO(data))).shape == (80, 48, 3)
    assert tifffile.imread(io.BytesIO(data)).shape == (48, 80, 3)


def test_tifffile_reads_the_preview_of_a_raw_file():
    assert tifffile.imread(io.BytesIO(dng(DEEP[..., 0], preview=True)), key=0).shape == (16, 24, 3)


def test_only_simplejpeg_reports_a_jpeg_that_stops_short():
    data = pillow(COLOUR, "JPEG")[:1200] + b"\xff\xd9"
    assert (jpeg8_decode(data)[-1] == 128).all()
    with pytest.raises(ValueError, match="premature end"):
        simplejpeg.decode_jpeg(data, strict=True)


def test_libheif_turns_the_picture_by_the_containers_rotation():
    import pillow_heif

    file = pillow_heif.open_heif(DATA / "ramp-10-bit-orientation-8.heic", hdr_to_16bit=False)
    assert np.array_equal(np.array(file), np.rot90(RAMP))


def test_libraw_turns_and_brightens_by_default():
    import rawpy

    with rawpy.imread(io.BytesIO(dng(DEEP[..., 0] >> 9, orientation=6))) as raw:
        developed = raw.postprocess()
    assert (developed.shape, developed.dtype, developed.max()) == ((80, 48, 3), np.uint8, 255)
