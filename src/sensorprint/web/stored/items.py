"""One file of a list, and what a list shows of its result."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from sensorprint.api.results import PhotoResult
from sensorprint.report.wording import caveat
from sensorprint.roles import ROLES

Listing = Literal["album", "questioned", "siblings"]
CHANGES = (*ROLES, "unused", "keep")


@dataclass(frozen=True)
class Item:
    """One file of a list.

    Attributes:
        change: What the next enrolment is to do with it: give it a role, "keep" it, or leave it "unused".
        sensor: Its group; 0 if it stands alone, -1 if it cannot be used, and None until it is sorted.
        sha256: That of the bytes to which its group or its result belongs.
        note: Why it was left out of the sorting or of an enrolment.
        stamp: The file's, from just before those bytes were read.
        caveat: What must be read with its verdict.
    """

    id: int
    listing: str
    path: str
    change: str | None
    sensor: int | None
    sha256: str | None
    note: str | None
    stamp: str | None
    verdict: str | None
    caveat: str | None
    p_value: float | None
    pce: float | None
    share: float | None

    @classmethod
    def of(cls, row: Iterable[Any]) -> "Item":
        """The item that a row of the records holds. Its text is stored as bytes."""
        values: list[Any] = [os.fsdecode(value) if isinstance(value, bytes) else value for value in row]
        return cls(*values)


def result_columns(result: PhotoResult | None) -> dict[str, Any]:
    """The columns of an item that has this result, or none."""
    return {
        "verdict": result and result.verdict,
        "caveat": result and caveat(result),
        "p_value": result and result.pooled and float(result.pooled.p_value),
        "pce": result and result.attribution and float(result.attribution.pce),
        "share": result and result.planted_share and float(result.planted_share.estimate),
        "result": result,
    }
