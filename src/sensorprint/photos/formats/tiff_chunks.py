"""The strips and tiles of a TIFF or DNG picture. tifffile and LibRaw fill in what is missing from them."""

import math
from typing import Any

import numpy as np

from sensorprint.photos.formats import jpeg_2000, jpeg_header, jpeg_xl
from sensorprint.photos.formats.decoded import MAX_PIXELS, Refusal, check_size, damaged, in_strips
from sensorprint.photos.formats.jpeg import whole_picture

JPEG, LOSSY_JPEG = 7, 34892
JPEG_XL = (50002, 52546)
_JPEG_2000 = (33003, 33004, 33005, 34712)
_COEFFICIENTS, _REFERENCE = 529, 532
_NONE, _INTERLEAVED = 1, 1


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
            jpeg_xl.read_header(data[at : at + length])
        elif page.compression in _JPEG_2000:
            notes += jpeg_2000.read_header(data[at : at + length])[1]
    return sorted(set(notes))


def rgb_of(page: Any, data: bytes) -> np.ndarray:
    """A page of Y, Cb and Cr (TIFF 6.0, section 21) as RGB. tifffile converts only a JPEG's."""
    if page.samplesperpixel < 3 or page.dtype.kind != "u":
        raise Refusal("its YCbCr samples are not three unsigned numbers a pixel. Save it as RGB.")
    across, down = page.subsampling or (2, 2)
    samples = samples_of(page) if across == down == 1 else _spread(page, data, across, down)
    white = 2**page.bitspersample - 1
    middle = (white + 1) // 2
    red, green, blue = _ratios(page, _COEFFICIENTS, [0.299, 0.587, 0.114])
    lows, highs = _ratios(page, _REFERENCE, [0, white, middle, white, middle, white]).reshape(3, 2).T
    if not green or (lows == highs).any():
        raise ValueError("its YCbCr tags give no colours")
    gains = np.array([white, middle - 1, middle - 1], np.float32) / (highs - lows)

    def converted(strip: np.ndarray) -> np.ndarray:
        y, cb, cr = np.moveaxis((strip[..., :3] - lows) * gains, 2, 0)
        r, b = y + cr * (2 - 2 * red), y + cb * (2 - 2 * blue)
        return np.clip(np.rint(np.dstack([r, (y - red * r - blue * b) / green, b, strip[..., 3:]])), 0, white)

    return in_strips(converted, samples, samples.dtype)


def _ratios(page: Any, tag: int, default: list[float]) -> np.ndarray:
    if tag not in page.tags:
        return np.array(default, np.float32)
    numbers = page.tags[tag].value
    return np.array([a / b for a, b in zip(numbers[::2], numbers[1::2], strict=True)], np.float32)


def _spread(page: Any, data: bytes, across: int, down: int) -> np.ndarray:
    """Each pixel's three samples, from blocks of pixels that are stored with one Cb and one Cr."""
    from tifffile import TIFF

    layout = page.bitspersample, page.samplesperpixel, page.planarconfig, page.predictor
    if layout != (8, 3, _INTERLEAVED, _NONE) or not {across, down} <= {1, 2, 4}:
        raise Refusal("its colour is subsampled in a rare layout that cannot be read. Save it as RGB.")
    samples = np.empty((page.imagelength, page.imagewidth, 3), np.uint8)
    (height, width, _), unit = page.chunks, across * down + 2
    for number, (at, length) in enumerate(spans(page)[: math.prod(page.chunked)]):
        row, column = divmod(number, page.chunked[1])
        part = samples[row * height : (row + 1) * height, column * width : (column + 1) * width]
        rows, columns = math.ceil(len(part) / down), math.ceil(width / across)
        chunk = TIFF.DECOMPRESSORS[page.compression](
            data[at : at + length], out=math.ceil(height / down) * columns * unit
        )
        blocks = np.frombuffer(chunk, np.uint8, rows * columns * unit).reshape(rows, columns, unit)
        for y, x in np.ndindex(down, across):
            pixels = part[y::down, x::across]
            pixels[:] = blocks[: len(pixels), : pixels.shape[1], [y * across + x, -2, -1]]
    return samples
