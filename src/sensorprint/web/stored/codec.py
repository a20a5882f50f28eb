"""Values to compressed JSON and back. It names fields, but no class or module."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

import msgspec
import numpy as np


class Damaged(Exception):
    """What was read is not what was written, or does not fit its class."""


@contextmanager
def checked() -> Iterator[None]:
    """Raise `Damaged` for whatever goes wrong in making sense of stored bytes."""
    try:
        yield
    except (zlib.error, msgspec.ValidationError, KeyError, TypeError) as error:
        raise Damaged(f"a part of it fails its check: {error}") from error


def encode(value: Any) -> bytes:
    """The value as bytes that hold their own checksum."""
    plain = msgspec.to_builtins(value, str_keys=True, enc_hook=lambda array: array.tolist())
    # The JSON of msgspec has no NaN, and no file names that are not valid Unicode. Python's has both.
    return zlib.compress(json.dumps(plain).encode(), 1)


def decode(content: bytes, kind: Any) -> Any:
    """The value of type `kind` that was encoded. Raises `Damaged`."""
    with checked():
        return _built(kind, json.loads(zlib.decompress(content)))


def _built(kind: Any, plain: Any) -> Any:
    """Convert a dataclass field by field, since msgspec would drop a stored field that was renamed."""
    holder: Any = next(filter(is_dataclass, (kind, *get_args(kind))), None)
    if plain is None:
        return None
    if holder is None:
        return msgspec.convert(plain, kind, str_keys=True, dec_hook=lambda _, values: np.array(values))
    if isinstance(plain, list):
        return tuple(_built(holder, each) for each in plain)
    return holder(**{name: _built(_fields(holder)[name], value) for name, value in plain.items()})


@cache
def _fields(holder: type) -> dict[str, Any]:
    return get_type_hints(holder)
