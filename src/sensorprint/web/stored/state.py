"""All that the workbench knows of a case without opening a camera, a picture or a result."""

from typing import Literal

from msgspec import Struct

from sensorprint.detect.verdict import USUAL_PFA
from sensorprint.report.wording import caveat
from sensorprint.results.examinations import PhotoResult
from sensorprint.roles import Given

Wish = Literal[Given, "unused"]


class _Stored(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """A field that is stored under a name that its class has lost is an error, and is never dropped."""


class Photo(_Stored):
    """One of a camera's photos. Only the camera's folder says whether it is enrolled, and as what.

    Attributes:
        files: The paths under which its bytes were added.
        role, keep: What the examiner has asked for, until an enrolment has made it so.
        refusal: Why the last enrolment could not. It is tried again once the examiner asks again.
        group: Its group by sensor; 0 if it joins none, and None until it is sorted.
    """

    files: list[str] = []
    role: Wish | None = None
    keep: bool | None = None
    refusal: str | None = None
    group: int | None = None


class Camera(_Stored):
    """A camera folder, which need not exist yet, and its `photos` by SHA-256.

    `label` and `controls_after` are wishes too, and None once they are enrolled.
    """

    id: str
    path: str
    label: str | None = None
    controls_after: str | None = None
    photos: dict[str, Photo] = {}


class Excerpt(_Stored):
    """What a list shows of a test for a planting."""

    verdict: str
    caveat: str | None
    p_value: float | None
    extrapolated: bool
    share: float | None
    linked: bool

    @classmethod
    def of(cls, result: PhotoResult) -> "Excerpt":
        pooled, share = result.pooled, result.planted_share
        return cls(
            result.verdict,
            caveat(result),
            float(pooled.p_value) if pooled else None,
            bool(pooled and pooled.extrapolated),
            float(share.estimate) if share else None,
            bool(result.linked),
        )


class Exhibit(_Stored):
    """A questioned file, and what a list shows of its results. Cameras are known by their paths.

    Attributes:
        real: Its path when it was listed, with every link followed.
        sha256: The hash of the bytes to which its results belong.
        named: The name of each camera that its `answer` speaks of.
        shows: The PCE for each camera whose fingerprint was found in it, or is hinted at.
    """

    id: str
    path: str
    real: str
    sha256: str | None = None
    answer: str | None = None
    named: dict[str, str] = {}
    shows: dict[str, float] = {}
    tests: dict[str, Excerpt] = {}


class Terms(_Stored):
    """All that an answer depends on besides its exhibit. Each source has a digest of all that it holds."""

    cameras: dict[str, str]
    library: dict[str, str]
    siblings: dict[str, str]
    search: bool
    method: str


class Batch(_Stored):
    """What a camera's verdicts depend on beyond the terms. `exhibits` has each one's SHA-256 by its id.

    `siblings` are those of the terms that have the camera's frame.
    """

    pfa: float
    exhibits: dict[str, str | None]
    siblings: list[str] = []


class Outcome(_Stored):
    """How a job ended: "Finished", "Cancelled", "Failed" or "Interrupted"."""

    title: str
    word: str
    sentences: list[str]


class State(_Stored):
    """The cameras and exhibits by id, in the order in which they were added, and the settings.

    `terms` are those that the results were reached on; None if there are none, or if format 1 stored them.
    """

    cameras: dict[str, Camera] = {}
    exhibits: dict[str, Exhibit] = {}
    library: list[str] = []
    siblings: list[str] = []
    last_id: int = 0
    pfa: float = USUAL_PFA
    search: bool = True
    number: str = ""
    examiner: str = ""
    opinion: str = ""
    show_private: bool = False
    terms: Terms | None = None
    batches: dict[str, Batch] = {}
    outcome: Outcome | None = None

    def new_id(self) -> str:
        """No id is given twice, as an open tab may still show it."""
        self.last_id += 1
        return str(self.last_id)

    def parts(self) -> set[str]:
        """The names of the other parts of the records that belong to this state."""
        names = {HASHES} if self.cameras or self.exhibits or self.library else set()
        for exhibit in self.exhibits.values():
            names |= {MATCHING, answer_part(exhibit)} if exhibit.answer else set()
            for camera in exhibit.tests:
                names |= {examination_part(camera), result_part(exhibit, camera)}
        return names


HASHES, MATCHING = "hashes", "matching"


def answer_part(exhibit: Exhibit) -> str:
    return f"answer {exhibit.id}"


def result_part(exhibit: Exhibit, camera: str) -> str:
    return f"result {exhibit.id} {camera!a}"


def examination_part(camera: str) -> str:
    return f"examination {camera!a}"
