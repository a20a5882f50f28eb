"""The index of a HEIC or AVIF file: its items, their properties, and where their data lies."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from sensorprint.photos.decoded import check_size, damaged
from sensorprint.photos.parsers.boxes import Box, boxes


@dataclass
class Item:
    """A picture, a tile or a block of tags."""

    type: bytes = b""
    properties: list[Box] = field(default_factory=list)
    """In the order in which a viewer applies them."""
    extents: list[tuple[int, int]] = field(default_factory=list)
    """The start and end in the file of each piece of its data."""


def read_items(data: bytes, kind: str, *, gap: int) -> tuple[Item, list[Item]]:
    """The primary picture and all items, once their sizes are within the limit and their data is there.

    A run of `gap` zeros in a coded picture counts as missing data.
    """
    items: dict[int, Item] = defaultdict(Item)
    try:
        meta = dict(boxes(dict(boxes(data, kind))[b"meta"][4:], kind))
        for number, box in _properties(list(boxes(meta[b"iprp"], kind)), kind):
            items[number].properties.append(box)
            if box[0] == b"ispe":
                check_size(*struct.unpack_from(">II", box[1], 4))
        for number, start, end in _extents(_Fields(meta[b"iloc"])):
            items[number].extents.append((start, end))
        for _, entry in boxes(meta[b"iinf"][8 if meta[b"iinf"][0] else 6 :], kind):
            fields = _Fields(entry)
            number, _ = fields.take(4 if fields.version > 2 else 2), fields.take(2)
            items[number].type = fields.take(4).to_bytes(4, "big")
        primary = dict(items)[int.from_bytes(meta[b"pitm"][4:], "big")]
    except (KeyError, IndexError, struct.error) as error:
        raise damaged(kind, "its index describes no picture") from error
    coded = {extent for item in items.values() if item.type in (b"hvc1", b"av01") for extent in item.extents}
    searched = 0
    for start, end in sorted(coded):
        # The decoders turn such tiles to noise without a word.
        if end > len(data) or data.find(bytes(gap), max(start, searched), end) >= 0:
            raise damaged(kind, "part of the picture is missing")
        searched = max(searched, end)
    return primary, list(items.values())


class _Fields:
    """The big-endian numbers of a box that starts with a version and flags."""

    def __init__(self, box: memoryview) -> None:
        self.version, self.flags, self._rest = box[0], box[3], box[4:]

    def take(self, size: int) -> int:
        if size > len(self._rest):
            raise IndexError("the box ends early")
        number, self._rest = self._rest[:size], self._rest[size:]
        return int.from_bytes(number, "big")


def _properties(groups: list[Box], kind: str) -> Iterator[tuple[int, Box]]:
    known = list(boxes(dict(groups)[b"ipco"], kind))
    for fields in (_Fields(body) for name, body in groups if name == b"ipma"):
        for _ in range(fields.take(4)):
            item = fields.take(4 if fields.version else 2)
            for _ in range(fields.take(1)):
                if index := fields.take(2) & 0x7FFF if fields.flags & 1 else fields.take(1) & 0x7F:
                    yield item, known[index - 1]


def _extents(fields: _Fields) -> Iterator[tuple[int, int, int]]:
    offset_size, length_size = divmod(fields.take(1), 16)
    base_size, index_size = divmod(fields.take(1), 16)
    number_size = 4 if fields.version == 2 else 2
    for _ in range(fields.take(number_size)):
        item = fields.take(number_size)
        stored_elsewhere = fields.take(2 if fields.version else 0) & 15, fields.take(2)
        base, count = fields.take(base_size), fields.take(2)
        for _ in range(count if length_size else 0):
            fields.take(index_size if fields.version else 0)
            start = base + fields.take(offset_size)
            end = start + fields.take(length_size)
            if not any(stored_elsewhere):
                yield item, start, end
