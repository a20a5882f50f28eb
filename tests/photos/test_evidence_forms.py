"""A forgery stays a forgery in whatever form it arrives."""

import imagecodecs
import numpy as np
import pytest

from sensorprint import examine, read_photo
from tests.photos.samples import TRAILER, pillow, tiff


def test_every_form_of_a_real_forgery_gets_the_same_finding(shared, seneca_camera, tmp_path):
    original = shared / "photos/seneca/forged/forged-1.jpg"
    data, pixels = original.read_bytes(), read_photo(original).pixels
    exif = b"Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0"
    forms = {
        "alpha.png": pillow(pixels, "PNG", mode="RGBA", compress_level=0),
        "lossless.webp": pillow(pixels, "WEBP", lossless=True, method=0, quality=0),
        "plain.bmp": pillow(pixels, "BMP"),
        "deep.tif": tiff(pixels * np.uint16(257)),
        "twelve-bit.tif": tiff(pixels * np.uint16(16)),
        "lossless.avif": imagecodecs.avif_encode(pixels, 100, speed=10),
        "lossless.jxl": imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1),
        "repacked.jxl": imagecodecs.jpegxl_encode_jpeg(data),
        "lossless.jp2": imagecodecs.jpeg2k_encode(pixels),
        "twelve-bit.jpg": imagecodecs.jpeg8_encode(pixels * np.uint16(16), lossless=True, bitspersample=12),
        "motion.jpg": data[:-2] + TRAILER,
        "really-a-jpeg.png": data,
        "tagged.jpg": data[:2] + b"\xff\xe1" + (len(exif) + 2).to_bytes(2, "big") + exif + data[2:],
        **{f"turned-{turn}.bmp": pillow(np.rot90(pixels, -turn // 90), "BMP") for turn in (90, 180, 270)},
    }
    for name, content in forms.items():
        (tmp_path / name).write_bytes(content)
    first, *results = examine(seneca_camera, [original, *(tmp_path / name for name in forms)]).results

    assert [result.verdict for result in (first, *results)] == ["forged"] * 17
    assert [result.attribution.pce for result in results] == pytest.approx(
        [first.attribution.pce] * 16, rel=0.03
    )
    assert [result.turn for result in results] == [0] * 13 + [90, 180, 270]
    assert results[12].metadata["orientation"] == 6
