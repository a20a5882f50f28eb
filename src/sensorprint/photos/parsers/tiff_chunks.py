"""The strips and tiles of a TIFF or DNG picture. tifffile and LibRaw fill in what is missing from them."""

import math
from typing import Any

import numpy as np

from sensorprint.photos.decoded import MAX_PIXELS, Refusal, check_size, damaged
from sensorprint.photos.parsers import jpeg_2000_header, jpeg_header, jpeg_xl_header
from sensorprint.photos.parsers.jpeg_scans import whole_picture

JPEG, LOSSY_JPEG = 7, 34892
JPEG_XL = (50002, 52546)
_JPEG_2000 = (33003, 33004, 33005, 34712)


def spans(page: Any) -> list[tuple[int, int]]:
    """The offset and length of each strip or tile of a tifffile page."""
    return list(zip(page.dataoffsets, page.databytecounts, strict=False))


def samples_of(page: Any) -> np.ndarray:
    """A page decoded to H×W×channels, however it is laid out."""
    samples = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    return samples[0] if len(samples) == 1 else np.moveaxis(samples[..., 0], 0, -1)


def check_chunks(page: Any, data: bytes, kind: str) -> list[str]:
    """Refuse a page that is too large or not all there. Returns notes."""
    check_size(page.imagewidth, page.imagelength)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength)
    if page.samplesperpixel > 5 or page.imagedepth > 1 or page.nbytes > 8 * MAX_PIXELS:
        raise Refusal(f"it holds an array of shape {page.shape}, not a photo. Save one band as a TIFF.")
    chunks = spans(page)
    if len(chunks) < math.prod(page.chunked) or any(
        not n or not at or at + n > len(data) for at, n in chunks
    ):
        raise damaged(kind, "part of the picture is missing")
    notes: list[str] = []
    # These chunks are files of their own, whose headers decide what the decoder allocates.
    for at, length in set(chunks):
        if page.compression in (JPEG, LOSSY_JPEG):
            jpeg = (page.jpegtables or b"\xff\xd8\xff\xd9")[:-2] + data[at + 2 : at + length]
            if (header := jpeg_header.read_header(jpeg)).components != 2:
                notes += whole_picture(jpeg, header)[1]
        elif page.compression in JPEG_XL:
            jpeg_xl_header.read_header(data[at : at + length])
        elif page.compression in _JPEG_2000:
            notes += jpeg_2000_header.read_header(data[at : at + length])[1]
    return sorted(set(notes))
