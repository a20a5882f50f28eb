"""Text from outside (file names, metadata, case fields) made safe to show, and numbers made readable."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import PurePath

# Control characters, line separators, marks that reorder or hide text, and what stands for undecodable bytes.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]"
)
_SURROGATE = re.compile(r"[\ud800-\udfff]")


def _escape(match: re.Match[str]) -> str:
    code = ord(match.group())
    if 0xDC80 <= code <= 0xDCFF:
        # Python carries a file name's undecodable byte as this code point (PEP 383).
        return f"\\x{code - 0xDC00:02x}"
    return f"\\x{code:02x}" if code < 0x80 else f"\\u{code:04x}"


def printable(text: object) -> str:
    """`text` as typed, with whatever could move a cursor or reorder a line spelt out as an escape."""
    return _UNPRINTABLE.sub(_escape, str(text))


def encodable(text: str) -> str:
    """`text` with only its undecodable bytes spelt out, so that it is valid Unicode."""
    return _SURROGATE.sub(_escape, text)


def shortened(text: str, width: int) -> str:
    """`text` cut in the middle to `width` characters, since file names differ at both ends."""
    if len(text) <= width:
        return text
    head = (width - 1) // 2
    return f"{text[:head]}…{text[head + 1 - width :]}"


def file_name(path: str) -> str:
    """The last part of `path`."""
    return printable(PurePath(path).name)


def as_argument(path: str) -> str:
    """`path` in a form that no command takes for an option."""
    return f"./{path}" if path.startswith("-") else path


def command_line(words: Sequence[str]) -> str:
    """A call of sensorprint, quoted for this system's shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["sensorprint", *words])


def count(number: int, noun: str) -> str:
    """Such as "1 photo" and "1,300 photos"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def dimensions(size: Sequence[int]) -> str:
    """A width and a height, such as "640×480"."""
    return f"{size[0]}×{size[1]}"


def probability(value: float) -> str:
    """A p-value to two significant digits."""
    if value < 1e-99:
        return "< 1e-99"
    return f"{value:.2g}" if value >= 1e-4 else f"{value:.1e}".replace("e-0", "e-")


def one_in(rate: float) -> str:
    """A rate as "1 in 1,000"."""
    odds = 1 / rate
    return f"1 in {odds:,.0f}" if 10 <= odds < 1e12 else f"1 in {odds:.3g}"


def size(byte_count: int) -> str:
    """A file size in decimal units."""
    return f"{byte_count / 1e9:.1f} GB" if byte_count >= 1e9 else f"{byte_count / 1e6:.1f} MB"
