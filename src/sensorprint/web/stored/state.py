"""All that the workbench knows of a case without opening a picture or a result: its lists and settings."""

from typing import Any, Literal

from msgspec import Struct

from sensorprint.detect.verdict import USUAL_PFA
from sensorprint.report.wording import caveat
from sensorprint.results.examinations import PhotoResult
from sensorprint.roles import Role

Listing = Literal["album", "questioned", "siblings"]


class _Stored(Struct, frozen=True, forbid_unknown_fields=True):
    """A field that is stored under a name that its class has lost is an error, and is never dropped."""


class Item(_Stored, frozen=True):
    """One file of a list.

    Attributes:
        real: Its path when it was listed, with every link followed.
        change: What the next enrolment is to do with it: give it a role, "keep" it, or leave it "unused".
        sensor: Its group; 0 if it stands alone, -1 if it cannot be used, and None until it is sorted.
        sha256: The hash of the bytes to which its group or its result belongs.
        note: Why it was left out of the sorting or of an enrolment.
        stamp: The file's size and times, from just before those bytes were read.
        verdict, caveat, p_value, pce, share: The `excerpt` of its result.
    """

    id: str
    listing: Listing
    path: str
    real: str
    change: Literal[Role, "unused", "keep"] | None = None
    sensor: int | None = None
    sha256: str | None = None
    note: str | None = None
    stamp: str | None = None
    verdict: str | None = None
    caveat: str | None = None
    p_value: float | None = None
    pce: float | None = None
    share: float | None = None


class Source(_Stored, frozen=True):
    """A camera or a fingerprint file, and the hashes that stand for all that it holds."""

    path: str
    hashes: tuple[str | None, ...]


class Terms(_Stored, frozen=True):
    """All that a result depends on besides its photo. Results on different terms are never mixed."""

    camera: Source
    siblings: tuple[Source, ...]
    pfa: float
    search: bool
    method: str


class Outcome(_Stored, frozen=True):
    """How a job ended: "Finished", "Cancelled", "Failed" or "Interrupted"."""

    title: str
    word: str
    sentences: list[str]


class State(_Stored, frozen=True):
    """The `items` by id, in the order in which they were added, and the settings.

    `terms` are those that the results were reached on; None if there are none, or if format 1 stored them.
    """

    items: dict[str, Item] = {}
    last_id: int = 0
    camera: str = "camera"
    pfa: float = USUAL_PFA
    search: bool = True
    terms: Terms | None = None
    outcome: Outcome | None = None

    def listed(self, listing: Listing) -> list[Item]:
        """The items of one list."""
        return [item for item in self.items.values() if item.listing == listing]


def excerpt(result: PhotoResult | None) -> dict[str, Any]:
    """The fields of an item that show this result in a list, or show that it has none."""
    return {
        "verdict": result and result.verdict,
        "caveat": result and caveat(result),
        "p_value": result and result.pooled and float(result.pooled.p_value),
        "pce": result and result.attribution and float(result.attribution.pce),
        "share": result and result.planted_share and float(result.planted_share.estimate),
    }
