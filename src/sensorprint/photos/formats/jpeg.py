"""JPEG, decoded strictly. Of an MPO, a motion photo or an Ultra HDR file, the main picture."""

import numpy as np

from sensorprint.photos.decoded import CMYK_NOTE, Decoded, Refusal, in_strips
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.jpeg_header import (
    SEQUENTIAL_PARAMETERS,
    Header,
    read_header,
    with_height_in_front,
)
from sensorprint.photos.parsers.jpeg_scans import check_gaps, decode_strictly, tidied, whole_picture


def decode_jpeg(data: bytes) -> Decoded:
    """The first picture of a file, as stored: the orientation tag is not applied."""
    data = with_height_in_front(data)
    header = read_header(data)
    if header.components not in ((1, 3, 4) if header.precision == 8 else (1, 3)):
        raise Refusal(
            f"a JPEG with {header.components} channels of {header.precision} bits cannot be read. "
            "Convert it to TIFF or PNG without resizing."
        )
    if header.precision == 8:
        decoded = _decode_ordinary(data, header)
    else:
        whole, notes = whole_picture(data, header)
        decoded = decode_isolated(_decode_leniently, whole, "JPEG")
        decoded.notes, decoded.bits = notes, header.precision
    decoded.metadata = read_exif(header.exif)
    if header.components == 4:
        decoded.samples = in_strips(_from_cmyk, decoded.samples, np.uint8)
        decoded.notes.append(CMYK_NOTE)
    if "map" in header.companions:
        decoded.notes.append(
            "The file also holds a gain map or the like; the main picture was used without it."
        )
    elif "picture" in header.companions:
        decoded.format = "MPO"
        decoded.notes.append("The file holds several pictures; the first, the main one, was used.")
    if header.motion:
        decoded.notes.append("The file is a motion photo; its still picture was used.")
    return decoded


def _from_cmyk(samples: np.ndarray) -> np.ndarray:
    """They are stored inverted, as Adobe writes them: 255 is no ink."""
    return (samples[..., :3] * samples[..., 3:].astype(np.uint16) + 127) // 255


def _decode_ordinary(data: bytes, header: Header) -> Decoded:
    # libjpeg would decode the whole picture before it reported this, and many phones' every photo has it.
    fault = "its scan's parameters are not set"
    if not header.sequential or header.segments[-1].endswith(SEQUENTIAL_PARAMETERS):
        try:
            return Decoded(decode_strictly(data, header), "JPEG", notes=check_gaps(data, header))
        except ValueError as complaint:
            fault = str(complaint)
    try:
        decoded = Decoded(
            decode_strictly(tidied(data, header), header), "JPEG", notes=check_gaps(data, header)
        )
    except ValueError:
        whole, notes = whole_picture(data, header)
        decoded = Decoded(_decode_leniently(whole).samples, "JPEG", notes=notes)
    decoded.notes.insert(0, f"The JPEG departs from the standard ({fault}), but its picture is complete.")
    return decoded


def _decode_leniently(data: bytes) -> Decoded:
    import imagecodecs

    return Decoded(imagecodecs.jpeg8_decode(data), "JPEG")
