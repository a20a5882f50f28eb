import io

import numpy as np
import pytest
from PIL import Image

from sensorprint.errors import PhotoError, UsageError
from sensorprint.photos import read_photo, thumbnail, write_photo
from sensorprint.photos.write import output_file
from tests.photos.samples import COLOUR, DEEP, GREY, pillow


@pytest.mark.parametrize("name", ["a.png", "new/a.TIF"])
@pytest.mark.parametrize(
    "pixels", [COLOUR, GREY, DEEP, np.rot90(COLOUR)], ids=["rgb", "grey", "deep", "view"]
)
def test_lossless_round_trip_without_metadata(name, pixels, tmp_path):
    write_photo(tmp_path / name, pixels)
    photo = read_photo(tmp_path / name)
    np.testing.assert_array_equal(photo.pixels, pixels, strict=True)
    assert list(photo.metadata) == ["bit_depth"]


def test_jpeg_quality(tmp_path):
    write_photo(tmp_path / "a.jpg", COLOUR * np.uint16(257), quality=80)
    assert (tmp_path / "a.jpg").read_bytes() == pillow(COLOUR, "JPEG", quality=80)


@pytest.mark.parametrize(("name", "quality"), [("a.gif", None), ("a.png", 90), ("a.jpg", 0)])
def test_wrong_calls(name, quality, tmp_path):
    with pytest.raises(UsageError):
        write_photo(tmp_path / name, COLOUR, quality=quality)


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "a.png").write_bytes(b"evidence")
    with pytest.raises(PhotoError, match="never overwritten"):
        write_photo(tmp_path / "a.png", COLOUR)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"evidence"]


def test_a_full_disk_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(PhotoError, match="No space"), output_file(tmp_path / "a", replace=True) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("level", [np.uint8(100), np.uint16(25700), np.float32(100)])
def test_thumbnails_keep_shape_and_brightness(level):
    image = Image.open(io.BytesIO(thumbnail(np.full((1000, 1600, 3), level))))
    assert (image.format, image.size, image.getpixel((9, 9))) == ("JPEG", (160, 100), (100, 100, 100))
