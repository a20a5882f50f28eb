"""What is tried on one camera: genuine photos, degraded ones, and forgeries by each attack."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.recfunctions import append_fields
from scipy import ndimage

from sensorprint.attack import Attack, estimates, saved
from sensorprint.attack.forger import AttributionTest, Forger
from sensorprint.geometry.placement import size_of
from sensorprint.geometry.warp import Warp
from sensorprint.lab.cameras import attribution_test, enroll_cast
from sensorprint.lab.sources import Cast
from sensorprint.lab.trials import GENUINE, TRIAL, Question, Trial, forgeries, run_trials, tabulate

STRICT_PFA = 0.001
FOREIGN, WARPED = "foreign", "warped"
WARP_PIXELS = (2, 10)


def _rounded(pixels: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(pixels), 0, 255).astype(np.uint8)


def _smoother(pixels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _rounded(ndimage.gaussian_filter(pixels, 1.0, axes=(0, 1)))


DEGRADATIONS: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "darker (×0.35)": lambda pixels, rng: _rounded(pixels * 0.35),
    "noisier (σ = 6)": lambda pixels, rng: _rounded(
        pixels + 6 * rng.standard_normal(pixels.shape, np.float32)
    ),
    "smoother (σ = 1 pixel)": _smoother,
    "JPEG 60": lambda pixels, rng: saved(_rounded(pixels), 60),
}

LOSSLESS, COMPRESSED = "copy", "copy, JPEG 90"
ATTACKS = {
    LOSSLESS: Forger(),
    COMPRESSED: Forger(quality=90),
    "copy, JPEG 75": Forger(quality=75),
    "dispersed": Forger(Attack("dispersed")),
    "low-variance": Forger(Attack("low-variance")),
    "low-variance, JPEG 90": Forger(Attack("low-variance"), quality=90),
    "laundered": Forger(launder=True),
    "laundered, JPEG 90": Forger(launder=True, quality=90),
    "barely matched": Forger(aim="match"),
    "barely matched, JPEG 90": Forger(aim="match", quality=90),
}
MATCHING = "matching, JPEG 92"
FORGERS = {**ATTACKS, MATCHING: Forger(aim="rho", quality=92)}


@dataclass(frozen=True)
class Task:
    """What to try on a camera. `forgers` maps names in FORGERS to rising counts of stolen photos.

    `foreign` examines the photos to forge as they are. So many genuine photos, and then every forgery, are
    examined again once they are `warped`.
    """

    degraded: bool = False
    foreign: bool = False
    warped: int = 0
    forgers: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    seed: int = 0


def run_task(cast: Cast, task: Task) -> np.ndarray:
    """Enrol the cast and examine its photos. A photo that makes no forgery gives no trial.

    Each trial also has the camera's count of "strays", and its likelihood "ratio" and detection "rate".
    """
    camera = enroll_cast(cast)
    if camera is None:
        return np.zeros(0, [*TRIAL.descr, ("strays", "i4"), ("ratio", "f8"), ("rate", "f8")])
    questions, figures = _questions(cast, task, attribution_test(camera, cast)), []

    def examined() -> Iterator[Trial]:
        for trial in run_trials(camera, questions, pfa=STRICT_PFA):
            if result := trial.result:
                figures.append(
                    (result.likelihood_ratio and result.likelihood_ratio.value, result.detection_rate)
                )
                yield trial

    trials = tabulate(examined())
    strays = np.full(len(trials), len(camera.index.strays), "i4")
    more = strays, *np.array(figures, float).reshape(-1, 2).T
    return append_fields(trials, ("strays", "ratio", "rate"), more, usemask=False)


def _questions(cast: Cast, task: Task, test: AttributionTest) -> Iterator[Question]:
    rng = np.random.default_rng([task.seed, 1])
    for question in _unwarped(cast, task, test):
        yield question
        wanted = task.warped if question.stolen else question.kind == GENUINE and question.photo < task.warped
        if wanted and question.pixels is not None:
            warp = Warp.drawn(rng, size_of(question.pixels), rng.uniform(*WARP_PIXELS))
            yield replace(question, kind=WARPED, pixels=saved(warp.draw(question.pixels), 92))
    for number, pixels in enumerate(cast.foreign if task.foreign else ()):
        yield Question(FOREIGN, number, pixels)


def _unwarped(cast: Cast, task: Task, test: AttributionTest) -> Iterator[Question]:
    """Each genuine photo is degraded in one way, taking turns."""
    rng = np.random.default_rng(task.seed)
    for number, pixels in enumerate(cast.genuine):
        yield Question(GENUINE, number, pixels)
        if task.degraded:
            name = list(DEGRADATIONS)[(number + task.seed) % len(DEGRADATIONS)]
            scale = np.float32(1 / 257 if pixels.dtype == np.uint16 else 1)
            yield Question(name, number, DEGRADATIONS[name](pixels * scale, rng))
    known: dict[tuple[Attack, tuple[int, ...]], dict[int, np.ndarray]] = {}
    for name, counts in task.forgers.items():
        forger = FORGERS[name]
        if (key := (forger.attack, counts)) not in known:
            found = estimates(cast.public, counts, attack=forger.attack, rng=task.seed)
            known[key] = dict(zip(counts, found, strict=True))
        yield from forgeries(name, forger, dict(enumerate(cast.foreign)), known[key], test)
