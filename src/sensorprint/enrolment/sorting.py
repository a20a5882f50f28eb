"""Put unsorted photos to work. Each gets the task of a role, and stays a candidate for theft all the same.

Photos are drawn in the order of their SHA-256, which is a fair draw and the same on every machine.
"""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sensorprint.enrolment.plan import Arrival, Changes
from sensorprint.errors import UsageError
from sensorprint.roles import MINIMUM
from sensorprint.store.index import Entry

# Of a camera's photos, the share that makes the fingerprint, and the most that do.
REFERENCE_SHARE, MOST_REFERENCES = 0.25, 30
# A new fingerprint means that every photo is measured again. So it waits until this share is missing.
_WORTH_RENEWING = 0.3
PRIVATE_SHARE = 0.3


def checked_date(date: str | datetime.date) -> str:
    """A day as YYYY-MM-DD; or "", which takes a camera's date away."""
    try:
        return date and datetime.date.fromisoformat(str(date)[:10]).isoformat()  # type: ignore[return-value]
    except ValueError:
        raise UsageError(f"{date!r} is no date. Give year, month and day, such as 2024-05-31.") from None


def taken_on(metadata: Mapping[str, Any]) -> str:
    """The day that a photo's tags state, as YYYY-MM-DD; or "" if they state none."""
    found = re.match(r"(\d{4})[:-](\d\d)[:-](\d\d)", str(metadata.get("time", "")))
    return "-".join(found.groups()) if found else ""


def draw_references(changes: Changes) -> None:
    """Let unsorted photos make up what the reference photos lack. New ones go first."""
    photos: list[Arrival | Entry] = [*changes.new.values(), *changes.staying.values()]
    wanted = min(max(int(REFERENCE_SHARE * len(photos)), 1), MOST_REFERENCES)
    missing = wanted - sum(photo.role == "reference" for photo in photos)
    if missing < _WORTH_RENEWING * wanted:
        return
    new = [sha256 for sha256, each in sorted(changes.new.items()) if each.unsorted]
    stored = [
        sha256
        for sha256, each in sorted(changes.staying.items())
        if each.unsorted and each.role != "reference" and not (each.copy or each.later)
    ]
    for sha256 in [*new, *stored][:missing]:
        if sha256 in changes.new:
            changes.new[sha256] = replace(changes.new[sha256], role="reference")
        else:
            changes.staying[sha256] = replace(changes.staying[sha256], role="reference")


def dated(entry: Entry, date: str | None) -> Entry:
    """An unsorted whole frame is `later` if its tags put it on a day after the `date`."""
    return replace(
        entry, later=bool(date and entry.unsorted and not entry.copy and taken_on(entry.metadata) > date)
    )


def with_private(counted: Sequence[Entry]) -> Iterator[Entry]:
    """The unsorted photos outside the fingerprint, as private or public ones.

    The later ones are private. If those and the given ones are too few, some others take that part.
    """
    outside = [entry for entry in counted if entry.role != "reference"]
    known = sum(entry.later if entry.unsorted else entry.role == "private" for entry in outside)
    wanted = max(int(PRIVATE_SHARE * len(outside)), MINIMUM["private"])
    missing = wanted - known if known < MINIMUM["private"] else 0
    drawn = [each.sha256 for each in outside if each.unsorted and not (each.later or each.copy)][:missing]
    for entry in (each for each in outside if each.unsorted):
        yield replace(entry, role="private" if entry.later or entry.sha256 in drawn else "public")
