"""Checksums; JSON that shows whether a byte of it has changed; and records as arrays."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import msgspec
import numpy as np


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
    if isinstance(value, list | tuple) and value and not isinstance(value[0], int | float):
        return "[\n" + ",\n".join(json.dumps(item, sort_keys=True) for item in value) + "\n]"
    return json.dumps(value, sort_keys=True)


def _first_line(rest: bytes) -> bytes:
    return b'{"checksum": "%s",\n' % hashlib.sha256(rest).hexdigest().encode()


def is_sealed(content: bytes) -> bool:
    """Whether `content` is, byte for byte, something that `seal` returned."""
    first, newline, rest = content.partition(b"\n")
    return first + newline == _first_line(rest)


Record = TypeVar("Record")


def flatten(record: Any) -> np.ndarray:
    """The fields of a dataclass in their order, each flattened. So that order is part of the format."""
    parts = [np.ravel(getattr(record, field.name)) for field in fields(record)]
    return np.concatenate(parts, dtype=np.float32)


def unflatten(kind: type[Record], vectors: np.ndarray, shapes: Mapping[str, tuple[int, ...]]) -> Record:
    """The inverse of `flatten`, without a copy. `shapes` has the fields that are more than one number.

    m stacked vectors give one record whose fields have a leading axis of m.
    """
    values, start = {}, 0
    for field in fields(kind):  # type: ignore[arg-type]
        shape = shapes.get(field.name, ())
        end = start + math.prod(shape)
        values[field.name], start = vectors[..., start:end].reshape(vectors.shape[:-1] + shape), end
    return kind(**values)


def json_array(value: Any) -> np.ndarray:
    """Plain values and dataclasses as the bytes of their JSON."""
    return np.frombuffer(json.dumps(msgspec.to_builtins(value, enc_hook=np.generic.item)).encode(), np.uint8)


def json_value(array: np.ndarray, kind: type[Record]) -> Record:
    """The inverse of `json_array`, for a value of this `kind`."""
    return msgspec.convert(json.loads(array.tobytes()), kind)
