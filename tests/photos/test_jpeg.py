"""A JPEG's harmless faults cost no pixel, and its holes never pass."""

import io
import re
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from sensorprint.errors import PhotoError
from tests.photos.samples import COLOUR, DEEP, TRAILER, as_pillow_sees, pillow, tiff, with_filler

BUSY = np.random.default_rng(2).integers(90, 150, (250, 330, 3), np.uint8)
# Without colour, many restart intervals end in a zero byte of their own.
DULL = np.dstack([BUSY[..., 0]] * 3)
MOSTLY_BLACK = np.pad(BUSY[:64], ((0, 1500), (0, 0), (0, 0)))
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(3000) + np.random.default_rng(3).bytes(5000)
CODINGS = {
    "plain": {},
    "fitted tables": {"optimize": True},
    "restarts": {"restart_marker_blocks": 8},
    "grey": {"mode": "L"},
    "full colour": {"subsampling": 0, "restart_marker_rows": 2},
    "cmyk": {"mode": "CMYK"},
}


def with_segment(data, marker, body):
    return data[:2] + bytes([0xFF, marker]) + struct.pack(">H", len(body) + 2) + body + data[2:]


def xmp(text):
    return b"http://ns.adobe.com/xap/1.0/\0" + text


def holes(data):
    start = data.index(b"\xff\xda") + 14
    for at in np.linspace(start, len(data) - 4098, 12).astype(int):
        for filling in (bytes(4096), b"\xff" * 4096, b""):
            yield data[:at] + filling + data[at + 4096 :]


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize(
    "trailer", [TRAILER, VIDEO, pillow(COLOUR, "JPEG")], ids=["tags", "video", "picture"]
)
def test_a_trailer_in_place_of_the_end_marker(coding, trailer, read):
    data = pillow(BUSY, "JPEG", **CODINGS[coding])
    photo = read(data[:-2] + trailer)
    assert_array_equal(photo.pixels, read(data).pixels)
    assert "its picture is complete" in photo.notes[0]


@pytest.mark.parametrize("blocks", [1, 5, 21, 42])
@pytest.mark.parametrize("filler", [bytes(9), bytes(600), b"\x55" * 20], ids=len)
def test_filler_before_restart_markers(blocks, filler, read):
    data = pillow(DULL, "JPEG", restart_marker_blocks=blocks)
    assert blocks > 1 or b"\0\xff\xd3" in data
    photo = read(with_filler(data, filler))
    assert_array_equal(photo.pixels, as_pillow_sees(data))
    assert "its picture is complete" in photo.notes[0]


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("ending", [b"\xff\xd9", TRAILER], ids=["end marker", "trailer"])
def test_a_hole_is_refused(coding, ending, read):
    for data in holes(pillow(BUSY, "JPEG", quality=90, **CODINGS[coding])):
        with pytest.raises(PhotoError, match="damaged"):
            read(data[:-2] + ending)


def test_a_hole_that_holds_the_right_number_of_blocks_is_refused(read):
    import simplejpeg

    data, unnoticed = pillow(BUSY, "JPEG", quality=90), 0
    for lost in range(400, 900):
        holed = data[:5000] + bytes(512) + data[5000 + lost :]
        try:
            simplejpeg.decode_jpeg(holed, strict=True)
        except ValueError:
            continue
        unnoticed += 1
        with pytest.raises(PhotoError, match="zeros stand in place"):
            read(holed)
    assert unnoticed


def test_filler_and_a_trailer_hide_no_loss(read):
    data = pillow(BUSY, "JPEG", quality=90, restart_marker_rows=2)
    for holed in (
        with_filler(data[:9000] + data[9300:], bytes(9)),
        data[:-900] + VIDEO,
        data[:-900] + TRAILER,
    ):
        with pytest.raises(PhotoError, match="damaged"):
            read(holed)


def test_a_flat_area_that_is_coded_as_zeros_is_no_hole(read):
    data = pillow(MOSTLY_BLACK, "JPEG", optimize=True)
    assert bytes(2048) in data
    assert read(data).notes == ()
    assert_array_equal(read(data[:-2]).pixels, as_pillow_sees(data))
    with pytest.raises(PhotoError, match="damaged"):
        read(data[:1000] + bytes(1024) + data[2024:])


def test_a_progressive_jpeg_with_a_hole_or_without_its_last_scans(read):
    data = pillow(BUSY, "JPEG", quality=90, progressive=True)
    assert read(data).notes == ()
    assert "last scans are absent" in read(data[: data.rindex(b"\xff\xc4")] + data[-2:]).notes[0]
    for holed in holes(data):
        try:
            assert read(holed).notes
        except PhotoError as error:
            assert "damaged" in str(error)


@pytest.mark.parametrize(
    "write",
    [
        lambda pixels: tiff(pixels, compression="jpeg"),
        lambda pixels: pillow(pixels, "TIFF", compression="jpeg"),
    ],
    ids=["own tables", "shared tables"],
)
def test_a_jpeg_compressed_tiff_that_is_half_zeros_is_refused(write, read):
    data = write(BUSY)
    assert read(data).notes == ()
    page = tifffile.TiffFile(io.BytesIO(data)).pages[0]
    end, half = page.dataoffsets[-1] + page.databytecounts[-1], page.databytecounts[-1] // 2
    holed = data[: end - half] + bytes(half) + data[end:]
    assert tifffile.imread(io.BytesIO(holed)).shape == BUSY.shape
    with pytest.raises(PhotoError, match="damaged"):
        read(holed)


@pytest.mark.parametrize("options", [{"level": 95}, {"lossless": True}], ids=str)
def test_twelve_bits_are_kept_and_checked(options, read):
    data = imagecodecs.jpeg8_encode(DEEP >> 4, bitspersample=12, **options)
    photo = read(data)
    assert_allclose(photo.pixels, imagecodecs.jpeg8_decode(data) * (65535 / 4095), atol=0.5)
    assert (photo.metadata["bit_depth"], photo.notes) == (12, ())
    with pytest.raises(PhotoError, match="damaged"):
        read(data[:2000] + data[3000:])


def test_a_motion_photo_gives_its_still(read):
    still = pillow(COLOUR, "JPEG")
    photo = read(with_segment(still, 0xE1, xmp(b'<x GCamera:MotionPhoto="1"/>')) + VIDEO)
    assert_array_equal(photo.pixels, as_pillow_sees(still))
    assert photo.notes == ("The file is a motion photo; its still picture was used.",)


def test_ultra_hdr_gives_its_main_picture_and_is_no_mpo(read):
    light = np.dstack([COLOUR / 64, np.ones(COLOUR.shape[:2])]).astype(np.float16)
    data = bytes(imagecodecs.ultrahdr_encode(light))
    photo = read(data)
    assert_array_equal(photo.pixels, as_pillow_sees(data))
    assert photo.format == "JPEG"
    assert "gain map" in photo.notes[0]


def test_a_second_picture_that_is_a_map_or_a_preview_makes_no_mpo(read):
    data = pillow(COLOUR, "MPO", save_all=True, append_images=[Image.fromarray(~COLOUR)])
    second = data.rindex(b"\xff\xd8\xff")
    apple = with_segment(data[second:], 0xE1, xmp(b'xmlns:m="http://ns.apple.com/HDRGainMap/1.0/"'))
    entry = data.index(struct.pack("<II", 0x030000, second)) + 16
    preview = data[:entry] + struct.pack("<I", 0x010001) + data[entry + 4 :]
    assert [read(file).format for file in (data, data[:second] + apple, preview)] == ["MPO", "JPEG", "JPEG"]


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 2}], ids=str)
def test_a_height_that_is_stated_after_the_first_scan(options, read):
    data = pillow(COLOUR, "JPEG", **options)
    at = re.search(rb"\xff[\xc0\xc2]\0\x11", data).start() + 5
    end = re.compile(rb"\xff[\xc4\xd9]").search(data, data.index(b"\xff\xda")).start()
    late = data[:at] + bytes(2) + data[at + 2 : end] + b"\xff\xdc\0\4" + data[at : at + 2] + data[end:]
    assert_array_equal(read(late).pixels, as_pillow_sees(data))
