"""JPEG and MPO, decoded strictly.

libjpeg treats missing or damaged data as a warning and fills in grey. Pillow and imagecodecs drop
such warnings; simplejpeg passes them on, which is why it is used.
"""

import re
import struct
from dataclasses import dataclass

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, check_size, damaged
from sensorprint.photos.metadata import read_exif

_FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL_MARKERS = (0xC0, 0xC1)
_EXIF, _MULTI_PICTURE, _ADOBE, _START_OF_SCAN, _END_OF_IMAGE = 0xE1, 0xE2, 0xEE, 0xDA, 0xD9
_SEGMENT = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_SURPLUS = re.compile(r"(\d+) extraneous bytes before marker 0xd9")


@dataclass
class _Header:
    """The first picture's header; `segments` are those that decoding needs, the scan's own last."""

    segments: list[bytes]
    scan_start: int = 0
    width: int = 0
    height: int = 0
    precision: int = 8
    components: int = 0
    sequential: bool = False
    exif: bytes | None = None
    multi_picture: bool = False


def decode_jpeg(data: bytes) -> Decoded:
    """The first picture of a JPEG or MPO file, as stored: the orientation tag is not applied."""
    header = _read_header(data)
    check_size(header.width, header.height)
    if header.precision != 8 or header.components not in (1, 3, 4):
        raise Refusal(
            f"a JPEG with {header.components} channels of {header.precision} bits cannot be read. "
            "Convert it to TIFF or PNG without resizing."
        )
    notes = []
    try:
        samples = _decode(data, header)
    except ValueError as complaint:
        samples = _decode_irregular(data, header)
        notes.append(f"The JPEG departs from the standard ({complaint}), but its picture is complete.")
    if header.components == 4:
        # Stored inverted, as Adobe writes it: 255 is no ink.
        samples = ((samples[..., :3] * samples[..., 3:].astype(np.uint16) + 127) // 255).astype(np.uint8)
        notes.append("Converted from CMYK. No camera writes CMYK, so an editor saved this file.")
    if header.multi_picture:
        notes.append("The file holds several pictures; the first, the main one, was used.")
    return Decoded(samples, "MPO" if header.multi_picture else "JPEG", read_exif(header.exif), notes)


def _decode(data: bytes, header: _Header) -> np.ndarray:
    import simplejpeg

    colorspace = {1: "GRAY", 3: "RGB", 4: "CMYK"}[header.components]
    # The fast transform and upsampling would change pixels by about as much as the fingerprint does.
    return simplejpeg.decode_jpeg(data, colorspace, fastdct=False, fastupsample=False, strict=True)


def _read_header(data: bytes) -> _Header:
    header = _Header(segments=[])
    position = 2
    while found := _SEGMENT.search(data, position):
        start, marker = found.start(), found[0][1]
        position = start + 2 + max(2, int.from_bytes(data[start + 2 : start + 4], "big"))
        if marker == _END_OF_IMAGE or position > len(data):
            break
        body = data[start + 4 : position]
        if marker in _FRAME_MARKERS and len(body) >= 6:
            header.precision, header.height, header.width, header.components = struct.unpack_from(
                ">BHHB", body
            )
            header.sequential = marker in _SEQUENTIAL_MARKERS
        elif marker == _EXIF and body.startswith(b"Exif\0\0"):
            header.exif = header.exif or body
        elif marker == _MULTI_PICTURE and body.startswith(b"MPF\0"):
            header.multi_picture = True
        if marker < 0xE0 or marker == _ADOBE:
            header.segments.append(data[start:position])
        if marker == _START_OF_SCAN:
            header.scan_start = position
            return header
    raise damaged("JPEG", "the file ends before the picture starts")


def _decode_irregular(data: bytes, header: _Header) -> np.ndarray:
    """Decode a file that libjpeg complains of, if the complaint is harmless.

    libjpeg reports only its first warning, so ignoring a harmless one could hide missing data. The
    harmless causes are removed instead, in memory, and the decoding stays strict.
    """
    segments = list(header.segments)
    if header.sequential:
        # Many Samsung phones zero these three bytes, which mean nothing in a sequential scan.
        segments[-1] = segments[-1][:-3] + b"\x00\x3f\x00"
    # A lost end marker does no harm after a single scan. After one of several, it hides missing scans.
    single_scan = header.sequential and segments[-1][4] == header.components
    ending = b"\xff\xd9" if single_scan else b""
    # Dropping metadata and whatever lies between segments cures faults in the header.
    tidy = b"".join([b"\xff\xd8", *segments, data[header.scan_start :], ending])
    try:
        return _decode(tidy, header)
    except ValueError as complaint:
        if "subsampling" in str(complaint):
            raise Refusal(
                "its colour is subsampled in a way that cameras do not use and the decoder cannot check. "
                "Convert it to PNG without resizing."
            ) from complaint
        surplus = _SURPLUS.search(str(complaint))
        if surplus is None or not _is_padding(data, header, int(surplus[1])):
            raise damaged("JPEG", complaint) from complaint
    import imagecodecs

    # The first warning came at the end marker, so everything before it was sound.
    return imagecodecs.jpeg8_decode(tidy)


def _is_padding(data: bytes, header: _Header, count: int) -> bool:
    """Whether bytes left over after the last block are an encoder's filler.

    Left-over picture data means that decoding lost its step, and that blocks are out of place.
    """
    end = data.find(b"\xff\xd9", header.scan_start)
    return end >= 0 and len(set(data[end - count : end])) == 1
