"""What lies under transparent pixels is never tested, in any format."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from sensorprint import examine, read_photo
from sensorprint.errors import PhotoError
from tests.photos.samples import COLOUR, DEEP, GREY, pillow, tiff

pytestmark = pytest.mark.slow

HIDDEN = np.broadcast_to(np.arange(80) >= 48, GREY.shape)
# Nearly transparent hides as well as wholly so.
ALPHA = np.where(HIDDEN, 9, 255).astype(np.uint8)


def heic(samples):
    buffer = io.BytesIO()
    pillow_heif.encode("RGBA", samples.shape[1::-1], samples.tobytes(), buffer, quality=-1, chroma=444)
    return buffer.getvalue()


def bmp(samples):
    """With the header that names an alpha channel, which Pillow does not write."""
    masks = 0xFF0000, 0xFF00, 0xFF, 0xFF000000
    header = struct.pack("<IiiHHI20x4I52x", 108, 80, -48, 1, 32, 3, *masks)
    return b"BM" + struct.pack("<I4xI", 0, 122) + header + samples[..., [2, 1, 0, 3]].tobytes()


def tiff_of(photometric, *channels, extra=("unassalpha",), **options):
    samples = np.dstack(channels)
    return tiff(samples, photometric=photometric, planarconfig="contig", extrasamples=extra, **options)


def palette_tiff(alpha):
    image, buffer = Image.fromarray(COLOUR).convert("P"), io.BytesIO()
    image.putalpha(Image.fromarray(alpha))
    image.save(buffer, "TIFF")
    return buffer.getvalue()


def scaled(samples, bits):
    return np.rint(samples * ((2**bits - 1) / 255)).astype(np.uint16)


def rgba(write):
    return lambda alpha: write(np.dstack([COLOUR, alpha]))


WITH_ALPHA = {
    "png": rgba(imagecodecs.png_encode),
    "png 16-bit": rgba(lambda samples: imagecodecs.png_encode(scaled(samples, 16))),
    "png grey": lambda alpha: imagecodecs.png_encode(np.dstack([GREY, alpha])),
    "webp": rgba(lambda samples: pillow(samples, "WEBP", lossless=True, exact=True)),
    "bmp": rgba(bmp),
    "heic": rgba(heic),
    "avif 10-bit": rgba(lambda s: imagecodecs.avif_encode(scaled(s, 10), 100, speed=10, bitspersample=10)),
    "jxl": rgba(lambda samples: imagecodecs.jpegxl_encode(samples, lossless=True, effort=1)),
    "jp2": rgba(imagecodecs.jpeg2k_encode),
    "tiff": lambda alpha: tiff_of("rgb", COLOUR, alpha),
    "tiff float": rgba(lambda samples: tiff_of("rgb", samples / np.float32(255))),
    "tiff 12 bits in 16": rgba(lambda samples: tiff_of("rgb", scaled(samples, 12))),
    "tiff fifth channel": lambda alpha: tiff_of("rgb", COLOUR, GREY, alpha, extra=(0, 2)),
    "tiff cmyk": lambda alpha: tiff_of("separated", COLOUR, GREY, alpha),
    "tiff white is zero": lambda alpha: tiff_of("miniswhite", GREY, alpha),
    "tiff palette": palette_tiff,
}


@pytest.mark.parametrize("form", WITH_ALPHA)
def test_transparent_pixels_are_black_and_the_others_as_stored(form, read):
    photo, opaque = read(WITH_ALPHA[form](ALPHA)), read(WITH_ALPHA[form](ALPHA | 255))
    assert not photo.pixels[HIDDEN].any() and opaque.pixels[HIDDEN].any()
    assert_array_equal(photo.pixels[~HIDDEN], opaque.pixels[~HIDDEN], strict=True)
    assert ["transparent" in " ".join(each.notes) for each in (photo, opaque)] == [True, False]


def test_a_lossy_jpeg_xl_that_is_decoded_deeper_keeps_its_alpha(read):
    pixels = read(imagecodecs.jpegxl_encode(np.dstack([COLOUR, ALPHA]), distance=1, effort=1)).pixels
    assert not pixels[HIDDEN].any()
    assert pixels[~HIDDEN].mean() == pytest.approx(257 * COLOUR[~HIDDEN].mean(), rel=0.05)


def test_a_palette_or_a_colour_key_hides_pixels_too(read):
    by_palette = read(pillow(GREY, "PNG", mode="P", transparency=bytes(100))).pixels
    assert_array_equal(by_palette[..., 1], GREY * (GREY >= 100))
    for stored in (COLOUR, GREY, DEEP[..., 0]):
        key = stored[0, 0]
        keyed = read(pillow(stored, "PNG", transparency=key.tolist())).pixels
        assert not keyed[0, 0].any()
        assert_array_equal(keyed, np.where(np.all(stored == key, (2,) * key.ndim, keepdims=True), 0, stored))


def test_a_channel_that_is_no_alpha_hides_nothing(read):
    assert_array_equal(read(tiff_of("rgb", COLOUR, ALPHA, extra=("unspecified",))).pixels, COLOUR)
    assert_array_equal(read(bmp(np.dstack([COLOUR, 0 * ALPHA]))).pixels, COLOUR)


@pytest.mark.parametrize("kind", [np.uint8, np.int64, np.float32])
def test_an_array_fades_without_a_step_and_is_left_unchanged(kind):
    samples = np.dstack([np.full((1, 256), 200), np.arange(256)]).astype(kind)
    pixels = read_photo(samples).pixels[0] / (257 if kind is np.float32 else 1)
    assert_allclose(pixels, np.interp(np.arange(256) / 255, [0.25, 0.75], [0, 200]), atol=0.51)
    assert (samples[..., 0] == 200).all()


def test_a_picture_that_is_transparent_throughout_is_refused(read):
    with pytest.raises(PhotoError, match=r"all of it is transparent.*without the alpha"):
        read(WITH_ALPHA["png"](ALPHA & 9))


def test_a_camera_is_not_found_in_pixels_that_nobody_sees(shared, seneca_camera, tmp_path):
    own, other = (
        read_photo(min((shared / "photos" / n).iterdir())).pixels for n in ("seneca/genuine", "lewis")
    )
    left = np.broadcast_to(np.arange(own.shape[1]) < own.shape[1] // 2, own.shape[:2])
    halves = np.where(left[..., None], other, own)
    for name, shown in (("other.png", left), ("own.png", ~left)):
        samples = np.dstack([halves, np.where(shown, 255, 1).astype(np.uint8)])
        (tmp_path / name).write_bytes(pillow(samples, "PNG", compress_level=0))
    results = examine(seneca_camera, [tmp_path / "other.png", tmp_path / "own.png"], search=False).results
    assert [result.verdict for result in results] == ["no_match", "consistent"]
