"""The paper's setups on one camera: enrol it, forge at every N, and examine forged and genuine photos."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import nan
from typing import NamedTuple

import numpy as np

from sensorprint import attack
from sensorprint.attack.aim import AttributionTest
from sensorprint.camera.camera import Camera
from sensorprint.detect.results import Triangle
from sensorprint.detect.triangle.prediction import triangle
from sensorprint.lab.cameras import attribution_test, enroll_cast, narrowed, number_of, rhos
from sensorprint.lab.draws import FIXED, fixed_photo_rates
from sensorprint.lab.plan import Plan
from sensorprint.lab.sources import Cast
from sensorprint.lab.steps import Arrays, Steps
from sensorprint.lab.trials import (
    GENUINE,
    NOT_FORGED,
    TRIAL,
    Question,
    Trial,
    batch_size,
    forgeries,
    run_trials,
    tabulate,
)
from sensorprint.runtime.executor import Work
from sensorprint.store.shelf import Blob

POINT = np.dtype([("role", "U8"), ("predicted", "f8"), ("correlation", "f8"), ("line", "f8"), ("z", "f8")])
"""One enrolled photo in figure 1. Its role is private, stolen or unused."""


class _Cell(NamedTuple):
    """One count of public photos, Nc, with one of private photos."""

    public: int
    private: int


@dataclass(frozen=True, eq=False)
class _Stage:
    """What all of a camera's batches share. `estimates` are the forger's, by N."""

    plan: Plan
    cameras: Mapping[_Cell, Camera]
    test: AttributionTest
    estimates: Mapping[int, Blob]


@dataclass(frozen=True, eq=False)
class _Batch:
    """Photos by their numbers, each still unread: genuine ones, or ones to forge from each count `stolen`."""

    photos: Mapping[int, Sequence[np.ndarray]]
    stolen: Sequence[int]


def run_camera(plan: Plan, cast: Cast, steps: Steps, work: Work) -> Arrays:
    """The "trials" of setup b, the "fixed" photos' rates of setup a, and the "points" of figure 1."""
    parts = [{"trials": np.zeros(0, TRIAL), "fixed": np.zeros(0, FIXED), "points": np.zeros(0, POINT)}]
    whole = enroll_cast(cast, steps.shelf, work, published_only=plan.published_only)
    if whole is None:
        return parts[0]
    cells = [_Cell(public, private) for public in plan.candidates for private in plan.private]
    cameras = {
        cell: narrowed(
            whole, {"public": cell.public, "private": cell.private}, work, published_only=plan.published_only
        )
        for cell in cells
    }
    known = steps.once("attribution", partial(_attribution, whole, cast, work))
    test = AttributionTest(whole.fingerprint.values, float(known["threshold"]))
    usual = sorted({count for public in plan.candidates for count in plan.stolen_of(public)})
    stage = _Stage(plan, cameras, test, _estimates(plan, cast, sorted({*usual, *plan.curve}), steps, work))

    size = batch_size(whole)
    batches = [
        *_batches(cast.genuine, known["passing"][: plan.genuine].tolist(), [], size),
        *_batches(cast.foreign, range(plan.fixed), list(stage.estimates), size),
        *_batches(cast.foreign, range(plan.fixed, plan.forged), usual, size),
    ]
    done = np.cumsum([len(batch.photos) * max(1, len(batch.stolen)) for batch in batches])
    for part, count in zip(
        steps.map("trials", partial(_score, stage), batches, work.executor), done, strict=True
    ):
        parts.append(part)
        work.progress("Forging and examining", int(count), int(done[-1]))
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _attribution(camera: Camera, cast: Cast, work: Work) -> Arrays:
    """The threshold on ρ, and the numbers of the genuine photos that pass it, as the paper requires."""
    test = attribution_test(camera, cast, work)
    found, threshold = rhos(test, cast.genuine, work), test.threshold or 0
    # A blank region has ρ = 0 and cannot be tested, even where a weak fingerprint puts the threshold below 0.
    return {"threshold": np.array(threshold), "passing": np.flatnonzero((found >= threshold) & (found != 0))}


def _estimates(plan: Plan, cast: Cast, counts: list[int], steps: Steps, work: Work) -> dict[int, Blob]:
    """The forger steals the first N public photos, which are in random order, so every Nc ≥ N holds them."""
    if receipt := steps.shelf.recall("estimates"):
        return {count: receipt["arrays"][str(count)] for count in counts}
    found = attack.estimates(
        cast.public,
        counts,
        attack=plan.forger.attack,
        rng=plan.seed,
        executor=work.executor,
        progress=work.progress,
    )
    kept = dict(zip(counts, map(steps.shelf.put, found), strict=True))
    steps.shelf.note("estimates", {str(count): blob for count, blob in kept.items()})
    return kept


def _batches(
    photos: Sequence[np.ndarray], numbers: Sequence[int], stolen: list[int], size: int
) -> list[_Batch]:
    step = max(1, size // max(1, len(stolen)))
    shares = (numbers[start : start + step] for start in range(0, len(numbers), step))
    return [_Batch({number: photos[number : number + 1] for number in share}, stolen) for share in shares]


def _score(stage: _Stage, batch: _Batch) -> Arrays:
    plan, questions = stage.plan, _questions(stage, batch)
    tables, fixed = [], []
    for cell, camera in stage.cameras.items():
        is_first = cell == (plan.candidates[0], plan.private[-1])
        wanted = [
            each
            for each in questions
            if _in_setup_b(plan, cell, each) or (is_first and _is_fixed(plan, each))
        ]
        trials = list(run_trials(camera, wanted, pfa=plan.verdict_pfa))
        table = tabulate(camera, (trial for trial in trials if _in_setup_b(plan, cell, trial.question)))
        # The camera may hold fewer: enrolment leaves out duplicates and blank photos.
        table["candidates"], table["private"] = cell
        tables.append(table)
        if is_first:
            fixed = [trial for trial in trials if _is_fixed(plan, trial.question)]
    table = np.concatenate(tables)
    if plan.published_only:
        examined = ~np.isin(table["outcome"], NOT_FORGED)
        table["outcome"][examined], table["echo"][examined] = "scored", nan
    return {
        "trials": table,
        **_setup_a(plan, stage.cameras[_Cell(plan.candidates[0], plan.private[-1])], fixed),
    }


def _questions(stage: _Stage, batch: _Batch) -> list[Question]:
    photos = {number: one[0] for number, one in batch.photos.items()}
    if not batch.stolen:
        return [Question(GENUINE, number, pixels) for number, pixels in photos.items()]
    shelf, forger = next(iter(stage.cameras.values())).shelf, stage.plan.forger
    estimates = {count: shelf.get(stage.estimates[count], "the forger's estimate") for count in batch.stolen}
    return list(forgeries(forger.attack.name, forger, photos, estimates, stage.test))


def _in_setup_b(plan: Plan, cell: _Cell, question: Question) -> bool:
    if not question.stolen:
        return plan.forged > 0
    return question.photo < plan.forged and question.stolen in plan.stolen_of(cell.public)


def _is_fixed(plan: Plan, question: Question) -> bool:
    """Whether setup a or figure 1 uses this photo."""
    if not question.stolen:
        return plan.fixed > 0
    return question.photo < plan.fixed and question.stolen in plan.curve


def _setup_a(plan: Plan, camera: Camera, trials: list[Trial]) -> Arrays:
    """Setup a's rates and figure 1's points. As in the paper, no photo is set aside for them."""
    roles = np.array([entry.role for entry in camera.index.counted])
    triangles = {
        trial.question: triangle(points.predicted, points.correlation, roles == "private", roles == "public")
        for trial in trials
        if trial.result and (points := trial.result.triangle)
    }
    examples = [each for each in triangles if each.stolen == plan.example]
    shown = examples and any(trial.question.photo == 0 for trial in trials)
    figure = _points(camera, triangles[examples[0]], plan.example) if shown else np.zeros(0, POINT)
    rates = np.zeros(len(triangles) if plan.name != "figure-1" else 0, FIXED)
    if len(rates):
        rates["height"], rates["width"] = camera.geometry.shape
        rates["stolen"], rates["photo"] = zip(*((each.stolen, each.photo) for each in triangles), strict=True)
        k = min(plan.k, camera.index.counts["public"])
        shares = fixed_photo_rates(
            list(triangles.values()), k=k, draws=plan.draws, pfa=plan.draws_pfa, rng=plan.seed
        )
        rates["L"], rates["V"] = shares.T
    return {"fixed": rates, "points": figure}


def _points(camera: Camera, points: Triangle, stolen: int) -> np.ndarray:
    numbers = np.array([number_of(entry.path) for entry in camera.index.counted])
    groups = {
        "private": points.private,
        "stolen": points.public & (numbers < stolen),
        "unused": points.public & (stolen <= numbers) & (numbers < 3 * stolen),
    }
    line = points.line.slope * points.predicted + points.line.intercept
    columns = (points.predicted, points.correlation, line, points.z)
    rows = [
        (role, *(column[i] for column in columns))
        for role, mask in groups.items()
        for i in np.flatnonzero(mask)
    ]
    return np.array(rows, POINT)
