"""Results to bytes and back, whole. Unlike a pickle, a file from elsewhere can make only these classes."""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from sensorprint.api import results as calls
from sensorprint.attribution import results as attributions
from sensorprint.camera import results as photos
from sensorprint.detect import results as findings
from sensorprint.geometry.marks import Map
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.warp import Warp

_CLASSES: dict[str, Any] = {
    each.__name__: each
    for each in (
        *(member for module in (calls, attributions, photos, findings) for member in vars(module).values()),
        *(Map, Placement, Warp),
    )
    if isinstance(each, type) and is_dataclass(each)
}


class Damaged(Exception):
    """What was read is not what was written."""

    def __str__(self) -> str:
        return "a part of it fails its check"


def encode(value: Any) -> bytes:
    """Compressed JSON, in which each list starts with the name of its kind."""
    return zlib.compress(json.dumps(_tagged(value)).encode(), 1)


def decode(content: bytes) -> Any:
    """The inverse of `encode`. Lists come back as tuples. Raises `Damaged`."""
    try:
        text = zlib.decompress(content)
    except (zlib.error, TypeError) as error:
        raise Damaged from error
    return _untagged(json.loads(text))


def _tagged(value: Any) -> Any:
    if is_dataclass(value):
        return [
            type(value).__name__,
            _tagged({each.name: getattr(value, each.name) for each in fields(value)}),
        ]
    if isinstance(value, Mapping):
        return ["mapping", *map(_tagged, value.items())]
    if isinstance(value, tuple | list):
        return ["tuple", *map(_tagged, value)]
    if isinstance(value, np.ndarray):
        return ["array", value.dtype.str, _tagged(value.shape), _tagged(value.tobytes())]
    if isinstance(value, bytes):
        return ["bytes", base64.b64encode(value).decode()]
    return value.item() if isinstance(value, np.generic) else value


def _untagged(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, *parts = map(_untagged, value)
    if kind == "mapping":
        return dict(parts)
    if kind == "tuple":
        return tuple(parts)
    if kind == "array":
        return np.frombuffer(parts[2], parts[0]).reshape(parts[1])
    if kind == "bytes":
        return base64.b64decode(parts[0])
    return _rebuilt(_CLASSES[kind], parts[0]) if kind in _CLASSES else None


def _rebuilt(kind: Any, saved: Mapping[str, Any]) -> Any:
    """Another release may have saved other fields. One that it lacked has its default, or else None."""
    values = {
        each.name: saved.get(each.name)
        for each in fields(kind)
        if each.name in saved or (each.default is MISSING and each.default_factory is MISSING)
    }
    return kind(**values)
