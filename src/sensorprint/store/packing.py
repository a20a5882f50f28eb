"""Records with named fields to and from the flat arrays that a camera stores."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def pack(record: Any) -> np.ndarray:
    """The fields of a dataclass in their order, each flattened. So that order is part of the format."""
    parts = [np.ravel(getattr(record, field.name)) for field in fields(record)]
    return np.concatenate(parts, dtype=np.float32)


def unpack(kind: type[Record], vectors: np.ndarray, shapes: Mapping[str, tuple[int, ...]]) -> Record:
    """The inverse of `pack`, without a copy. `shapes` has the fields that are more than one number.

    m stacked vectors give one record whose fields have a leading axis of m.
    """
    values, start = {}, 0
    for field in fields(kind):  # type: ignore[arg-type]
        shape = shapes.get(field.name, ())
        end = start + math.prod(shape)
        values[field.name], start = vectors[..., start:end].reshape(vectors.shape[:-1] + shape), end
    return kind(**values)


def json_array(value: Any) -> np.ndarray:
    """Plain values as the bytes of their JSON."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def json_value(array: np.ndarray) -> Any:
    """The inverse of `json_array`."""
    return json.loads(array.tobytes())
