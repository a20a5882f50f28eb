"""Checksums, and JSON that shows whether a byte of it has changed."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any


def digest(*values: Any) -> str:
    """The SHA-256 of some JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def crc32(content: memoryview, before: int = 0) -> int:
    """The CRC-32 of some bytes, continued from that of the bytes `before` them."""
    # The same as zlib's, several times as fast.
    from imagecodecs import deflate_crc32

    return deflate_crc32(content, before)  # type: ignore[arg-type]


def seal(fields: Mapping[str, Any]) -> bytes:
    """`fields` as a JSON object whose first line holds the SHA-256 of all later lines."""
    lines = (f"{json.dumps(name)}: {_dump(value)}" for name, value in fields.items())
    rest = (",\n".join(lines) + "\n}\n").encode()
    return _first_line(rest) + rest


def _dump(value: Any) -> str:
    # One photo a line, so that the file can be read and searched.
    if isinstance(value, list) and value and not isinstance(value[0], int | float):
        return "[\n" + ",\n".join(json.dumps(item, sort_keys=True) for item in value) + "\n]"
    return json.dumps(value, sort_keys=True)


def _first_line(rest: bytes) -> bytes:
    return b'{"checksum": "%s",\n' % hashlib.sha256(rest).hexdigest().encode()


def is_sealed(content: bytes) -> bool:
    """Whether `content` is, byte for byte, something that `seal` returned."""
    first, newline, rest = content.partition(b"\n")
    return first + newline == _first_line(rest)
