"""An ordinary file gives the same pixels as a clean one."""

import hashlib
import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from sensorprint.photos import decoder_versions, file_sha256, read_photo
from tests.photos.samples import COLOUR, DATA, DEEP, GREY, RAMP, as_pillow_sees, dng, pillow, png, tiff

pytestmark = pytest.mark.slow

MOSAIC = DEEP[..., 0] >> 5


def interlaced(pixels):
    passes = [
        (0, 0, 8, 8),
        (0, 4, 8, 8),
        (4, 0, 8, 4),
        (0, 2, 4, 4),
        (2, 0, 4, 2),
        (0, 1, 2, 2),
        (1, 0, 2, 1),
    ]
    rows = [row for y, x, down, across in passes for row in pixels[y::down, x::across]]
    return png(*pixels.shape[1::-1], b"".join(b"\0" + row.tobytes() for row in rows), interlaced=True)


LOSSLESS = {
    "png": (lambda: pillow(COLOUR, "PNG", orientation=6), COLOUR),
    "png with alpha": (lambda: pillow(COLOUR, "PNG", mode="RGBA"), COLOUR),
    "png with a transparent colour": (lambda: pillow(COLOUR, "PNG", transparency=(1, 2, 3)), COLOUR),
    "png grey with alpha": (lambda: pillow(GREY, "PNG", mode="LA"), GREY),
    "png interlaced": (lambda: interlaced(COLOUR), COLOUR),
    "png 16-bit colour": (lambda: imagecodecs.png_encode(DEEP), DEEP),
    "png 16-bit grey": (lambda: pillow(DEEP[..., 0], "PNG"), DEEP[..., 0]),
    "png 1-bit": (lambda: pillow(GREY > 99, "PNG"), (GREY > 99) * np.uint8(255)),
    "png with a trailer": (lambda: pillow(COLOUR, "PNG") + b"trailer", COLOUR),
    "webp": (lambda: pillow(COLOUR, "WEBP", lossless=True, orientation=8), COLOUR),
    "webp with alpha": (lambda: pillow(np.dstack([COLOUR, GREY | 192]), "WEBP", lossless=True), COLOUR),
    "bmp": (lambda: pillow(COLOUR, "BMP"), COLOUR),
    "bmp 32-bit": (lambda: pillow(COLOUR, "BMP", mode="RGBA"), COLOUR),
    "bmp grey": (lambda: pillow(GREY, "BMP"), GREY),
    "tiff with orientation": (lambda: tiff(COLOUR, extratags=[(274, "H", 1, 6)]), COLOUR),
    "tiff lzw": (lambda: pillow(COLOUR, "TIFF", compression="tiff_lzw"), COLOUR),
    "tiff with alpha": (lambda: pillow(COLOUR, "TIFF", mode="RGBA"), COLOUR),
    "tiff cmyk": (lambda: pillow(COLOUR, "TIFF", mode="CMYK"), COLOUR),
    "jp2 cmyk": (lambda: pillow(COLOUR, "JPEG2000", mode="CMYK"), COLOUR),
    "tiff white is zero": (lambda: tiff(255 - GREY, photometric="miniswhite"), GREY),
    "tiff 16-bit": (lambda: tiff(DEEP), DEEP),
    "tiff big-endian": (lambda: tiff(DEEP, byteorder=">"), DEEP),
    "tiff tiled": (lambda: tiff(DEEP, tile=(32, 32), compression="zlib", predictor=True, bigtiff=True), DEEP),
    "tiff planar": (lambda: tiff(DEEP.transpose(2, 0, 1), planarconfig="separate", photometric="rgb"), DEEP),
    "tiff 8 bits in 16": (lambda: tiff(COLOUR.astype(np.uint16)), COLOUR),
    "tiff dark 16-bit": (lambda: tiff(GREY // 8 * np.uint16(257)), GREY // 8 * np.uint16(257)),
    "tiff float to 1": (lambda: tiff(GREY / np.float32(255)), GREY * np.uint16(257)),
    "tiff float to 255": (lambda: tiff(GREY.astype(np.float32)), GREY * np.uint16(257)),
}


@pytest.mark.parametrize("form", LOSSLESS)
def test_lossless_forms_give_their_pixels_quietly(form, read, capfd, caplog):
    make, expected = LOSSLESS[form]
    photo = read(make())
    assert_array_equal(photo.pixels, expected, strict=True)
    assert photo.pixels.flags.c_contiguous
    assert capfd.readouterr().err == caplog.text == ""


@pytest.mark.parametrize(
    "options",
    [{}, {"progressive": True}, {"subsampling": 0}, {"subsampling": 1}, {"restart_marker_rows": 1},
     {"keep_rgb": True}, {"mode": "L"}],
    ids=str,
)  # fmt: skip
def test_jpeg_equals_pillow_and_ignores_the_orientation_tag(options, read):
    data = pillow(COLOUR[:45, :77], "JPEG", orientation=6, **options)
    photo = read(data)
    assert_array_equal(photo.pixels, as_pillow_sees(data, options.get("mode", "RGB")))
    assert (photo.format, photo.metadata["orientation"], photo.notes) == ("JPEG", 6, ())


def test_cmyk_jpeg_becomes_rgb(read):
    data = pillow(COLOUR, "JPEG", mode="CMYK")
    assert_allclose(read(data).pixels, as_pillow_sees(data), atol=1)


def test_jpeg_compressed_tiff_becomes_rgb(read):
    data = tiff(COLOUR, compression="jpeg")
    assert_allclose(read(data).pixels, as_pillow_sees(data), atol=1)


def test_mpo_gives_its_first_picture(read):
    photo = read(pillow(COLOUR, "MPO", save_all=True, append_images=[Image.fromarray(255 - COLOUR)]))
    assert_array_equal(photo.pixels, as_pillow_sees(pillow(COLOUR, "JPEG")))
    assert photo.format == "MPO"


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF"])
def test_palettes_are_expanded_and_noted(kind, read):
    data = pillow(COLOUR, kind, mode="P")
    photo = read(data)
    assert_array_equal(photo.pixels >> (8 if kind == "TIFF" else 0), as_pillow_sees(data))
    assert "palette" in photo.notes[0]


def zero_scan_parameters(data):
    end = data.index(b"\xff\xda") + 14
    return data[: end - 3] + bytes(3) + data[end:]


@pytest.mark.parametrize(
    "quirk",
    [
        zero_scan_parameters,
        lambda data: data[:-2],
        lambda data: data[:-2] + bytes(300) + data[-2:],
        lambda data: data.replace(b"\xff\xdb", b"stray\xff\xdb", 1),
        lambda data: data.replace(b"JFIF\0\x01", b"JFIF\0\x07", 1),
        lambda data: data + b"the video of a motion photo",
    ],
    ids=["scan parameters", "no end marker", "padding", "stray bytes", "JFIF version", "trailer"],
)
def test_harmless_jpeg_quirks_change_no_pixel(quirk, read):
    data = pillow(COLOUR, "JPEG")
    assert quirk(data) != data
    assert_array_equal(read(quirk(data)).pixels, as_pillow_sees(data))


@pytest.mark.parametrize("bits", [10, 12, 14])
@pytest.mark.parametrize("write", [tiff, imagecodecs.png_encode], ids=["tiff", "png"])
def test_few_bits_in_sixteen_are_scaled_up(bits, write, read):
    values = DEEP >> (16 - bits)
    photo = read(write(values))
    assert_allclose(photo.pixels, values * (65535 / (2**bits - 1)), atol=0.5)
    assert photo.metadata["bit_depth"] == bits
    assert f"{bits}-bit" in photo.notes[0]


def test_eight_bit_values_shifted_to_twelve_are_scaled_up(read):
    assert_allclose(read(tiff(COLOUR * np.uint16(16))).pixels / 257, COLOUR, atol=1)


@pytest.mark.parametrize("options", [{"bitspersample": 12}, {"extratags": [(281, "H", 1, 4095)]}], ids=str)
def test_a_declared_depth_beats_the_guess(options, read):
    dark = DEEP[..., 0] >> 7
    photo = read(tiff(dark, **options))
    assert_allclose(photo.pixels, dark * (65535 / 4095), atol=0.5)
    assert photo.notes == ()


def test_a_tiff_preview_is_not_taken_for_the_photo(read):
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer) as writer:
        writer.write(COLOUR[:16, :16], subfiletype=1, subifds=1)
        writer.write(DEEP)
    assert_array_equal(read(buffer.getvalue()).pixels, DEEP)


@pytest.mark.parametrize("orientation", [1, 5, 8])
def test_heic_keeps_ten_bits_and_the_sensor_orientation(orientation):
    path = DATA / f"ramp-10-bit-orientation-{orientation}.heic"
    photo = read_photo(path)
    assert_allclose(photo.pixels, RAMP * (65535 / 1023), atol=0.5)
    assert (photo.metadata["orientation"], photo.metadata["bit_depth"]) == (orientation, 10)
    assert photo.metadata["decoder"].startswith("libheif 1.")


@pytest.mark.parametrize("options", [{"orientation": 3}, {"orientation": 6}, {"preview": True}], ids=str)
def test_raw_is_developed_unturned_and_never_from_its_preview(options, read):
    photo = read(dng(MOSAIC, **options))
    assert photo.pixels.shape == (48, 80, 3)
    assert_array_equal(photo.pixels, read(dng(MOSAIC)).pixels)
    assert (photo.format, photo.metadata["raw_settings"]["output_bps"]) == ("RAW", 16)


def test_raw_development_does_not_depend_on_the_scene(read):
    bright = MOSAIC.copy()
    bright[:, 60:] = 3500
    assert_array_equal(read(dng(bright)).pixels[:, :40], read(dng(MOSAIC)).pixels[:, :40])


def test_real_files_load_in_sensor_orientation(shared):
    expected = {
        "canon.dng": ("RAW", (1156, 1734, 3), np.uint16),
        "cmyk.jpg": ("JPEG", (100, 100, 3), np.uint8),
        "iphone-portrait.heic": ("HEIC", (3024, 4032, 3), np.uint8),
        "rgb16.tiff": ("TIFF", (40, 100, 3), np.uint16),
        "stereo.mpo": ("MPO", (480, 640, 3), np.uint8),
    }
    folder = shared / "photos/formats"
    photos = {name: read_photo(folder / name) for name in expected}
    assert {name: (p.format, p.pixels.shape, p.pixels.dtype) for name, p in photos.items()} == expected
    assert_allclose(photos["cmyk.jpg"].pixels, as_pillow_sees((folder / "cmyk.jpg").read_bytes()), atol=1)

    import pillow_heif

    # Orientation 6: a viewer turns the sensor's pixels a quarter clockwise.
    shown = pillow_heif.open_heif(folder / "iphone-portrait.heic")
    assert photos["iphone-portrait.heic"].metadata["orientation"] == 6
    assert np.array_equal(np.rot90(photos["iphone-portrait.heic"].pixels, -1), np.asarray(shown))


def test_metadata_and_hash(read, tmp_path):
    exif = Image.Exif()
    exif[271], exif[272] = "Maker", "Model 1 "
    exif.get_ifd(0x8769).update({0x829A: IFDRational(1, 250), 0x8827: 200, 0x9003: "2020:01:02 03:04:05"})
    data = pillow(COLOUR, "JPEG", exif=exif)
    photo = read(data)
    assert json.loads(json.dumps(photo.metadata, allow_nan=False)) == {
        "make": "Maker",
        "model": "Model 1",
        "exposure": 0.004,
        "iso": 200,
        "time": "2020:01:02 03:04:05",
        "bit_depth": 8,
    }
    assert photo.sha256 == hashlib.sha256(data).hexdigest() == file_sha256(tmp_path / "evidence.dat")


def test_a_digital_zoom_points_to_the_search(read):
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0xA404] = IFDRational(3, 2)
    assert "1.5×; only a search" in read(pillow(COLOUR, "JPEG", exif=exif)).notes[0]


@pytest.mark.parametrize("zoom", [(1, 1), (10007, 10000), (0, 1), (99, 100)])
def test_a_zoom_of_about_one_is_no_zoom(zoom, read):
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0xA404] = IFDRational(*zoom)
    assert read(pillow(COLOUR, "JPEG", exif=exif)).notes == ()


def test_damaged_exif_costs_no_pixel(read):
    data = pillow(COLOUR, "JPEG", exif=b"Exif\0\0II*\0\xff\xff\xff\x7f")
    assert_array_equal(read(data).pixels, as_pillow_sees(pillow(COLOUR, "JPEG")))


def test_arrays_are_taken_like_files():
    assert np.shares_memory(read_photo(COLOUR).pixels, COLOUR)
    assert read_photo(COLOUR.astype(np.int64)).sha256 == read_photo(COLOUR).sha256
    assert read_photo(GREY.reshape(80, 48)).sha256 != read_photo(GREY).sha256
    assert_array_equal(read_photo(COLOUR.astype(float)).pixels, COLOUR * np.uint16(257))
    assert_array_equal(read_photo(DEEP.astype(">u2")).pixels, DEEP, strict=True)


def test_threads_agree(tmp_path):
    for number, form in enumerate(LOSSLESS):
        (tmp_path / str(number)).write_bytes(LOSSLESS[form][0]())
    paths = sorted(tmp_path.iterdir()) * 3
    with ThreadPoolExecutor(4) as pool:
        for path, photo in zip(paths, pool.map(read_photo, paths), strict=True):
            assert_array_equal(photo.pixels, read_photo(path).pixels)


def test_no_decoder_is_imported_before_it_is_needed():
    code = "import sys, sensorprint.photos; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"PIL", "tifffile", "rawpy", "pillow_heif", "h5py", "imagecodecs", "scipy"} & set(
        loaded.split()
    )


def test_decoder_versions():
    assert decoder_versions()["tifffile"] == tifffile.__version__


def test_the_heic_decoder_is_past_the_known_flaws():
    import pillow_heif

    assert tuple(map(int, pillow_heif.libheif_version().split("."))) >= (1, 23, 5)
