"""One camera's trials of the verdict: genuine photos, degraded ones, and forgeries by each attack."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from scipy import ndimage

from sensorprint.attack import Attack, estimates, saved
from sensorprint.detect.results import Finding
from sensorprint.lab.enrolment import Enrolment, enrol
from sensorprint.lab.forger import Forger
from sensorprint.lab.sources import Cast

STRICT_PFA = 0.001
AS_TAKEN = "as taken"

TRIAL = np.dtype(
    [
        ("kind", "U40"),
        ("stolen", "i4"),
        ("echo", "f8"),
        ("V", "f8"),
        ("L", "f8"),
        ("V_textbook", "f8"),
        ("verdict", "U12"),
        ("named_rightly", "i4"),
        ("named_wrongly", "i4"),
    ]
)
"""`stolen` is 0 for a genuine photo. `echo` is the deciding p-value, and `V_textbook` is V/√(3k)."""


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
FORGERS = {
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


@dataclass(frozen=True)
class Task:
    """What to try on a camera. `forgers` maps names in FORGERS to rising counts of stolen photos."""

    degraded: bool = False
    forgers: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    seed: int = 0


def run_trials(cast: Cast, task: Task) -> np.ndarray:
    """Enrol the cast and examine its photos. Each genuine photo is degraded in one way, taking turns."""
    enrolment = enrol(cast)
    bench, rows = enrolment.bench(), []
    questioned = _questioned(cast, task, enrolment)
    # In batches, so that a large region needs little memory.
    while batch := list(islice(questioned, 32)):
        findings = enrolment.examine([pixels for _, _, pixels in batch], pfa=STRICT_PFA, bench=bench)
        first_public = len(cast.reference) + len(cast.private)
        rows += [
            _row(*each[:2], finding, first_public) for each, finding in zip(batch, findings, strict=True)
        ]
    return np.array(rows, TRIAL)


def _questioned(cast: Cast, task: Task, enrolment: Enrolment) -> Iterator[tuple[str, int, np.ndarray]]:
    rng = np.random.default_rng(task.seed)
    for index, pixels in enumerate(cast.genuine):
        yield AS_TAKEN, 0, pixels
        if task.degraded:
            name = list(DEGRADATIONS)[(index + task.seed) % len(DEGRADATIONS)]
            scale = np.float32(1 / 257 if pixels.dtype == np.uint16 else 1)
            yield name, 0, DEGRADATIONS[name](pixels * scale, rng)
    known: dict[tuple[Attack, tuple[int, ...]], list[np.ndarray]] = {}
    for name, counts in task.forgers.items():
        forger = FORGERS[name]
        if (key := (forger.attack, counts)) not in known:
            known[key] = list(estimates(cast.public, counts, attack=forger.attack, rng=task.seed))
        for _, index, planted in forger.forge(cast.foreign, known[key], enrolment.test):
            # A photo that passes attribution unplanted, or at no strength, makes no forgery.
            if planted is not None and planted.alpha > 0:
                yield name, counts[index], planted.pixels


def _row(kind: str, stolen: int, finding: Finding, first_public: int) -> tuple[object, ...]:
    pooled = finding.pooled
    if pooled is None:
        return kind, stolen, 1.0, -np.inf, np.inf, -np.inf, finding.verdict, 0, 0
    rightly = sum(each.index - first_public < stolen for each in finding.stolen or ())
    scores = pooled.V.statistic, pooled.L.statistic, pooled.V.statistic / np.sqrt(3 * pooled.candidates)
    return (
        kind,
        stolen,
        pooled.p_value,
        *scores,
        finding.verdict,
        rightly,
        len(finding.stolen or ()) - rightly,
    )
