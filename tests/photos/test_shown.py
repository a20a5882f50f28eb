"""The photo is the picture that a viewer shows, and never pixels that the file hides."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from sensorprint.errors import PhotoError
from tests.photos.samples import COLOUR, DEEP, dng, pillow, with_crop

pytestmark = pytest.mark.slow


def heic(pixels):
    buffer = io.BytesIO()
    pillow_heif.encode("RGB", pixels.shape[1::-1], pixels.tobytes(), buffer, chroma=444)
    return buffer.getvalue()


SQUARE = np.vstack([COLOUR, ~COLOUR[:32]])


@pytest.mark.parametrize(
    "write", [lambda pixels: pillow(pixels, "AVIF", speed=10), heic], ids=["avif", "heic"]
)
def test_a_crop_is_applied_and_noted(write, read):
    data = write(SQUARE)
    photo = read(with_crop(data, 40, 20, -8, 12))
    assert_array_equal(photo.pixels, read(data).pixels[36:56, 16:56])
    assert "80×80 pixels, which it crops to 40×20" in photo.notes[0]


def test_an_avif_that_is_turned_and_then_cropped_stays_unturned(read):
    data = pillow(COLOUR, "AVIF", speed=10, orientation=6)
    shown = np.rot90(read(data).pixels, -1)[10:50, 4:24]
    assert_array_equal(read(with_crop(data, 20, 40, -20, -20)).pixels, np.rot90(shown))


def test_a_crop_beyond_the_picture_is_refused(read):
    with pytest.raises(PhotoError, match="outside the picture"):
        read(with_crop(pillow(COLOUR, "AVIF", speed=10), 40, 20, 60, 0))


def test_an_encoders_padding_needs_no_note(read):
    data = heic(COLOUR[:47, :79])
    assert b"clap" in data
    photo = read(data)
    assert (photo.pixels.shape, photo.notes) == ((47, 79, 3), ())


def test_a_heic_that_misstates_its_size_gets_a_remedy_that_can_help(read):
    data = heic(SQUARE)
    with pytest.raises(PhotoError, match=r"not that of its coded picture.*ffmpeg"):
        read(data.replace(b"ispe" + struct.pack(">III", 0, 80, 80), b"ispe" + struct.pack(">III", 0, 82, 82)))


def test_a_dngs_crop_is_applied_unless_it_is_only_the_sensors_margin(read):
    def cropped(origin, size):
        return read(dng(mosaic, tags=[(50719, "I", 2, origin), (50720, "I", 2, size)]))

    mosaic = np.tile(DEEP[..., 0] >> 4, (2, 2))
    whole, part = cropped((8, 8), (144, 80)), cropped((30, 10), (60, 40))
    assert whole.pixels.shape == (96, 160, 3)
    assert_array_equal(part.pixels, whole.pixels[10:50, 30:90])
    assert "160×96 pixels, which it crops to 60×40" in part.notes[1]


def test_the_still_picture_that_an_animated_png_hides_is_not_read(read):
    frames = {"save_all": True, "append_images": [Image.fromarray(~COLOUR)]}
    assert_array_equal(read(pillow(COLOUR, "PNG", **frames)).pixels, COLOUR)
    hiding = pillow(COLOUR, "PNG", default_image=True, **frames)
    assert_array_equal(imagecodecs.png_decode(hiding), COLOUR)
    with pytest.raises(PhotoError, match="animation"):
        read(hiding)
