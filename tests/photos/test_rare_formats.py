"""AVIF, JPEG XL, JPEG 2000 and the rarer RAW files, and the process that their decoders run in."""

import ctypes
import io
import subprocess
import sys
import time

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from sensorprint.errors import PhotoError
from sensorprint.photos import read_photo
from sensorprint.photos.formats import isolated
from sensorprint.photos.formats.decoded import Refusal
from sensorprint.photos.formats.jpeg_xl import read_header
from tests.photos.forms import ISOLATED, photo_files
from tests.photos.samples import COLOUR, DEEP, GREY, as_pillow_sees, box, dng, exif, jpeg_xl_dng, pillow

pytestmark = pytest.mark.slow

WRITERS = {
    "AVIF": lambda pixels, **options: imagecodecs.avif_encode(pixels, 100, speed=10, **options),
    "JPEG XL": lambda pixels, **options: imagecodecs.jpegxl_encode(
        pixels, lossless=True, effort=2, **options
    ),
    "JPEG 2000": imagecodecs.jpeg2k_encode,
}
MOSAIC = DEEP[..., 0] >> 4


@pytest.mark.parametrize("kind", WRITERS)
def test_eight_bits_come_back_exactly_and_the_decoder_is_recorded(kind, read):
    photo = read(WRITERS[kind](COLOUR))
    assert_array_equal(photo.pixels, COLOUR, strict=True)
    assert (photo.format, photo.notes) == (kind, ())
    assert photo.metadata["decoder"] in imagecodecs.version().replace("-", " ")


@pytest.mark.parametrize(("kind", "bits"), [("AVIF", 10), ("AVIF", 12), ("JPEG XL", 12), ("JPEG 2000", 14)])
def test_a_dark_picture_has_the_depth_that_its_file_states(kind, bits, read):
    dark = DEEP >> (19 - bits)
    photo = read(WRITERS[kind](dark, bitspersample=bits))
    assert_allclose(photo.pixels, dark * (65535 / (2**bits - 1)), atol=0.5)
    assert (photo.metadata["bit_depth"], photo.notes) == (bits, ())


def test_avif_is_not_turned_and_keeps_its_tags(read):
    tags = exif()
    tags[274] = 5
    turned = pillow(COLOUR, "AVIF", exif=tags, speed=10)
    assert b"irot" in turned and b"imir" in turned
    photo = read(turned)
    assert_array_equal(photo.pixels, imagecodecs.avif_decode(pillow(COLOUR, "AVIF", speed=10)))
    assert photo.metadata["model"] == "Model"


def test_jpeg_xl_is_not_turned_and_keeps_its_compressed_tags(read):
    jpeg = pillow(COLOUR, "JPEG", orientation=6, subsampling=0)
    packed = bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)).replace(b"jbrd", b"free")
    tags = box(b"brob", b"Exif" + imagecodecs.brotli_encode(bytes(4) + exif().tobytes()[6:]))
    photo = read(packed + tags)
    assert_allclose(photo.pixels, np.rot90(imagecodecs.jpegxl_decode(packed)), atol=1)
    assert (photo.metadata["orientation"], photo.metadata["model"]) == (6, "Model")


def test_a_jpeg_repacked_as_jpeg_xl_gives_the_jpegs_own_pixels(read):
    jpeg = pillow(COLOUR, "JPEG", orientation=6)
    assert_array_equal(read(imagecodecs.jpegxl_encode_jpeg(jpeg)).pixels, as_pillow_sees(jpeg))


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_lossy_jpeg_xl_carries_no_pattern_of_its_decoder(channels, read):
    ramp = np.rint(60 + np.add.outer(np.arange(256) / 2.7, np.arange(256) / 7.3)).astype(np.uint8)
    picture = np.dstack([ramp, ramp, ramp, np.full_like(ramp, 255)][:channels]).squeeze()
    data = imagecodecs.jpegxl_encode(picture, distance=1.0, effort=3, usecontainer=channels == 1)
    ours = np.atleast_3d(read(data).pixels)[..., 0] / 257
    rounding = np.atleast_3d(imagecodecs.jpegxl_decode(data))[..., 0] - ours
    # The dither repeats every 4 or 32 pixels, depending on libjxl's version.
    dither = np.tile(rounding.reshape(8, 32, 8, 32).mean(axis=(0, 2)), (8, 8))
    error = ours - ramp
    assert dither.std() > 0.2
    assert abs(np.mean(error * (dither - dither.mean()))) < 0.25 * dither.var()
    assert np.abs(error).mean() < 0.5


def test_a_hole_that_libjxl_decodes_is_noted(read):
    data = bytes(imagecodecs.jpegxl_encode(COLOUR // 4, lossless=True, effort=1))
    assert "run of zeros" in read(data[:2048] + bytes(4096) + data[6144:]).notes[0]


def test_jpeg_xl_highlights_do_not_darken_the_picture(read):
    light = GREY / np.float32(255)
    light[0, 0] = 4
    assert_array_equal(read(WRITERS["JPEG XL"](light)).pixels[1:], GREY[1:] * np.uint16(257))


@pytest.mark.parametrize("shape", [(8, 8), (48, 64), (9, 16), (300, 600), (601, 37), (3, 9000)])
def test_the_jpeg_xl_header_agrees_with_libjxl(shape):
    header = read_header(WRITERS["JPEG XL"](np.zeros(shape, np.uint16), bitspersample=13))
    assert (header.height, header.width, header.bits) == (*shape, 13)


def test_jpeg_2000_as_a_bare_codestream_and_with_tags(read):
    assert_array_equal(read(imagecodecs.jpeg2k_encode(DEEP, codecformat="j2k")).pixels, DEEP)
    tags = box(b"uuid", b"JpgTiffExif->JP2" + exif().tobytes()[6:])
    assert read(imagecodecs.jpeg2k_encode(GREY) + tags).metadata["model"] == "Model"


def test_animations_are_refused(read):
    avif = pillow(COLOUR, "AVIF", save_all=True, append_images=[Image.fromarray(~COLOUR)], speed=10)
    for data in (avif, WRITERS["JPEG XL"](np.stack([COLOUR, ~COLOUR]))):
        with pytest.raises(PhotoError, match="animation"):
            read(data)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_hole_is_refused_or_noted(kind, read):
    data = bytes(WRITERS[kind](COLOUR))
    holed = data[:4096] + bytes(512) + data[4608:]
    if kind == "JPEG 2000":
        assert "run of zeros" in read(holed).notes[0]
    else:
        with pytest.raises(PhotoError, match="damaged"):
            read(holed)


@pytest.mark.parametrize(
    "options", [{"tile": (32, 32), "preview": True}, {"bits": 12, "byteorder": ">"}, {"fields": 2}], ids=str
)
def test_a_dng_compressed_with_jpeg_xl_develops_as_the_plain_one(options, read):
    assert_array_equal(read(jpeg_xl_dng(MOSAIC, **options)).pixels, read(dng(MOSAIC)).pixels)


def test_a_linear_dng_compressed_with_jpeg_xl(read):
    assert_array_equal(read(jpeg_xl_dng(DEEP >> 4)).pixels, read(dng(DEEP >> 4)).pixels)


def test_a_dng_compression_that_cannot_be_read_is_named(read):
    buffer = io.BytesIO(dng(MOSAIC))
    with tifffile.TiffFile(buffer, mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(9)
    with pytest.raises(PhotoError, match="compressed with VC-5, as in GoPro's GPR"):
        read(buffer.getvalue())


def test_a_raw_file_that_libraw_knows_by_its_size(tmp_path):
    dump = np.random.default_rng(0).integers(20, 200, 1024 * 768, np.uint8).tobytes()
    (tmp_path / "a.raw").write_bytes(dump)
    photo = read_photo(tmp_path / "a.raw")
    assert photo.pixels.shape == (768, 1024, 3)
    assert "no known header" in photo.notes[1]
    (tmp_path / "a.raw").write_bytes(dump[:-1])
    with pytest.raises(PhotoError, match="LibRaw does not know"):
        read_photo(tmp_path / "a.raw")


def test_no_rare_decoder_is_loaded_into_the_main_process(tmp_path):
    for number, form in enumerate(form for form in photo_files() if form.startswith(ISOLATED)):
        (tmp_path / str(number)).write_bytes(photo_files()[form])
    code = "import sys, sensorprint.photos as p; list(map(p.read_photo, sys.argv[1:])); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code, *tmp_path.iterdir()], capture_output=True, text=True)
    loaded = set(run.stdout.split())
    assert "tifffile" in loaded, run.stderr
    rare = {f"imagecodecs._{codec}" for codec in ("avif", "jpegxl", "jpeg2k", "jpeg8", "zstd")}
    assert not loaded & (rare | {"pillow_heif", "rawpy"})


def crashing(data):
    ctypes.memset(0, 0, 1)
    raise SystemExit(3)


def stalling(data):
    time.sleep(60)


def test_a_decoder_that_crashes_or_stalls_costs_only_its_file(monkeypatch, tmp_path):
    # The child must import this file, and would not from the working folder.
    monkeypatch.chdir(tmp_path)
    with pytest.raises(Refusal, match="decoder stopped with status"):
        isolated.decode_isolated(crashing, "HEIC", b"")
    monkeypatch.setattr(isolated, "_SECONDS", 0.2)
    with pytest.raises(Refusal, match="had not finished"):
        isolated.decode_isolated(stalling, "HEIC", b"")
