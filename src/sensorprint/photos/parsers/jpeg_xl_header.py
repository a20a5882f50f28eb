"""The first fields of a JPEG XL codestream. imagecodecs cannot be asked for them without decoding."""

import math
from dataclasses import dataclass

from sensorprint.photos.decoded import ANIMATION, Refusal, check_size, damaged
from sensorprint.photos.parsers.boxes import boxes

SIGNATURE = b"\xff\x0a"

_RATIOS = {1: (1, 1), 2: (12, 10), 3: (4, 3), 4: (3, 2), 5: (16, 9), 6: (5, 4), 7: (2, 1)}
_LONGEST = 64
_TWELVE_BITS = 2
# The default fields spelled out, lowest bit first, with `_TWELVE_BITS` for the depth.
_DEEPER_DEFAULTS, _DEEPER_LENGTH = 0b1_00_1_1_00_1_10_0_0_0, 13


@dataclass(frozen=True)
class Header:
    """What the picture will be once decoded. `bits` is None for floating-point samples."""

    width: int
    height: int
    bits: int | None = 8
    orientation: int = 1
    deeper: tuple[int, bytes] | None = None
    """For a lossy 8-bit picture: how many first bytes of the codestream to replace, and with what, so that
    it states 12 bits. Its data is floating-point, and the stated depth says only how to round it."""


class _Bits:
    """Fields that are packed from the lowest bit up."""

    def __init__(self, data: bytes) -> None:
        self.all, self.position = int.from_bytes(data, "little"), 0

    def take(self, count: int) -> int:
        self.position += count
        return (self.all >> self.position - count) % (1 << count)

    def number(self, *forms: tuple[int, int]) -> int:
        """Two bits choose one of four forms: a base, and how many bits are added to it."""
        base, count = forms[self.take(2)]
        return base + self.take(count)

    def size(self, *, preview: bool = False) -> tuple[int, int]:
        in_eights = self.take(1)

        def side() -> int:
            if preview and in_eights:
                return 8 * self.number((16, 0), (32, 0), (1, 5), (33, 9))
            if preview:
                return self.number((1, 6), (65, 8), (321, 10), (1345, 12))
            return 8 * (1 + self.take(5)) if in_eights else self.number((1, 9), (1, 13), (1, 18), (1, 30))

        height, ratio = side(), _RATIOS.get(self.take(3))
        return (height * ratio[0] // ratio[1] if ratio else side()), height


def codestream(data: bytes) -> bytes:
    """The picture without the boxes around it."""
    if not data.startswith(SIGNATURE):
        # A codestream in several boxes has a counter before each part.
        skip = {b"jxlc": 0, b"jxlp": 4}
        data = b"".join(body[skip[name] :] for name, body in boxes(data, "JPEG XL") if name in skip)
    if not data.startswith(SIGNATURE):
        raise damaged("JPEG XL", "it holds no picture")
    return data


def read_header(data: bytes) -> Header:
    """The header of a file or a bare codestream. Refuses an animation, and a picture that is too large."""
    fields = _Bits(codestream(data)[:_LONGEST])
    fields.take(16)
    width, height = fields.size()
    check_size(width, height)
    start = fields.position
    if fields.take(1):
        if not fields.take(1):
            return Header(width, height)
        # The first frame starts at the next whole byte, so the header may grow.
        spelled_out = fields.all % (1 << start) | _DEEPER_DEFAULTS << start
        head = spelled_out.to_bytes(math.ceil((start + _DEEPER_LENGTH) / 8), "little")
        return Header(width, height, deeper=(math.ceil(fields.position / 8), head))
    orientation = _read_display_fields(fields) if fields.take(1) else 1
    floating, depth_at = fields.take(1), fields.position
    bits = fields.number((8, 0), (10, 0), (12, 0), (1, 6))
    short_form = not floating and fields.position == depth_at + 2
    fields.take(5 if floating else 1)
    if (extra := fields.number((0, 0), (1, 0), (2, 4), (1, 12))) > 1:
        raise Refusal(f"it holds {extra} channels beside the picture. Save the picture alone as a PNG.")
    lossy = (not extra or fields.take(1)) and fields.take(1)
    if lossy and short_form and bits == 8:
        length = math.ceil(fields.position / 8)
        head = (fields.all | _TWELVE_BITS << depth_at).to_bytes(_LONGEST, "little")[:length]
        return Header(width, height, bits, orientation, (length, head))
    return Header(width, height, None if floating else bits, orientation)


def _read_display_fields(fields: _Bits) -> int:
    """Pass over the sizes for display and of the preview, and return the orientation."""
    orientation = 1 + fields.take(3)
    if fields.take(1):
        fields.size()
    if fields.take(1):
        fields.size(preview=True)
    if fields.take(1):
        raise Refusal(ANIMATION)
    return orientation
