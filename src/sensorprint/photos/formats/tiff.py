"""TIFF at its full depth, and the RAW files that are TIFFs inside."""

import io
from itertools import islice
from typing import Any

import numpy as np

from sensorprint.photos.decoded import MAX_PIXELS, PALETTE_NOTE, Decoded, Refusal, check_size, damaged
from sensorprint.photos.formats.raw import decode_raw
from sensorprint.photos.metadata import read_exif

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_SENSOR_DATA = (32803, 34892)
_JPEG_COMPRESSIONS = (6, 7)
_MAX_SAMPLE_VALUE, _MAKE, _DNG_VERSION = 281, 271, 50706
_MAX_PAGES = 64


def decode_tiff(data: bytes) -> Decoded:
    """The largest picture in a TIFF, as stored: the orientation tag is not applied."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        top: list[Any] = list(islice(file.pages, _MAX_PAGES))
        pages = top + [sub for page in top for sub in page.pages or ()]
        if not pages:
            raise damaged("TIFF", "it holds no picture")
        page = max(pages, key=lambda page: page.imagewidth * page.imagelength)
        if _is_raw(pages, page):
            if page.imagewidth and page.imagelength:
                check_size(page.imagewidth, page.imagelength)
            if any(at + n > len(data) for at, n in _spans(page)):
                raise damaged("RAW", "the file ends early")
            return decode_raw(data)
        decoded = _decode_page(page, len(data))
    decoded.metadata = read_exif(data)
    if sum(not other.is_reduced for other in pages) > 1:
        decoded.notes.append("The file holds several pictures; the first of the largest was used.")
    return decoded


def _is_raw(pages: list[Any], largest: Any) -> bool:
    """A RAW file's first picture is an ordinary preview, which must never be taken for the photo."""
    if _DNG_VERSION in pages[0].tags or any(page.photometric in _SENSOR_DATA for page in pages):
        return True
    untyped = "PhotometricInterpretation" not in largest.tags
    return _MAKE in pages[0].tags and (largest.is_reduced or untyped)


def _decode_page(page: Any, file_size: int) -> Decoded:
    check_size(page.imagewidth, page.imagelength)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength)
    colour = page.photometric
    plain = colour in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK)
    if not (plain or (colour == _YCBCR and page.compression in _JPEG_COMPRESSIONS)):
        raise Refusal(f"its colour model, {getattr(colour, 'name', colour)}, cannot be read. Save it as RGB.")
    if page.samplesperpixel > 5 or page.imagedepth > 1 or page.nbytes > 8 * MAX_PIXELS:
        raise Refusal(f"it holds an array of shape {page.shape}, not a photo. Save one band as a TIFF.")
    # tifffile fills absent strips with zeros.
    spans = _spans(page)
    if len(spans) < np.prod(page.chunked) or any(not n or not at or at + n > file_size for at, n in spans):
        raise damaged("TIFF", "part of the picture is missing")

    samples = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    samples = samples[0] if len(samples) == 1 else np.moveaxis(samples[..., 0], 0, -1)
    if colour == _PALETTE:
        return Decoded(page.colormap.T[samples[..., 0]], "TIFF", notes=[PALETTE_NOTE])
    decoded = Decoded(samples, "TIFF", bits=_declared_bits(page))
    if colour in (_WHITE_IS_ZERO, _CMYK):
        white = 1.0 if samples.dtype.kind == "f" else 2**page.bitspersample - 1
        light = white - samples.astype(np.float32)
        if colour == _CMYK:
            light = light[..., :3] * light[..., 3:4] / white
            decoded.notes.append("Converted from CMYK. No camera writes CMYK, so an editor saved this file.")
        decoded.samples = (light if samples.dtype.kind == "f" else np.rint(light)).astype(samples.dtype)
    if decoded.samples.shape[2] > 4:
        decoded.samples = decoded.samples[..., :3]
    return decoded


def _spans(page: Any) -> list[tuple[int, int]]:
    """The offset and length of each strip or tile."""
    return list(zip(page.dataoffsets, page.databytecounts, strict=False))


def _declared_bits(page: Any) -> int | None:
    if page.dtype.kind != "u" or not isinstance(page.bitspersample, int):
        return None
    if page.bitspersample not in (8, 16):
        return page.bitspersample
    bits = int(np.max(page.tags.valueof(_MAX_SAMPLE_VALUE, 0))).bit_length()
    return bits if page.bitspersample == 16 and 10 <= bits < 16 else None
