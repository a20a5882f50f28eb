"""A JPEG's marker segments, up to its first scan."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from sensorprint.photos.formats.decoded import check_size, damaged

HUFFMAN_TABLES, RESTART_INTERVAL, START_OF_SCAN, END_OF_IMAGE = 0xC4, 0xDD, 0xDA, 0xD9
FRAMES = frozenset(range(0xC0, 0xD0)) - {HUFFMAN_TABLES, 0xC8, 0xCC}
SEQUENTIAL_PARAMETERS = b"\x00\x3f\x00"
"""How a sequential scan's header ends. The bytes mean nothing there, and many Samsung phones zero them."""

_EXIF, _MULTI_PICTURE, _ADOBE = 0xE1, 0xE2, 0xEE
_NUMBER_OF_LINES = 0xDC
_SEGMENT = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_PICTURE_LIST = 0xB002
_PREVIEW, _GAIN_MAP = 1, 5
# The names under which Android, ISO 21496 and Apple describe a gain map, a depth map or a matte.
_MAP_MARKS = re.compile(
    rb"ns\.adobe\.com/hdr-gain-map|urn:iso:std:iso:ts:21496|ns\.apple\.com/(HDR|pixeld|depth)"
)
_MOTION_MARKS = re.compile(rb"Camera:(MotionPhoto|MicroVideo)(=[\"']|>)1")


@dataclass
class Header:
    """The first picture's header; `segments` are those that decoding needs, the scan's own last."""

    segments: list[bytes] = field(default_factory=list)
    scan_start: int = 0
    frame: int = 0
    """The marker of the frame, which says how the picture is coded."""
    width: int = 0
    height: int = 0
    precision: int = 8
    components: int = 0
    exif: bytes | None = None
    motion: bool = False
    companions: set[str] = field(default_factory=set)
    """What follows the first picture: any of "picture", "preview" and "map"."""

    @property
    def sequential(self) -> bool:
        """Whether each block is coded whole, with Huffman codes, as cameras do it."""
        return self.frame in (0xC0, 0xC1)

    @property
    def single_scan(self) -> bool:
        """Whether the first scan holds the whole picture."""
        return self.sequential and self.segments[-1][4] == self.components


def segments(data: bytes, position: int) -> Iterator[tuple[int, int, int]]:
    """The marker, start and end of each whole segment from `position` to the picture's end marker."""
    while found := _SEGMENT.search(data, position):
        start, marker = found.start(), found[0][1]
        if marker == END_OF_IMAGE:
            yield marker, start, start + 2
            return
        position = start + 2 + max(2, int.from_bytes(data[start + 2 : start + 4], "big"))
        if position > len(data):
            return
        yield marker, start, position


def with_height_in_front(data: bytes) -> bytes:
    """The file as libjpeg needs it. The standard lets a height of 0 stand until after the first scan."""
    height_at = None
    for marker, start, end in segments(data, 2):
        if marker in FRAMES:
            if data[start + 5 : start + 7] != bytes(2):
                break
            height_at = start + 5
        elif marker == _NUMBER_OF_LINES and height_at and end - start == 6:
            return b"".join([data[:height_at], data[end - 2 : end], data[height_at + 2 : start], data[end:]])
    return data


def read_header(data: bytes) -> Header:
    """The header of a file's first picture. Refuses a picture that is too large."""
    header = Header()
    picture_list, described = None, False
    for marker, start, end in segments(data, 2):
        body = data[start + 4 : end]
        if marker in FRAMES:
            if header.frame or len(body) < 6 or len(body) < 6 + 3 * body[5]:
                raise damaged("JPEG", "its frame header is broken")
            header.frame = marker
            header.precision, header.height, header.width, header.components = struct.unpack_from(
                ">BHHB", body
            )
        elif marker == _EXIF and body.startswith(b"Exif\0\0"):
            header.exif = header.exif or body
        elif marker == _MULTI_PICTURE and body.startswith(b"MPF\0"):
            picture_list = start + 8, end
        elif marker in (_EXIF, _MULTI_PICTURE) and body.startswith((b"http:", b"urn:")):
            described |= bool(_MAP_MARKS.search(body))
            header.motion |= bool(_MOTION_MARKS.search(body))
        if marker < 0xE0 or marker == _ADOBE:
            header.segments.append(data[start:end])
        if marker == START_OF_SCAN and len(body) >= 6:
            header.scan_start = end
            check_size(header.width, header.height)
            if picture_list:
                header.companions = {"map"} if described else set(_companions(data, *picture_list))
            return header
    raise damaged("JPEG", "the file ends before the picture starts")


def _companions(data: bytes, start: int, end: int) -> Iterator[str]:
    """The kind of each further picture in the multi-picture list. A damaged list costs no pixel."""
    block = data[start:end]
    order = "<" if block.startswith(b"II") else ">"
    with suppress(struct.error):
        (directory,) = struct.unpack_from(order + "I", block, 4)
        (count,) = struct.unpack_from(order + "H", block, directory)
        tags = (struct.unpack_from(order + "HHII", block, directory + 2 + 12 * n) for n in range(count))
        length, first = next((tag[2:] for tag in tags if tag[0] == _PICTURE_LIST), (0, 0))
        for entry in range(first + 16, first + length, 16):
            attributes, _, offset = struct.unpack_from(order + "III", block, entry)
            kind = attributes >> 16 & 0xFF
            if kind == _GAIN_MAP or _MAP_MARKS.search(data, start + offset, start + offset + 4096):
                yield "map"
            else:
                yield "preview" if kind == _PREVIEW else "picture"
