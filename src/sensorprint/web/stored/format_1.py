"""Reads the records of format 1. Only their results and settings have checksums."""

import base64
import json
import os
import sqlite3
import zlib
from typing import Any

import numpy as np

from sensorprint.results.examinations import PhotoResult
from sensorprint.web.stored import codec
from sensorprint.web.stored.state import excerpt

_COLUMNS = ("listing", "path", "real", "change", "sensor", "sha256", "note")


@codec.checked()
def parts(stored: sqlite3.Connection) -> dict[str, bytes]:
    """The whole case, as the parts of today's format. What a list shows is taken from the result itself."""
    found, items = {}, {}
    rows = stored.execute(f"SELECT id, thumbnail, verdict, result, {', '.join(_COLUMNS)} FROM items")
    for number, thumbnail, verdict, result, *values in rows:
        texts = (os.fsdecode(value) if isinstance(value, bytes) else value for value in values)
        items[number] = dict(zip(_COLUMNS, texts, strict=True), id=str(number))
        if thumbnail:
            found[f"thumbnail {number}"] = codec.encode(thumbnail)
        if verdict or result:
            # That release did not record which row of the rule gave the verdict.
            found[f"result {number}"] = codec.encode(_read(result) | {"ground": None})
            items[number] |= excerpt(codec.decode(found[f"result {number}"], PhotoResult))
    settings = {name: _read(value) for name, value in stored.execute("SELECT name, value FROM settings")}
    if frame := settings.get("examination"):
        found["examination"] = codec.encode(frame | {"thumbnails": settings["thumbnails"]})
    state = {name: settings[name] for name in ("camera", "pfa", "search") if name in settings}
    if outcome := settings.get("outcome"):
        state["outcome"] = dict(zip(("title", "word", "sentences"), outcome, strict=True))
    return found | {"state": codec.encode(state | {"items": items, "last_id": max(items, default=0)})}


def _read(content: bytes) -> Any:
    return _untagged(json.loads(zlib.decompress(content)))


def _untagged(value: Any) -> Any:
    """Plain JSON, from JSON in which each list starts with the name of its kind or of its class."""
    if not isinstance(value, list):
        return value
    kind, *members = map(_untagged, value)
    if kind == "mapping":
        return dict(members)
    if kind == "array":
        return np.frombuffer(base64.b64decode(members[2]), members[0]).reshape(members[1])
    # Bytes are in Base64 already, and an object is the mapping of its fields.
    return members if kind == "tuple" else members[0]
