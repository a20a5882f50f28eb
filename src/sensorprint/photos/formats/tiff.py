"""TIFF at its full depth, and the RAW files that are TIFFs inside."""

import io
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from sensorprint.photos.formats.decoded import (
    CMYK_NOTE,
    PALETTE_NOTE,
    Decoded,
    Refusal,
    check_limit,
    damaged,
    in_strips,
    light_of,
    read_exif,
)
from sensorprint.photos.formats.isolated import decode_isolated
from sensorprint.photos.formats.raw import SENSOR_DATA, decode_raw
from sensorprint.photos.formats.tiff_chunks import JPEG, check_chunks, rgb_of, samples_of, spans

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_CHANNELS = {_WHITE_IS_ZERO: 1, _BLACK_IS_ZERO: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3}
# The colours were multiplied by it, or were not.
_ALPHAS = (1, 2)
_JPEG_COMPRESSIONS = (6, JPEG)
_UNCOMPRESSED = 1
# None, LZW, JPEG, two numbers for Deflate, and PackBits.
_COMMON_COMPRESSIONS = (1, 5, JPEG, 8, 32946, 32773)
_MAX_SAMPLE_VALUE, _MAKE, _DNG_VERSION = 281, 271, 50706
_MAX_PAGES = 64


def decode_tiff(data: bytes, *, isolated: bool = False) -> Decoded:
    """The largest picture in a TIFF, as stored: the orientation tag is not applied."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        pages, page = _pages(file)
        if _is_raw(pages, page, len(data)):
            check_limit(page.imagewidth, page.imagelength)
            if any(at + n > len(data) for at, n in spans(page)):
                raise damaged("RAW", "the file ends early")
            # Zeros that a compressed tile decodes to were written on purpose.
            tile_rows = int(page.tilelength) if page.compression != _UNCOMPRESSED else 0
            return decode_isolated(
                decode_raw, "RAW", data, dng=_DNG_VERSION in pages[0].tags, tile_rows=tile_rows
            )
        notes = check_chunks(page, data, "TIFF")
        if page.compression not in _COMMON_COMPRESSIONS and not isolated:
            return decode_isolated(decode_tiff, "TIFF", data, isolated=True)
        decoded = _decode_page(page, data)
    decoded.metadata = read_exif(data)
    decoded.notes += notes
    if sum(not other.is_reduced for other in pages) > 1:
        decoded.notes.append("The file holds several pictures; the first of the largest was used.")
    return decoded


def tiff_size(file: BinaryIO) -> tuple[int, int]:
    """The width and height of the largest picture, from the directories alone."""
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        _, largest = _pages(tiff)
        return largest.imagewidth, largest.imagelength


def _pages(file: Any) -> tuple[list[Any], Any]:
    """The pages of a tifffile's file with those beneath them, and the first of the largest."""
    top: list[Any] = list(islice(file.pages, _MAX_PAGES))
    pages = top + [sub for page in top for sub in islice(page.pages or (), _MAX_PAGES)]
    if not pages:
        raise damaged("TIFF", "it holds no picture")
    return pages, max(pages, key=lambda page: page.imagewidth * page.imagelength)


def _is_raw(pages: list[Any], largest: Any, file_bytes: int) -> bool:
    """A RAW file's first picture is an ordinary preview, which must never be taken for the photo."""
    if any(page.photometric in SENSOR_DATA for page in pages):
        return True
    first = pages[0]
    # Editors keep these two tags in what they export, so neither is proof.
    if _MAKE not in first.tags and _DNG_VERSION not in first.tags:
        return False
    untyped = "PhotometricInterpretation" not in largest.tags
    lost = len(first.subifds or ()) > len(first.pages or ())
    # Sony's smaller RAW sizes are stored so.
    deep_ycbcr = largest is not first and largest.photometric == _YCBCR and np.max(largest.bitspersample) > 8
    described = sum(sum(page.databytecounts) + sum(tag.valuebytecount for tag in page.tags) for page in pages)
    # Some makers describe only the preview, and keep the sensor data where their own notes say.
    undescribed = len(pages) < _MAX_PAGES and file_bytes > 4 * described + 2**20
    return bool(largest.is_reduced or untyped or lost or deep_ycbcr or undescribed)


def _decode_page(page: Any, data: bytes) -> Decoded:
    colour = page.photometric
    if colour not in _CHANNELS:
        raise Refusal(f"its colour model, {getattr(colour, 'name', colour)}, cannot be read. Save it as RGB.")
    ycbcr = colour == _YCBCR and page.compression not in _JPEG_COMPRESSIONS
    samples, alpha = rgb_of(page, data) if ycbcr else samples_of(page), _alpha_channel(page)
    if colour in (_WHITE_IS_ZERO, _PALETTE, _CMYK) or samples.shape[2] != _CHANNELS[colour] + bool(alpha):
        convert = partial(_colours_and_alpha, page, alpha)
        samples = in_strips(convert, samples, np.uint16 if colour == _PALETTE else samples.dtype)
    if colour == _PALETTE:
        return Decoded(samples, "TIFF", notes=[PALETTE_NOTE])
    bits = page.bitspersample if ycbcr else _declared_bits(page)
    return Decoded(samples, "TIFF", notes=[CMYK_NOTE] * (colour == _CMYK), bits=bits)


def _alpha_channel(page: Any) -> int | None:
    """Which of a page's channels is its alpha. Others beside the colours, such as infrared, hide nothing."""
    first = _CHANNELS[page.photometric]
    # Viewers take a single channel that the file does not explain for alpha.
    kinds = page.extrasamples or _ALPHAS[:1] * (page.samplesperpixel == first + 1)
    alphas = (at for at, kind in enumerate(kinds, first) if kind in _ALPHAS and at < page.samplesperpixel)
    return next(alphas, None)


def _colours_and_alpha(page: Any, alpha: int | None, samples: np.ndarray) -> np.ndarray:
    """Grey or RGB, and then the `alpha` channel, from samples of any colour model."""
    colour, gain = page.photometric, 1
    # Programs that save a plain array often call its three colours grey and two more.
    plain_array = colour in (_WHITE_IS_ZERO, _BLACK_IS_ZERO) and not alpha and samples.shape[2] >= 3
    colours = samples[..., : 3 if plain_array else _CHANNELS[colour]]
    if colour == _PALETTE:
        colours, gain = page.colormap.T[samples[..., 0]], 65535 // (2**page.bitspersample - 1)
    elif colour in (_WHITE_IS_ZERO, _CMYK):
        colours = light_of(colours, page.bitspersample)
    return np.dstack([colours, samples[..., alpha] * np.uint16(gain)]) if alpha else colours


def _declared_bits(page: Any) -> int | None:
    if page.dtype.kind != "u" or not isinstance(page.bitspersample, int):
        return None
    if page.bitspersample not in (8, 16):
        return page.bitspersample
    bits = int(np.max(page.tags.valueof(_MAX_SAMPLE_VALUE, 0))).bit_length()
    return bits if page.bitspersample == 16 and 10 <= bits < 16 else None
