"""The sentences on what a job has done, and on why a stored result is out of date."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from sensorprint.report.text import count

if TYPE_CHECKING:
    from sensorprint.results.cameras import Enrolment
    from sensorprint.results.groupings import Grouping

_MOST_SAID = 10

OTHER_METHOD = "Another version of sensorprint, with another method, was used."
CHANGED = {
    "cameras": "The cameras have changed.",
    "library": "The fingerprint files have changed.",
    "siblings": "The siblings have changed.",
    "search": "The search for copies was switched on or off.",
}
CHANGED_BATCH = {
    "pfa": "The false-alarm rate has changed.",
    "exhibits": "A camera's exhibits are tested together, and are no longer the same ones.",
}


def changed_file(path: str, *, readable: bool) -> str:
    """Why a result no longer belongs to its file."""
    return f"{path} {'has changed' if readable else 'can no longer be read'}."


def withheld(name: str, outdated: int, causes: Iterable[str]) -> str:
    """Why a file with results that are out of date was not made."""
    said = f"{name} was not made: {count(outdated, 'result')} would be out of date."
    return " ".join([said, *first_few(causes), "Examine the exhibits again."])


def enrolled(enrolment: Enrolment) -> str:
    """What one enrolment changed."""
    changes = {
        "already enrolled": enrolment.unchanged,
        "withdrawn": enrolment.withdrawn,
        "moved to another role": enrolment.moved,
        "left out as duplicates": enrolment.duplicates,
        "could not be used": enrolment.problems,
    }
    others = "".join(f"; {len(paths):,} {change}" for change, paths in changes.items() if paths)
    return f"Added {count(len(enrolment.added), 'photo')}{others}."


def grouped(grouping: Grouping) -> str:
    """How many groups the sorting found."""
    alone = f", and {count(len(grouping.alone), 'photo')} alone" if grouping.alone else ""
    return f"Found {count(len(grouping.groups), 'camera group')}{alone}."


def examined(number: int) -> str:
    """How many exhibits got a new result."""
    return f"Examined {count(number, 'exhibit')}."


def not_covered(paths: Sequence[str]) -> str:
    """Names the exhibits of a case that have no result."""
    return f"Not covered, since not examined yet: {', '.join(paths)}."


def waiting(cameras: Sequence[str]) -> str:
    """Names the cameras whose photos or roles were changed, and not enrolled since."""
    return f"Changes to {', '.join(cameras)} are waiting to be enrolled. No result reflects them yet."


def first_few(sentences: Iterable[str]) -> list[str]:
    """The first of the sentences and a count of the rest, so that a thousand bad files do not fill a page."""
    listed = list(sentences)
    more = len(listed) - _MOST_SAID
    return listed[:_MOST_SAID] + [f"The same goes for {count(more, 'more file')}."] * (more > 0)
