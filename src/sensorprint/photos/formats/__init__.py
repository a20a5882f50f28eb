"""A decoder a file. Each takes a file's bytes, and returns its samples or raises a `Refusal`."""

from collections.abc import Callable
from typing import BinaryIO

from sensorprint.photos.decoded import Decoded
from sensorprint.photos.formats.avif import decode_avif
from sensorprint.photos.formats.bmp import bmp_size, decode_bmp
from sensorprint.photos.formats.heic import decode_heic
from sensorprint.photos.formats.jpeg import decode_jpeg
from sensorprint.photos.formats.jpeg_2000 import decode_jpeg_2000
from sensorprint.photos.formats.jpeg_xl import decode_jpeg_xl
from sensorprint.photos.formats.png import decode_png, png_size
from sensorprint.photos.formats.raw import decode_headerless, decode_raw
from sensorprint.photos.formats.tiff import decode_tiff, tiff_size
from sensorprint.photos.formats.webp import decode_webp
from sensorprint.photos.signatures import HEADERLESS

DECODERS: dict[str, Callable[[bytes], Decoded]] = {
    "JPEG": decode_jpeg,
    "PNG": decode_png,
    "TIFF": decode_tiff,
    "WebP": decode_webp,
    "BMP": decode_bmp,
    "HEIC": decode_heic,
    "AVIF": decode_avif,
    "JPEG XL": decode_jpeg_xl,
    "JPEG 2000": decode_jpeg_2000,
    HEADERLESS: decode_headerless,
    "RAW": decode_raw,
}

SIZES: dict[str, Callable[[BinaryIO], tuple[int, int]]] = {
    "PNG": png_size,
    "TIFF": tiff_size,
    "BMP": bmp_size,
}
"""For the formats whose files can run to gigabytes: the stated size, without reading the pixels."""
