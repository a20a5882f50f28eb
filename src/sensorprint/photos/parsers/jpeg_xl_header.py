"""The first fields of a JPEG XL codestream. imagecodecs cannot be asked for them without decoding."""

from dataclasses import dataclass

from sensorprint.photos.decoded import ANIMATION, Refusal, check_size, damaged
from sensorprint.photos.parsers.boxes import boxes

SIGNATURE = b"\xff\x0a"

_RATIOS = {1: (1, 1), 2: (12, 10), 3: (4, 3), 4: (3, 2), 5: (16, 9), 6: (5, 4), 7: (2, 1)}
_LONGEST = 64


@dataclass(frozen=True)
class Header:
    """What the picture will be once decoded. `bits` is None for floating-point samples."""

    width: int
    height: int
    bits: int | None = 8
    orientation: int = 1


class _Bits:
    """Fields that are packed from the lowest bit up."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")

    def take(self, count: int) -> int:
        self._rest, field = divmod(self._rest, 1 << count)
        return field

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


def read_header(data: bytes) -> Header:
    """The header of a file or a bare codestream. Refuses an animation, and a picture that is too large."""
    if not data.startswith(SIGNATURE):
        # A codestream in several boxes has a counter before each part.
        skip = {b"jxlc": 0, b"jxlp": 4}
        data = b"".join(
            body[skip[name] :][:_LONGEST] for name, body in boxes(data, "JPEG XL") if name in skip
        )
    if not data.startswith(SIGNATURE):
        raise damaged("JPEG XL", "it holds no picture")
    fields = _Bits(data[2:_LONGEST])
    width, height = fields.size()
    check_size(width, height)
    if fields.take(1):
        return Header(width, height)
    orientation = 1
    if fields.take(1):
        orientation += fields.take(3)
        if fields.take(1):
            fields.size()
        if fields.take(1):
            fields.size(preview=True)
        if fields.take(1):
            raise Refusal(ANIMATION)
    floating, bits = fields.take(1), fields.number((8, 0), (10, 0), (12, 0), (1, 6))
    fields.take(5 if floating else 1)
    if (extra := fields.number((0, 0), (1, 0), (2, 4), (1, 12))) > 1:
        raise Refusal(f"it holds {extra} channels beside the picture. Save the picture alone as a PNG.")
    return Header(width, height, None if floating else bits, orientation)
