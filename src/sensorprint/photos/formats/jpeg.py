"""JPEG, decoded strictly. Of an MPO, a motion photo or an Ultra HDR file, the main picture is read.

libjpeg fills missing data with grey and only warns. Pillow and imagecodecs drop the warning; simplejpeg
passes on the first. So a harmless fault is never ignored, which could hide a later one. It is removed,
in memory, and the decoding stays strict.
"""

import math
import re
import struct
from collections.abc import Iterator

import numpy as np

from sensorprint.photos.formats.decoded import Decoded, Refusal, damaged, from_cmyk, read_exif, zeros_notes
from sensorprint.photos.formats.isolated import decode_isolated
from sensorprint.photos.formats.jpeg_header import (
    END_OF_IMAGE,
    FRAMES,
    HUFFMAN_TABLES,
    RESTART_INTERVAL,
    SEQUENTIAL_PARAMETERS,
    START_OF_SCAN,
    Header,
    read_header,
    segments,
    with_height_in_front,
)

_START, _END = b"\xff\xd8", b"\xff\xd9"
_PROGRESSIVE, _LOSSLESS, _FIRST_ARITHMETIC, _FIRST_RESTART = 0xC2, 0xC3, 0xC9, 0xD0
_MARKER = re.compile(rb"\xff[^\x00\xff]")
_SURPLUS = re.compile(r"(\d+) extraneous bytes before marker 0xd9")
_LONGEST_SIDE = 65500
# Under a camera's tables, this many zeros code several blocks whose every coefficient is the same.
_GAP = bytes(128)
# libjpeg reads up to 8 bytes ahead, and a scan may end in a few zeros of its own.
_SPENT_FILLER = bytes(24)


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
        samples = decode_isolated(_decode_leniently, "JPEG", whole)
        decoded = Decoded(samples, "JPEG", notes=notes, bits=header.precision)
    decoded.metadata = read_exif(header.exif)
    if header.components == 4:
        # The inks are stored inverted, as Adobe writes them: 255 is none.
        np.invert(decoded.samples, out=decoded.samples)
        from_cmyk(decoded, 8)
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


def _decode_ordinary(data: bytes, header: Header) -> Decoded:
    # libjpeg would decode the whole picture before it reported this, and many phones' every photo has it.
    fault = "its scan's parameters are not set"
    if not header.sequential or header.segments[-1].endswith(SEQUENTIAL_PARAMETERS):
        try:
            return Decoded(_decode_strictly(data, header), "JPEG", notes=check_gaps(data, header))
        except ValueError as complaint:
            fault = str(complaint)
    # Without its metadata and whatever lies between its segments, a faulty header is cured.
    tidied = _head(header, 8, (header.width, header.height)) + data[header.scan_start :]
    try:
        decoded = Decoded(_decode_strictly(tidied, header), "JPEG", notes=check_gaps(data, header))
    except ValueError:
        whole, notes = whole_picture(data, header)
        decoded = Decoded(_decode_leniently(whole), "JPEG", notes=notes)
    decoded.notes.insert(0, f"The JPEG departs from the standard ({fault}), but its picture is complete.")
    return decoded


def _decode_leniently(data: bytes) -> np.ndarray:
    import imagecodecs

    return imagecodecs.jpeg8_decode(data)


def _decode_strictly(data: bytes, header: Header, *, trial: bool = False) -> np.ndarray:
    """The samples of an 8-bit JPEG, or `ValueError` at the first fault. A trial only looks for faults."""
    import simplejpeg

    colorspace = {1: "GRAY", 3: "RGB", 4: "CMYK"}[header.components]
    smallest = {"min_height": 1, "min_width": 1} if trial and header.frame != _LOSSLESS else {}
    # The fast transform and upsampling would change pixels by about as much as the fingerprint does.
    return simplejpeg.decode_jpeg(
        data, colorspace, fastdct=False, fastupsample=False, strict=True, **smallest
    )


def check_gaps(data: bytes, header: Header) -> list[str]:
    """Refuse, or note, what libjpeg decodes without complaint: zeros in place of data, and absent scans."""
    if header.single_scan:
        gap = data.find(_GAP, header.scan_start)
        # Zeros behind the end marker belong to a trailer.
        if gap >= 0 and data.find(_END, header.scan_start, gap) < 0 and not _zeros_are_flat(header):
            raise damaged("JPEG", f"zeros stand in place of the picture's data at byte {gap:,}")
        return []
    finished, end = 0, len(data)
    for marker, start, stop in segments(data, header.scan_start - len(header.segments[-1])):
        if marker == START_OF_SCAN and stop - start >= 10:
            first, last, precision = data[stop - 3 : stop]
            finished += 0 if precision & 15 else data[start + 4] * (last - first + 1)
        elif marker == END_OF_IMAGE:
            end = start
    notes = zeros_notes(data, header.scan_start, end)
    if header.frame == _PROGRESSIVE and finished < 64 * header.components:
        notes.append("The JPEG's last scans are absent, and with them the finest detail.")
    if header.frame >= _FIRST_ARITHMETIC:
        notes.append("The JPEG is arithmetically coded, so data that is missing from it would not show.")
    return notes


def _zeros_are_flat(header: Header) -> bool:
    """Whether zero bits code blocks without detail, as they may under tables fitted to a flat picture.

    A gap then holds far more blocks than the data that it replaced, and libjpeg complains of what is left.
    """
    first_symbols = {}
    for tables in (segment[4:] for segment in header.segments if segment[1] == HUFFMAN_TABLES):
        while len(tables) > 17:
            first_symbols[tables[0]] = tables[17]
            tables = tables[17 + sum(tables[1:17]) :]
    return all(first_symbols.get(16 + choice % 16) == 0 for choice in header.segments[-1][6:-3:2])


def whole_picture(data: bytes, header: Header) -> tuple[bytes, list[str]]:
    """A JPEG of any depth that a lenient decoder may be trusted with, and notes. Refuses a damaged one."""
    size = header.width, header.height
    try:
        if header.single_scan:
            scan = b"".join(_used_data(data, header)) + _END
        else:
            scan = data[header.scan_start :]
            # After one of several scans, a lost end marker would hide missing scans.
            if unread := _unread(_head(header, 8, size) + scan, header):
                end = scan.find(_END)
                _check_filler(scan[: end - unread], scan[end - unread : end])
    except ValueError as complaint:
        if "subsampling" in str(complaint):
            raise Refusal(
                "its colour is subsampled in a way that cameras do not use and the decoder cannot check. "
                "Convert it to PNG without resizing."
            ) from complaint
        raise damaged("JPEG", complaint) from complaint
    return _head(header, header.precision, size) + scan, check_gaps(data[: header.scan_start] + scan, header)


def _head(header: Header, precision: int, size: tuple[int, int], *, restarts: bool = True) -> bytes:
    """The segments that decoding needs. The codes do not depend on the precision, so 8 serves any trial."""
    parts = [_START]
    for segment in header.segments:
        if segment[1] in FRAMES:
            segment = segment[:4] + struct.pack(">BHH", precision, size[1], size[0]) + segment[9:]
        elif segment[1] == START_OF_SCAN and header.sequential:
            segment = segment[:-3] + SEQUENTIAL_PARAMETERS
        if restarts or segment[1] != RESTART_INTERVAL:
            parts.append(segment)
    return b"".join(parts)


def _unread(jpeg: bytes, header: Header) -> int:
    """How many bytes are left before the end marker once every block is decoded."""
    try:
        _decode_strictly(jpeg, header, trial=True)
    except ValueError as complaint:
        if surplus := _SURPLUS.search(str(complaint)):
            return int(surplus[1])
        raise
    return 0


def _used_data(data: bytes, header: Header) -> Iterator[bytes]:
    """A single scan without filler or trailer. Each restart interval is tried as a picture of its own."""
    sizes = list(_interval_sizes(header))
    heads = {size: _head(header, 8, size, restarts=False) for size in set(sizes)}
    if len(sizes) * len(heads[sizes[0]]) > 2**30:
        raise ValueError("its tables are far longer than any encoder's")
    position = header.scan_start
    for number, size in enumerate(sizes):
        found = _MARKER.search(data, position)
        marker, end = (found[0], found.start()) if found else (b"", len(data))
        last = number == len(sizes) - 1
        if not last and marker != bytes([0xFF, _FIRST_RESTART + number % 8]):
            raise ValueError("a restart marker is missing")
        interval = data[position:end].rstrip(b"\xff")
        used = len(interval) - _unread(heads[size] + interval + _END, header)
        _check_filler(interval[:used], interval[used:], trailer=last and marker != _END)
        yield interval[:used] + (b"" if last else marker)
        position = end + 2


def _interval_sizes(header: Header) -> Iterator[tuple[int, int]]:
    """For each restart interval, the size of a picture with as many units of blocks."""
    by_marker = {segment[1]: segment for segment in header.segments}
    factors = by_marker[header.frame][11::3] if header.components > 1 else b"\x11"
    across, down = 8 * max(1, *(f >> 4 for f in factors)), 8 * max(1, *(f & 15 for f in factors))
    units = math.ceil(header.width / across) * math.ceil(header.height / down)
    step = int.from_bytes(by_marker.get(RESTART_INTERVAL, b"")[4:6], "big")
    if not 0 < step < units:
        yield header.width, header.height
        return
    for first in range(0, units, step):
        count = min(step, units - first)
        rows = next(n for n in range(1, count + 1) if count % n == 0 and count // n * across <= _LONGEST_SIDE)
        yield count // rows * across, rows * down


def _check_filler(used: bytes, unread: bytes, *, trailer: bool = False) -> None:
    """Raise unless the bytes left over are an encoder's filler, or a trailer where one may stand.

    Left-over picture data means that decoding lost its step, and that blocks are out of place.
    """
    if unread and used.endswith(_SPENT_FILLER):
        raise ValueError("its last blocks are zeros")
    # Picture data has a zero behind every 0xFF and hardly any others; the fields of a trailer have many.
    picture_data = unread.count(b"\xff\x00") > 2 and bytes(3) not in unread
    if len(set(unread)) > 1 and (picture_data or not trailer):
        raise ValueError(f"{len(unread):,} bytes of picture data are left over")
