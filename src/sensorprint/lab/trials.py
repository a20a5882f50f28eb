"""Trials: photos whose truth is known, examined as `examine` does it, and a table of their statistics."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from sensorprint.attack import psnr
from sensorprint.attack.forger import AttributionTest, Forger
from sensorprint.camera.camera import Camera
from sensorprint.detect.records.findings import Triangle
from sensorprint.detect.triangle import deviations, statistic_l, statistic_v
from sensorprint.lab.cameras import batch_size, examiner, number_of
from sensorprint.photos.inputs import Input
from sensorprint.results.examinations import PhotoResult

GENUINE = "genuine"
NOT_FORGED = ("cannot_pass", "passes_unplanted")
STUDENT_DOF = 5

Statistics = Mapping[str, Callable[[np.ndarray], float]]
"""Functions of the candidates' z-scores, by their names."""


def _student(each: np.ndarray, *, mean: float, spread: float) -> np.ndarray:
    """L with a Student's t whose standard deviation, rather than scale, is the private photos' spread."""
    return statistic_l(each, mean=mean, spread=spread * (1 - 2 / STUDENT_DOF) ** 0.5, dof=STUDENT_DOF)


PUBLISHED: dict[str, Any] = {"L": statistic_l, "V": statistic_v, "L_student": _student}
"""The published statistics, with the variants that the paper remarks on."""
PUBLISHED |= {f"V_power_{power}": partial(statistic_v, power=power) for power in (0.5, 1, 3)}

TRIAL = np.dtype(
    [
        *((name, "i4") for name in ("width", "height", "camera", "candidates", "private", "stolen", "photo")),
        *((name, "f8") for name in ("alpha", "psnr", "rho", *PUBLISHED, "echo")),
        ("outcome", "U16"),
        ("kind", "U32"),
        *((name, "i4") for name in ("tested", "named_rightly", "named_wrongly")),
        ("matched", "?"),
    ]
)
"""A record is one questioned photo against one camera. `stolen` is 0 for a photo that is no forgery.

`outcome` is the verdict; "scored" where only L and V were asked for; or one of `NOT_FORGED`, which leave
every score NaN. `echo` is the p-value that decides, whatever the verdict. A photo that could not be tested
gets the scores that accuse least. `tested` counts the candidates that were not set aside, and `named_rightly`
and `named_wrongly` the photos that were listed as stolen.
"""


def sign(statistic: str) -> int:
    """It is −1 for L and for a p-value, where small means forged, and 1 for any other statistic."""
    return -1 if statistic in ("L", "L_student", "echo") else 1


def terms(statistic: str, points: Triangle, among: np.ndarray) -> np.ndarray:
    """What each photo of the mask `among` adds to one of the `PUBLISHED` statistics."""
    each = deviations(points.predicted[among], points.correlation[among], points.line)[:, None]
    return PUBLISHED[statistic](each, mean=points.line.mean, spread=points.line.spread)


@dataclass(frozen=True, eq=False)
class Question:
    """A photo to examine, with the `kind` of thing that was done to it and its source's number, `photo`.

    A forger has `stolen` the cast's first so many public photos. Where no forgery could be made, `pixels`
    is None and `failure` is one of `NOT_FORGED`.
    """

    kind: str
    photo: int
    pixels: np.ndarray | None = field(repr=False)
    stolen: int = 0
    alpha: float = nan
    psnr: float = nan
    failure: str | None = None


class Trial(NamedTuple):
    """A question, without its pixels, and the result if there was a photo to examine."""

    question: Question
    result: PhotoResult | None


def forgeries(
    kind: str,
    forger: Forger,
    photos: Mapping[int, np.ndarray],
    estimates: Mapping[int, np.ndarray],
    test: AttributionTest,
) -> Iterator[Question]:
    """Each of the numbered `photos`, forged with the estimate from each count of stolen photos."""
    numbers, counts = list(photos), list(estimates)
    for photo, estimate, planted in forger.forge(list(photos.values()), list(estimates.values()), test):
        question = partial(Question, kind, numbers[photo], stolen=counts[estimate])
        if planted is None or planted.alpha == 0:
            yield question(None, failure=NOT_FORGED[planted is not None])
        else:
            decibels = psnr(photos[numbers[photo]], planted.pixels)
            yield question(planted.pixels, alpha=planted.alpha, psnr=decibels if decibels < inf else nan)


def run_trials(camera: Camera, questions: Iterable[Question], *, pfa: float) -> Iterator[Trial]:
    """Examine each question, holding only a batch of them at a time."""
    examine, questions = examiner(camera, pfa), iter(questions)
    while batch := list(islice(questions, batch_size(camera))):
        results = examine([Input(each.kind, each.pixels) for each in batch if each.pixels is not None])
        for question in batch:
            yield Trial(replace(question, pixels=None), None if question.pixels is None else next(results))


def tabulate(trials: Iterable[Trial], own: Statistics | None = None, **same: int) -> np.ndarray:
    """A record of `TRIAL` for each trial, with a further column for each of a researcher's `own` statistics.

    The keywords fill the columns that are the `same` for all.
    """
    own = own or {}
    record = np.dtype([*TRIAL.descr, *((name, "f8") for name in own)])
    blank = {name: nan if record[name].kind == "f" else 0 for name in record.names or ()} | same
    return np.array([tuple((blank | _row(*trial, own)).values()) for trial in trials], record)


def _row(question: Question, result: PhotoResult | None, own: Statistics) -> dict[str, Any]:
    row = {name: getattr(question, name) for name in ("kind", "photo", "stolen", "alpha", "psnr")}
    if result is None:
        return row | {"outcome": question.failure}
    points, rightly = (
        result.triangle,
        [number_of(each.path) < question.stolen for each in result.stolen or ()],
    )
    for name in PUBLISHED:
        row[name] = terms(name, points, points.public).sum() if points else -sign(name) * inf
    for name, statistic in own.items():
        row[name] = statistic(points.z[points.public]) if points else -inf
    return row | {
        "outcome": result.verdict,
        "rho": result.attribution.rho if result.attribution else nan,
        "matched": result.attribution is not None and result.attribution.matched,
        "echo": result.pooled.p_value if result.pooled else 1.0,
        "tested": points.public.sum() if points else 0,
        "named_rightly": rightly.count(True),
        "named_wrongly": rightly.count(False),
    }
