"""Run the experiments of Barni, Santoyo García and Tondi 2018 on the product's own statistics."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint import attack
from sensorprint.attack.forger import AttributionTest
from sensorprint.detect.records.findings import Triangle
from sensorprint.detect.triangle import triangle
from sensorprint.errors import UsageError
from sensorprint.geometry.placement import Size
from sensorprint.lab import cameras, records, results
from sensorprint.lab.own import Function, OwnDenoiser, own_statistics
from sensorprint.lab.plan import Name, Plan, folders_of, make_plan
from sensorprint.lab.rates import fixed_photo_rates
from sensorprint.lab.records import Arrays, Steps
from sensorprint.lab.results import FIXED, POINT, Experiment
from sensorprint.lab.sources import Cast, Simulator, Source, Tiles
from sensorprint.lab.trials import (
    GENUINE,
    NOT_FORGED,
    TRIAL,
    Question,
    Statistics,
    Trial,
    forgeries,
    run_trials,
    tabulate,
)
from sensorprint.method import METHOD, Method
from sensorprint.runtime.executor import Executor, InTurn, Progress, Work, no_progress

_TABLES = ("trials", "fixed", "points")
_TAKEN = ("source", *(TRIAL.names or ()), "verdict_caught", "verdict_accused")


@dataclass(frozen=True)
class _Run:
    """A plan, the `methods` that examine its photos, and a researcher's `statistics`.

    The last method has sensorprint's denoiser, and is the one that the forger aims at. A part of the run's
    results has each table for each method, under a key like "trials 0".
    """

    plan: Plan
    methods: tuple[Method, ...]
    statistics: Statistics

    def nothing(self) -> Arrays:
        """A part without records."""
        empty = tabulate([], self.statistics), np.zeros(0, FIXED), np.zeros(0, POINT)
        return _part([empty] * len(self.methods))


def _part(tables: Iterable[Sequence[np.ndarray]]) -> Arrays:
    return {
        f"{name} {number}": table
        for number, three in enumerate(tables)
        for name, table in zip(_TABLES, three, strict=True)
    }


def experiment(
    name: Name = "paper",
    source: Source | None = None,
    *,
    denoiser: Function | None = None,
    statistics: Mapping[str, Function] | None = None,
    output: str | os.PathLike[str] | None = None,
    quick: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Experiment:
    """Run a named experiment on `source`, by default the simulator. `options` are the fields of `Plan`.

    paper: figure-1, setup-a and setup-b in one run. limits: setup b over Nc, N/Nc, region and private photos.

    A `denoiser` takes one float32 H×W plane on 0 to 255, and returns it denoised. It then takes the place of
    sensorprint's, whose results on the same forgeries are the `baseline`. Each of the `statistics` takes the
    public photos' z-scores and returns a number that is large for a forgery; setup b reports it under its
    name. Several threads may call these functions at once.

    With an `output` folder, cameras are kept on disk, the results are written as JSON and CSV, and the same
    call resumes a run that was stopped. Without, all is held in memory. The numbers depend on neither
    that nor the executor. `quick` shrinks regions and counts to a run of seconds.
    """
    source, work = source or Simulator(), Work.of(executor, progress)
    plan = make_plan(name, source, quick=quick, **options)
    if statistics and not plan.forged:
        raise UsageError(f"The experiment {name} reports only L and V. Try your statistics in setup-b.")
    ours = cameras.PUBLISHED_ONLY if plan.published_only else METHOD
    methods = (ours,) if denoiser is None else (replace(ours, denoiser=OwnDenoiser.of(denoiser)), ours)
    run = _Run(plan, methods, own_statistics(statistics or {}, _TAKEN, plan.candidates[-1]))
    known = {name: repr(statistic) for name, statistic in run.statistics.items()}
    folder = None if output is None else Path(output)
    for size in plan.sizes:
        source.cameras(size)
    if (folders := folders_of(source)) is not None:
        # Too few photos must be refused before the folder is tied to this plan.
        folders.roles(plan.counts(source), plan.split, np.random.default_rng(0))
    parameters = records.parameters(plan, source.record(), methods[0], known)
    with nullcontext() if folder is None else records.claim(folder, parameters) as scratch:
        parts = [part for size in plan.sizes for part in _of_size(run, source, size, scratch, work)]
        result, *baseline = (
            _summed_up(
                plan, source, method, known, *([part[f"{key} {n}"] for part in parts] for key in _TABLES)
            )
            for n, method in enumerate(methods)
        )
        result = replace(result, baseline=baseline[0] if baseline else None)
        if folder is not None:
            records.write_results(result, folder)
    return result


def _summed_up(
    plan: Plan, source: Source, method: Method, statistics: Mapping[str, str], *tables: list[np.ndarray]
) -> Experiment:
    """One method's experiment, from each camera's trials, fixed photos and points."""
    trials, fixed, points = (
        np.concatenate(tables[0]),
        np.concatenate(tables[1]),
        max(tables[2], key=lambda each: len(each) > 0),
    )
    rows = results.setup_a(plan, fixed), results.setup_b(plan, trials)
    result = Experiment(
        plan, source.label, source.record(), *rows, (), trials, fixed, points, method, statistics
    )
    return replace(result, notes=tuple(_notes(result, source)))


def _of_size(run: _Run, source: Source, size: Size, scratch: Path | None, work: Work) -> Iterator[Arrays]:
    """The results of each camera of one size. Many cameras share the workers; a single one has them all."""

    def tell(stage: str, done: int, total: int) -> None:
        work.progress("{}×{}: {}".format(*size, stage), done, total)

    plan, count = run.plan, source.cameras(size)
    names = ["{}x{}-{}".format(*size, number) for number in range(count)]
    casts = source.casts(size, plan.counts(source), split=plan.split, seed=plan.seed)
    jobs = (
        (cast, scratch / name if scratch and (count == 1 or cast.is_large) else None)
        for name, cast in zip(names, casts, strict=True)
    )
    across, within = (work.executor, cameras.ALONE) if count > 1 else (InTurn(), Work(work.executor, tell))
    for number, part in enumerate(Steps(scratch).map(names, partial(_of_camera, run, within), jobs, across)):
        if scratch is not None:
            shutil.rmtree(scratch / names[number], ignore_errors=True)
        for n in range(len(run.methods)):
            part[f"trials {n}"]["camera"] = part[f"fixed {n}"]["camera"] = number
        tell("Cameras", number + 1, count)
        yield part


def _of_camera(run: _Run, work: Work, job: tuple[Cast, Path | None]) -> Arrays:
    """Enrol a camera by each method; find setup b's trials, setup a's fixed photos and figure 1's points."""
    (cast, folder), plan, cells = job, run.plan, []
    for method in run.methods:
        whole = cameras.enroll_cast(cast, folder and folder / method.digest[:16], work, method=method)
        if whole is None:
            return run.nothing()
        cells.append(
            {
                (public, private): cameras.narrowed(whole, {"public": public, "private": private}, work)
                for public, private in product(plan.candidates, plan.private)
            }
        )
    steps, whole = Steps(folder), cells[-1][plan.candidates[-1], plan.private[-1]]
    usual = sorted({count for public in plan.candidates for count in plan.stolen_of(public)})
    counts = sorted({*usual, *plan.curve})
    known = steps.once("forger", partial(_prepare, plan, whole, cast, counts, work))
    test = AttributionTest(known["fingerprint"], float(known["threshold"]))
    setups = _Setups(run, cast, cells, test, {count: known[f"estimate {count}"] for count in counts})

    batches = []
    for photos, stolen in (
        (known["passing"][: plan.genuine].tolist(), [0]),
        (range(plan.fixed), counts),
        (range(plan.fixed, plan.forged), usual),
    ):
        step = max(1, cameras.batch_size(whole) // max(1, len(stolen)))
        batches += [(photos[start : start + step], stolen) for start in range(0, len(photos), step)]
    parts, done = [run.nothing()], np.cumsum([len(photos) * len(stolen) for photos, stolen in batches])
    names = [f"trials {number}" for number in range(len(batches))]
    for part, count in zip(steps.map(names, setups.tried, batches, work.executor), done, strict=True):
        parts.append(part)
        work.progress("Forging and examining", int(count), int(done[-1]))
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _prepare(plan: Plan, camera: cameras.Camera, cast: Cast, counts: list[int], work: Work) -> Arrays:
    """The attribution test, the genuine photos that pass it as the paper requires, and each N's estimate."""
    test = cameras.attribution_test(camera, cast, work)
    rhos, threshold = cameras.rhos(test, cast.genuine, work), test.threshold or 0
    # A blank region has ρ = 0 and cannot be tested, even where a weak fingerprint puts the threshold below 0.
    passing = np.flatnonzero((rhos >= threshold) & (rhos != 0))
    # The forger steals the first N public photos, which are in random order, so every Nc ≥ N holds them.
    run = partial(work.map, "Estimating the forger's fingerprint")
    found = attack.estimates(cast.public, counts, attack=plan.forger.attack, rng=plan.seed, run=run)
    estimates = {f"estimate {count}": each for count, each in zip(counts, found, strict=True)}
    return {"fingerprint": test.fingerprint, "threshold": np.array(threshold), "passing": passing} | estimates


@dataclass(frozen=True, eq=False)
class _Setups:
    """The setups on one cast. Each method has a camera for each (Nc, private photos); each N, an estimate."""

    run: _Run
    cast: Cast
    cells: Sequence[Mapping[tuple[int, int], cameras.Camera]]
    test: AttributionTest
    estimates: Mapping[int, np.ndarray]

    def tried(self, batch: tuple[Sequence[int], list[int]]) -> Arrays:
        """Try the photos of these numbers: genuine ones for N = 0, and otherwise forged at each N."""
        questions = self._questions(*batch)
        return _part(self._tables(cells, questions) for cells in self.cells)

    def _tables(
        self, cells: Mapping[tuple[int, int], cameras.Camera], questions: list[Question]
    ) -> tuple[np.ndarray, ...]:
        plan, tables = self.run.plan, []
        height, width = self.cast.shape
        for (candidates, private), camera in cells.items():
            # Setup a and figure 1 use one of setup b's cameras, and share its examinations.
            is_first = (candidates, private) == (plan.candidates[0], plan.private[-1])
            usual = {each for each in questions if plan.in_setup_b(candidates, each.photo, each.stolen)}
            fixed = {each for each in questions if is_first and plan.is_fixed(each.photo, each.stolen)}
            asked = [each for each in questions if each in usual or each in fixed]
            trials = dict(zip(asked, run_trials(camera, asked, pfa=plan.verdict_pfa), strict=True))
            cell = {"width": width, "height": height, "candidates": candidates, "private": private}
            tables.append(
                tabulate((trials[each] for each in asked if each in usual), self.run.statistics, **cell)
            )
            if is_first:
                drawn = self._setup_a(camera, [trials[each] for each in asked if each in fixed])
        table = np.concatenate(tables)
        if plan.published_only:
            examined = ~np.isin(table["outcome"], NOT_FORGED)
            table["outcome"][examined], table["echo"][examined] = "scored", nan
        return table, *drawn

    def _questions(self, numbers: Sequence[int], stolen: list[int]) -> list[Question]:
        if stolen == [0]:
            return [Question(GENUINE, number, self.cast.genuine[number]) for number in numbers]
        photos, forger = {number: self.cast.foreign[number] for number in numbers}, self.run.plan.forger
        estimates = {count: self.estimates[count] for count in stolen}
        return list(forgeries(forger.attack.name, forger, photos, estimates, self.test))

    def _setup_a(self, camera: cameras.Camera, trials: list[Trial]) -> tuple[np.ndarray, np.ndarray]:
        """Setup a's rates and figure 1's points. As in the paper, no photo is set aside for them."""
        plan, (roles, numbers) = self.run.plan, cameras.enrolled(camera)
        triangles = {
            question: triangle(points.predicted, points.correlation, roles == "private", roles == "public")
            for question, result in trials
            if result and (points := result.triangle)
        }
        examples = [points for question, points in triangles.items() if question.stolen == plan.example]
        shown = examples and any(question.photo == 0 for question, _ in trials)
        figure, rates = _figure_1(examples[0], numbers, plan.example) if shown else [], []
        if triangles and plan.name != "figure-1":
            k, (height, width) = min(plan.k, np.sum(roles == "public")), self.cast.shape
            shares = fixed_photo_rates(
                list(triangles.values()), k=k, draws=plan.draws, pfa=plan.draws_pfa, rng=plan.seed
            )
            for question, both in zip(triangles, shares, strict=True):
                rates.append((width, height, 0, question.stolen, question.photo, *both))
        return np.array(rates, FIXED), np.array(figure, POINT)


def _figure_1(points: Triangle, numbers: np.ndarray, stolen: int) -> list[tuple[Any, ...]]:
    groups = {
        "private": points.private,
        "stolen": points.public & (numbers < stolen),
        "unused": points.public & (stolen <= numbers) & (numbers < 3 * stolen),
    }
    line = points.line.slope * points.predicted + points.line.intercept
    rows = np.column_stack((points.predicted, points.correlation, line, points.z))
    return [(role, *row) for role, mask in groups.items() for row in rows[mask]]


def _notes(result: Experiment, source: Source) -> Iterator[str]:
    """What a reader must know before trusting the numbers."""
    if isinstance(source, Tiles):
        yield "Tiles share scenes and exposures, so the intervals are optimistic."
    fewest = min((row.genuine for row in result.setup_b), default=None)
    if fewest is not None and fewest * result.plan.roc_pfa < 3:
        yield (
            f"Only {fewest} genuine photos set the ROC cut at {result.plan.roc_pfa:g}, so Pd is rough. "
            "Use more photos, or tiles."
        )
    if any(row.left_out for row in result.setup_b):
        yield "Photos that pass attribution unplanted, or at no strength, make no forgery and are left out."
    if result.plan.fixed and not len(result.points):
        yield "No forgery passed attribution for figure 1. Use more candidates or a larger region."
    if (folders := folders_of(source)) is not None:
        if result.plan.split == "time" and not folders.timed:
            yield "Some photos have no EXIF time, so the split follows the order of the file names."
        yield from (problem.message for problem in folders.problems)
