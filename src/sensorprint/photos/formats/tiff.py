"""TIFF at its full depth, and the RAW files that are TIFFs inside."""

import io
from itertools import islice
from typing import Any

import numpy as np

from sensorprint.photos.decoded import CMYK_NOTE, PALETTE_NOTE, Decoded, Refusal, check_size, damaged
from sensorprint.photos.formats.raw import decode_raw
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.dng import SENSOR_DATA, VERSION_TAG
from sensorprint.photos.parsers.tiff_chunks import JPEG, check_chunks, samples_of, spans

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG_COMPRESSIONS = (6, JPEG)
# None, LZW, JPEG, two numbers for Deflate, and PackBits.
_COMMON_COMPRESSIONS = (1, 5, JPEG, 8, 32946, 32773)
_MAX_SAMPLE_VALUE, _MAKE = 281, 271
_MAX_PAGES = 64


def decode_tiff(data: bytes) -> Decoded:
    """The largest picture in a TIFF, as stored: the orientation tag is not applied."""
    return _decode(data, isolated=False)


def _decode_rare(data: bytes) -> Decoded:
    return _decode(data, isolated=True)


def _decode(data: bytes, *, isolated: bool) -> Decoded:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        top: list[Any] = list(islice(file.pages, _MAX_PAGES))
        pages = top + [sub for page in top for sub in islice(page.pages or (), _MAX_PAGES)]
        if not pages:
            raise damaged("TIFF", "it holds no picture")
        page = max(pages, key=lambda page: page.imagewidth * page.imagelength)
        if _is_raw(pages, page):
            if page.imagewidth and page.imagelength:
                check_size(page.imagewidth, page.imagelength)
            if any(at + n > len(data) for at, n in spans(page)):
                raise damaged("RAW", "the file ends early")
            return decode_raw(data, dng=VERSION_TAG in pages[0].tags)
        notes = check_chunks(page, data, "TIFF")
        if page.compression not in _COMMON_COMPRESSIONS and not isolated:
            return decode_isolated(_decode_rare, data, "TIFF")
        decoded = _decode_page(page)
    decoded.metadata = read_exif(data)
    decoded.notes += notes
    if sum(not other.is_reduced for other in pages) > 1:
        decoded.notes.append("The file holds several pictures; the first of the largest was used.")
    return decoded


def _is_raw(pages: list[Any], largest: Any) -> bool:
    """A RAW file's first picture is an ordinary preview, which must never be taken for the photo."""
    if VERSION_TAG in pages[0].tags or any(page.photometric in SENSOR_DATA for page in pages):
        return True
    untyped = "PhotometricInterpretation" not in largest.tags
    return _MAKE in pages[0].tags and (largest.is_reduced or untyped)


def _decode_page(page: Any) -> Decoded:
    colour = page.photometric
    plain = colour in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK)
    if not (plain or (colour == _YCBCR and page.compression in _JPEG_COMPRESSIONS)):
        raise Refusal(f"its colour model, {getattr(colour, 'name', colour)}, cannot be read. Save it as RGB.")
    samples = samples_of(page)
    if colour == _PALETTE:
        return Decoded(page.colormap.T[samples[..., 0]], "TIFF", notes=[PALETTE_NOTE])
    decoded = Decoded(samples, "TIFF", bits=_declared_bits(page))
    if colour in (_WHITE_IS_ZERO, _CMYK):
        white = 1.0 if samples.dtype.kind == "f" else 2**page.bitspersample - 1
        light = white - samples.astype(np.float32)
        if colour == _CMYK:
            light = light[..., :3] * light[..., 3:4] / white
            decoded.notes.append(CMYK_NOTE)
        decoded.samples = (light if samples.dtype.kind == "f" else np.rint(light)).astype(samples.dtype)
    if decoded.samples.shape[2] > 4:
        decoded.samples = decoded.samples[..., :3]
    return decoded


def _declared_bits(page: Any) -> int | None:
    if page.dtype.kind != "u" or not isinstance(page.bitspersample, int):
        return None
    if page.bitspersample not in (8, 16):
        return page.bitspersample
    bits = int(np.max(page.tags.valueof(_MAX_SAMPLE_VALUE, 0))).bit_length()
    return bits if page.bitspersample == 16 and 10 <= bits < 16 else None
