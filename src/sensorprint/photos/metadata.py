"""The few EXIF tags that an examiner checks, as JSON-safe values.

Pillow's reader reports damaged tags through `warnings`, which cannot be silenced for one thread.
"""

import struct
from collections.abc import Iterator
from typing import Any

_NAMES = {
    0x010F: "make",
    0x0110: "model",
    0x0112: "orientation",
    0x0131: "software",
    0x829A: "exposure",
    0x829D: "f_number",
    0x8827: "iso",
    0x9003: "time",
    0x920A: "focal_length",
    0xA404: "digital_zoom",
    0xA431: "serial_number",
}
_TEXTS = frozenset({"make", "model", "software", "time", "serial_number"})
_EXIF_DIRECTORY = 0x8769
_ASCII, _SHORT, _LONG, _RATIONAL = 2, 3, 4, 5


def read_exif(block: bytes | None) -> dict[str, Any]:
    """The known tags of an EXIF block or a TIFF file. Damaged tags are left out: pixels do not need them."""
    block = (block or b"").removeprefix(b"Exif\0\0")
    order = {b"II": "<", b"MM": ">"}.get(block[:2])
    if order is None or len(block) < 8:
        return {}
    tags = dict(_directory(block, order, struct.unpack_from(order + "I", block, 4)[0]))
    if isinstance(offset := tags.get(_EXIF_DIRECTORY), int):
        tags.update(_directory(block, order, offset))
    return {
        name: tags[tag]
        for tag, name in _NAMES.items()
        if tags.get(tag) and isinstance(tags[tag], str) == (name in _TEXTS)
    }


def _directory(block: bytes, order: str, offset: int) -> Iterator[tuple[int, Any]]:
    try:
        (entries,) = struct.unpack_from(order + "H", block, offset)
        for start in range(offset + 2, offset + 2 + 12 * entries, 12):
            tag, kind, count, word = struct.unpack_from(order + "HHII", block, start)
            if tag not in _NAMES and tag != _EXIF_DIRECTORY:
                continue
            if kind == _ASCII:
                first = start + 8 if count <= 4 else word
                text = block[first : first + min(count, 200)].split(b"\0")[0].decode(errors="replace")
                yield tag, "".join(filter(str.isprintable, text)).strip()
            elif kind == _SHORT and count <= 2:
                yield tag, struct.unpack_from(order + "H", block, start + 8)[0]
            elif kind == _LONG and count == 1:
                yield tag, word
            elif kind == _RATIONAL and word + 8 <= len(block):
                numerator, denominator = struct.unpack_from(order + "II", block, word)
                yield tag, numerator / denominator if denominator else None
    except struct.error:
        return
