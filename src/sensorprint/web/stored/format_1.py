"""Reads the records of format 1. Only their results and settings have checksums."""

import sqlite3
from collections.abc import Iterator
from typing import Any, get_args

from sensorprint.web.stored import codec
from sensorprint.web.stored.items import CHANGES, Listing, result_columns

_TYPES = {
    "id": int,
    "listing": str,
    "path": bytes,
    "real": bytes,
    "change": str | None,
    "sensor": int | None,
    "sha256": str | None,
    "note": bytes | str | None,
    "thumbnail": bytes | None,
}


def items(stored: sqlite3.Connection) -> Iterator[dict[str, Any]]:
    """The columns of each item. What a list shows of a result is taken from the result itself."""
    for *values, verdict, result in stored.execute(f"SELECT {', '.join(_TYPES)}, verdict, result FROM items"):
        columns = dict(zip(_TYPES, values, strict=True))
        if not (
            all(map(isinstance, values, _TYPES.values()))
            and columns["listing"] in get_args(Listing)
            and columns["change"] in (None, *CHANGES)
        ):
            raise codec.Damaged
        yield columns | result_columns(codec.decode(result) if verdict or result else None)


def settings(stored: sqlite3.Connection) -> dict[str, Any]:
    """Each setting, by its name."""
    return {name: codec.decode(value) for name, value in stored.execute("SELECT name, value FROM settings")}
