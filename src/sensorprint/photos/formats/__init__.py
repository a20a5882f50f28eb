"""The decoders. Each takes a file's bytes, and returns its samples or raises a `Refusal`."""

from collections.abc import Callable
from functools import partial
from typing import BinaryIO

from sensorprint.photos.formats.bitmaps import bmp_size, decode_bmp, decode_png, decode_webp, png_size
from sensorprint.photos.formats.decoded import Decoded
from sensorprint.photos.formats.heif import decode_avif, decode_heic
from sensorprint.photos.formats.isolated import decode_isolated
from sensorprint.photos.formats.jpeg import decode_jpeg
from sensorprint.photos.formats.jpeg_2000 import decode_jpeg_2000
from sensorprint.photos.formats.jpeg_xl import decode_jpeg_xl
from sensorprint.photos.formats.raw import decode_raw
from sensorprint.photos.formats.tiff import decode_tiff, tiff_size

DECODERS: dict[str, Callable[[bytes], Decoded]] = {
    "JPEG": decode_jpeg,
    "PNG": decode_png,
    "TIFF": decode_tiff,
    "WebP": decode_webp,
    "BMP": decode_bmp,
    "HEIC": partial(decode_isolated, decode_heic, "HEIC"),
    "AVIF": partial(decode_isolated, decode_avif, "AVIF"),
    "JPEG XL": partial(decode_isolated, decode_jpeg_xl, "JPEG XL"),
    "JPEG 2000": partial(decode_isolated, decode_jpeg_2000, "JPEG 2000"),
    "RAW": partial(decode_isolated, decode_raw, "RAW"),
    "headerless RAW": partial(decode_isolated, decode_raw, "RAW", headerless=True),
}

SIZES: dict[str, Callable[[BinaryIO], tuple[int, int]]] = {
    "PNG": png_size,
    "TIFF": tiff_size,
    "BMP": bmp_size,
}
"""For the formats whose files can run to gigabytes: the stated size, without reading the pixels."""
