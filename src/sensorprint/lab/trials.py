"""The one runner of trials: photos whose truth is known, examined as `examine` does it, into a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from math import inf, nan

import numpy as np

from sensorprint import attack
from sensorprint.attack.aim import AttributionTest
from sensorprint.attack.forger import Forger
from sensorprint.camera.camera import Camera
from sensorprint.camera.examining import Examiner, Options
from sensorprint.camera.results import PhotoResult
from sensorprint.lab.cameras import ALONE, number_of
from sensorprint.lab.statistics import PUBLISHED
from sensorprint.photos.inputs import Input

BATCH_BYTES = 2**28
"""A worker holds about this much of questioned photos."""

GENUINE = "genuine"
NOT_FORGED = ("cannot_pass", "passes_unplanted")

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
"""One questioned photo against one camera. `stolen` is 0 for a photo that is no forgery.

`outcome` is the verdict; "scored" where only L and V were asked for; or one of `NOT_FORGED`, which leave
every score NaN. `echo` is the p-value that decides, whatever the verdict. A photo that could not be tested
gets the scores that accuse least. `tested` counts the candidates that were not set aside, and `named_rightly`
and `named_wrongly` the photos that were listed as stolen.
"""


@dataclass(frozen=True, eq=False)
class Question:
    """A photo to examine, and the truth about it.

    Attributes:
        kind: What was done to it.
        photo: Its number among those that it was made from.
        pixels: None where no forgery could be made; `failure` is then one of `NOT_FORGED`.
        stolen: For a forgery, N. The forger steals the cast's first N public photos.
    """

    kind: str
    photo: int
    pixels: np.ndarray | None = field(repr=False)
    stolen: int = 0
    alpha: float = nan
    psnr: float = nan
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class Trial:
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
        question = Question(kind, numbers[photo], None, stolen=counts[estimate])
        if planted is None or planted.alpha == 0:
            yield replace(question, failure=NOT_FORGED[planted is not None])
        else:
            psnr = attack.psnr(photos[numbers[photo]], planted.pixels)
            yield replace(
                question, pixels=planted.pixels, alpha=planted.alpha, psnr=psnr if psnr < inf else nan
            )


def batch_size(camera: Camera) -> int:
    """How many of this camera's photos fit in `BATCH_BYTES`; from 1 to 256."""
    height, width = camera.geometry.shape
    return int(np.clip(BATCH_BYTES // (camera.index.channels * height * width), 1, 256))


def run_trials(camera: Camera, questions: Iterable[Question], *, pfa: float) -> Iterator[Trial]:
    """Examine each question, holding only a batch of them at a time."""
    examiner, questions = Examiner(camera, ALONE, Options(pfa)), iter(questions)
    while batch := list(islice(questions, batch_size(camera))):
        results = examiner.results(
            [Input(each.kind, each.pixels) for each in batch if each.pixels is not None]
        )
        for question in batch:
            yield Trial(replace(question, pixels=None), None if question.pixels is None else next(results))


def tabulate(camera: Camera, trials: Iterable[Trial]) -> np.ndarray:
    """A row of `TRIAL` for each."""
    (height, width), counts = camera.geometry.shape, camera.index.counts
    rows = [_row(trial) for trial in trials]
    table = np.zeros(len(rows), TRIAL)
    for name in TRIAL.names or ():
        table[name] = [row.get(name, nan if TRIAL[name].kind == "f" else 0) for row in rows]
    table["width"], table["height"] = width, height
    table["candidates"], table["private"] = counts["public"], counts["private"]
    return table


def _row(trial: Trial) -> dict[str, object]:
    question, result = trial.question, trial.result
    row = {name: getattr(question, name) for name in ("kind", "photo", "stolen", "alpha", "psnr")}
    if result is None:
        return row | {"outcome": question.failure}
    points, named = result.triangle, _stolen_numbers(result)
    rightly = sum(number < question.stolen for number in named)
    return row | {
        "outcome": result.verdict,
        "rho": result.attribution.rho if result.attribution else nan,
        "matched": result.attribution is not None and result.attribution.matched,
        "echo": result.pooled.p_value if result.pooled else 1.0,
        **{name: each.of(points) if points else -each.sign * inf for name, each in PUBLISHED.items()},
        "tested": points.public.sum() if points else 0,
        "named_rightly": rightly,
        "named_wrongly": len(named) - rightly,
    }


def _stolen_numbers(result: PhotoResult) -> Sequence[int]:
    return [number_of(photo.path) for photo in result.stolen or ()]
