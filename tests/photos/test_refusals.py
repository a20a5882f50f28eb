"""A bad file gets a message with its name and the cause, and never gives half a picture."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFile

from sensorprint.errors import PhotoError
from sensorprint.photos import file_sha256, read_photo
from tests.peak import peak_bytes
from tests.photos.forms import ISOLATED, photo_files
from tests.photos.samples import COLOUR, DATA, DEEP, claiming, dng, pillow, png, tiff

pytestmark = pytest.mark.slow

FILES = {
    "jpeg": pillow(COLOUR, "JPEG", orientation=1),
    "progressive": pillow(COLOUR, "JPEG", progressive=True),
    "png": pillow(COLOUR, "PNG"),
    "webp": pillow(COLOUR, "WEBP", lossless=True),
    "bmp": pillow(COLOUR, "BMP"),
    "tiff": tiff(DEEP),
    "tiled tiff": tiff(DEEP, tile=(16, 16), compression="zlib"),
    "tiff with its index last": pillow(COLOUR, "TIFF", compression="tiff_lzw"),
    "heic": (DATA / "ramp-10-bit-orientation-1.heic").read_bytes(),
    "dng": dng(DEEP[..., 0] >> 4),
} | {form: photo_files()[form] for form in ("avif", "jxl", "jp2", "jpeg 12-bit")}
OVERSIZED = ["png", "jpg", "bmp", "webp", "heic", "tif", "dng", "avif", "jxl", "jp2", "12.jpg", "jpg.tif"]


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("share", [0.01, 0.5, 0.97])
def test_truncated_files_are_refused_quietly(kind, share, read, monkeypatch, capfd, caplog):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.raises(PhotoError, match=r"evidence\.dat: .*damaged"):
        read(FILES[kind][: int(share * len(FILES[kind]))])
    assert capfd.readouterr().err == caplog.text == ""


@pytest.mark.parametrize("kind", ["jpeg", "progressive", "png", "tiled tiff", "heic", "dng"])
def test_a_download_that_ends_in_zeros_is_refused(kind, read):
    half = len(FILES[kind]) // 2
    with pytest.raises(PhotoError, match="damaged"):
        read(FILES[kind][:half].ljust(len(FILES[kind]), b"\0"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:1500] + data[-2:],
        lambda data: data[:1000] + data[1400:],
        lambda data: data[:1400] + data[1000:],
        lambda data: data[:1500].replace(b"\xff\xdb", b"stray\xff\xdb", 1) + data[-2:],
    ],
    ids=["closed early", "gap", "repeat", "behind a harmless warning"],
)
def test_jpeg_damage_that_pillow_lets_through_is_refused(damage, read):
    data = damage(FILES["jpeg"])
    Image.open(io.BytesIO(data)).load()
    with pytest.raises(PhotoError, match="damaged"):
        read(data)


def test_a_progressive_jpeg_without_its_last_scan_is_refused(read):
    with pytest.raises(PhotoError, match="damaged"):
        read(FILES["progressive"][: FILES["progressive"].rindex(b"\xff\xc4")])


def test_a_png_with_too_few_rows_is_refused(read):
    with pytest.raises(PhotoError, match="damaged"):
        read(png(10, 10, bytes(31 * 5)))


def test_absent_tiles_that_tifffile_fills_in_are_refused(read):
    data = tiff(iter([DEEP[:16, :16, 0], None]), shape=(16, 32), dtype="uint16", tile=(16, 16))
    assert not tifffile.imread(io.BytesIO(data))[:, 16:].any()
    with pytest.raises(PhotoError, match="missing"):
        read(data)


def test_a_long_run_of_zeros_in_a_webp_is_noted(read):
    data = FILES["webp"]
    assert read(data).notes == ()
    assert "run of zeros" in read(data[:4096] + bytes(2048) + data[6144:]).notes[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<html>Not found</html>", "no known kind"),
        (b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom", "video"),
        (b"\0\0\0\x18ftypavif\0\0\0\0avifmif1", "AVIF data is truncated"),
        (b"PK\x03\x04" + bytes(40), "ZIP archive, not a photo. Unpack it"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it"),
        (b"a.jpg".ljust(257, b"\0") + b"ustar", "Unpack it"),
        (pillow(COLOUR, "WEBP", save_all=True, append_images=[Image.fromarray(~COLOUR)]), "animation"),
        (tiff(COLOUR, photometric="cielab"), "CIELAB"),
        (tiff(np.full((20, 20), np.nan, np.float32)), "NaN"),
        (tiff(DEEP[..., 0].astype(np.int16)), "unsigned"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_is_named(data, cause, read):
    with pytest.raises(PhotoError, match=rf"evidence\.dat: .*{cause}"):
        read(data)


@pytest.mark.parametrize(
    "array",
    [np.zeros(9), np.zeros((3, 40, 40)), np.zeros((0, 9)), np.full((9, 9), np.inf), np.full((9, 9), 4e3),
     np.zeros((9, 9), complex), np.full((9, 9), None)],
)  # fmt: skip
def test_arrays_that_are_no_photos(array):
    with pytest.raises(PhotoError, match=r"^array: "):
        read_photo(array)


@pytest.mark.parametrize("function", [read_photo, file_sha256])
def test_paths_that_are_no_files(function, tmp_path):
    with pytest.raises(PhotoError, match=r"gone\.jpg: no such file"):
        function(tmp_path / "gone.jpg")
    with pytest.raises(PhotoError, match="folder"):
        function(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.jpg")
        with pytest.raises(PhotoError, match="pipe or device"):
            function(tmp_path / "pipe.jpg")


@pytest.mark.parametrize(
    ("kind", "module", "extra"), [("heic", "pillow_heif", "heic"), ("dng", "rawpy", "raw")]
)
def test_a_missing_decoder_says_how_to_install_it(kind, module, extra, read, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(PhotoError, match=rf'pip install "\.\[{extra}\]"'):
        read(FILES[kind])


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_huge_claims_are_refused_from_the_header_within_two_gigabytes(tmp_path):
    for kind in OVERSIZED:
        (tmp_path / f"huge.{kind}").write_bytes(claiming(kind, 100_000))
    code = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
from sensorprint.errors import PhotoError
from sensorprint.photos import read_photo
for path in sys.argv[1:]:
    try:
        read_photo(path)
    except PhotoError as error:
        print(error)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(
        [sys.executable, "-c", code, *tmp_path.iterdir()], capture_output=True, text=True, env=environment
    )
    assert run.stdout.count("above the limit of 500 megapixels") == len(OVERSIZED), run.stdout + run.stderr


@pytest.mark.parametrize("kind", ["png", "bmp", "tif", "dng"])
def test_a_large_file_past_the_limit_is_refused_unread(kind, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.write(claiming(kind, 100_000))
        file.truncate(100_000_000)
    assert peak_bytes(pytest.raises, PhotoError, read_photo, tmp_path / "huge") < 10_000_000


@pytest.mark.parametrize(
    ("write", "bytes_a_pixel"),
    [
        (lambda: pillow(np.zeros((2000, 2000, 3), np.uint8), "JPEG", mode="CMYK"), 9),
        (lambda: tiff(np.zeros((2000, 2000, 4), np.uint8), photometric="separated", compression="zlib"), 9),
        (lambda: pillow(np.zeros((2000, 2000, 3), np.uint8), "JPEG2000"), 4),
    ],
    ids=["cmyk jpeg", "cmyk tiff", "apart"],
)
def test_reading_makes_no_needless_copy_of_the_picture(write, bytes_a_pixel, read):
    assert peak_bytes(read, write()) < bytes_a_pixel * 2000**2


def test_a_large_png_is_not_copied_to_leave_out_its_tags(read, monkeypatch):
    monkeypatch.setattr("sensorprint.photos.formats.bitmaps._LARGE_BYTES", 0)
    data = pillow(np.zeros((2000, 2000, 3), np.uint8), "PNG", compress_level=0, icc_profile=b"profile")
    assert peak_bytes(read, data) < 2.5 * len(data)


def test_two_hundred_megapixels_pass_although_pillow_refuses_them(read):
    data = pillow(np.zeros((12240, 16320), np.uint8), "JPEG")
    with pytest.raises(Image.DecompressionBombError):
        Image.open(io.BytesIO(data))
    assert read(data).pixels.shape == (12240, 16320)


@pytest.mark.parametrize("kind", [kind for kind in FILES if not kind.startswith(ISOLATED)])
def test_the_limit_set_on_pillow_neither_binds_nor_changes(kind, read, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read(FILES[kind]).pixels.size > 1000
    assert Image.MAX_IMAGE_PIXELS == 10
