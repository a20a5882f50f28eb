"""A result belongs to its photo's bytes and to its terms, and is current only while both hold."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from sensorprint._version import __version__, method_digest
from sensorprint.detect.verdict import USUAL_PFA
from sensorprint.web.case import Case
from sensorprint.web.stored.items import Item


class Source(NamedTuple):
    """A camera or a fingerprint file, and the hashes that stand for all that it holds."""

    path: str
    hashes: tuple[str | None, ...]


class Terms(NamedTuple):
    """All that a result depends on besides its photo. Results on different terms are never mixed.

    The method comes last in every format, so that the terms of another release need not be understood.
    """

    camera: Source
    siblings: tuple[Source, ...]
    pfa: float
    search: bool
    method: str


_CHANGED = (
    "The camera has changed.",
    "The siblings have changed.",
    "The false-alarm rate has changed.",
    "The search for copies was switched on or off.",
)


def terms(case: Case) -> Terms:
    """Those on which a photo would be examined now."""
    camera, *siblings = (Source(path, case.hashes_of(path)) for path in case.sources())
    return Terms(
        camera,
        tuple(siblings),
        case.records.setting("pfa", USUAL_PFA),
        case.records.setting("search", True),
        f"{__version__} {method_digest()}",
    )


class Results:
    """Questioned photos as they were at one moment, and the terms that their results were reached on.

    `outdated` has, by id, each result that no longer holds, with the sentences that say why. To tell that,
    the photos are read anew: all of them, or `most_bytes` and those whose stamps have changed.
    """

    def __init__(
        self, case: Case, items: Sequence[Item], reached_on: Sequence[Any], most_bytes: float = math.inf
    ) -> None:
        self.items, self.terms = items, terms(case)
        self.examined = [item for item in items if item.verdict]
        case.hashes.forget((item.path for item in self.examined), most_bytes)
        changed = _changed(reached_on, self.terms)
        causes = {item.id: changed or _changed_file(case, item) for item in self.examined}
        self.outdated = {number: sentences for number, sentences in causes.items() if sentences}

    @classmethod
    def of(cls, case: Case, most_bytes: float = math.inf) -> "Results":
        """Those of the whole list."""
        with case.records.lock:
            items, reached_on = case.records.items("questioned"), case.records.setting("terms", ())
        return cls(case, items, reached_on, most_bytes)

    @property
    def causes(self) -> list[str]:
        """Why any of them is out of date."""
        return list(dict.fromkeys(cause for causes in self.outdated.values() for cause in causes))


def _changed(then: Sequence[Any], now: Terms) -> list[str]:
    if not then or then[-1] != now.method:
        return ["Another version of sensorprint, with another method, was used."]
    return [said for said, old, new in zip(_CHANGED, then, now, strict=False) if old != new]


def _changed_file(case: Case, item: Item) -> list[str]:
    if (now := case.hashes.of(item.path)) == item.sha256:
        return []
    return [f"{item.path} {'has changed' if now else 'can no longer be read'}."]
