"""Reads the records of format 1. Only their results and settings have checksums."""

import base64
import json
import os
import sqlite3
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from sensorprint.results.examinations import PhotoResult
from sensorprint.web.stored import codec
from sensorprint.web.stored.state import (
    Camera,
    Excerpt,
    Exhibit,
    Outcome,
    Photo,
    State,
    examination_part,
    result_part,
)


@codec.checked()
def parts(stored: sqlite3.Connection, hash_of: Callable[[str], str | None]) -> dict[str, bytes]:
    """The whole case, as the parts of today's format. It has one camera, and verdicts without answers."""
    settings = {name: _read(value) for name, value in stored.execute("SELECT name, value FROM settings")}
    state = State(**{name: settings[name] for name in ("pfa", "search") if name in settings})
    camera, found = Camera("0", settings.get("camera", "camera")), {}
    rows = stored.execute(
        "SELECT id, result, verdict, listing, path, real, change, sensor, sha256, note FROM items"
    )
    for number, result, verdict, listing, *values in rows:
        path, real, change, sensor, sha256, note = (
            os.fsdecode(each) if isinstance(each, bytes) else each for each in values
        )
        state.last_id = max(state.last_id, number)
        if listing == "siblings":
            state.siblings.append(path)
        elif listing == "album":
            # A file that cannot be read keeps its place and its role, under a key that no photo has.
            photo = camera.photos.setdefault(sha256 or hash_of(path) or f"lost-{number}", Photo())
            _add(photo, path, change, sensor, note)
        else:
            state.exhibits[str(number)] = exhibit = Exhibit(str(number), path, real, sha256)
            if verdict or result:
                # That release did not record which row of the rule gave the verdict.
                found[name := result_part(exhibit, camera.path)] = codec.encode(
                    _read(result) | {"ground": None}
                )
                exhibit.tests[camera.path] = Excerpt.of(codec.decode(found[name], PhotoResult))
    if found:
        frame = settings["examination"] | {"thumbnails": settings["thumbnails"]}
        found[examination_part(camera.path)] = codec.encode(frame)
    if outcome := settings.get("outcome"):
        state.outcome = Outcome(*outcome)
    state.cameras[camera.id] = camera
    return found | {"state": codec.encode(state)}


def _add(photo: Photo, path: str, change: Any, sensor: Any, note: str | None) -> None:
    """Files of the same bytes had a role each. A role counts for more than none, and "public" for most."""
    photo.files.append(path)
    photo.group, photo.refusal = sensor and max(sensor, 0), None if change or photo.role else note
    if change == "keep":
        photo.keep = True
    elif change == "public" or (change and photo.role in (None, "unused")):
        photo.role = change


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
