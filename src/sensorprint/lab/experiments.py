"""Run the experiments of Barni, Santoyo García and Tondi 2018 on the product's own statistics."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint.geometry.placement import Size
from sensorprint.lab import records, results
from sensorprint.lab.cameras import ALONE, is_large
from sensorprint.lab.plan import Name, Plan, folders_of, make_plan
from sensorprint.lab.results import Experiment
from sensorprint.lab.setups import run_camera
from sensorprint.lab.sources import Cast, Simulator, Source, Tiles
from sensorprint.lab.steps import Arrays, Steps
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress


def experiment(
    name: Name = "paper",
    source: Source | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    quick: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Experiment:
    """Run a named experiment on `source`, by default the simulator. `options` are the fields of `Plan`.

    paper: figure-1, setup-a and setup-b in one run. limits: setup b over Nc, N/Nc, region and private photos.

    With an `output` folder, cameras are kept on disk, the results are written as JSON and CSV, and the same
    call resumes a run that was stopped. Without, all is held in memory. The numbers depend on neither
    that nor the executor. `quick` shrinks regions and counts to a run of seconds.
    """
    source = source or Simulator()
    plan = make_plan(name, source, quick=quick, **options)
    folder = None if output is None else Path(output)
    for size in plan.sizes:
        source.cameras(size)
    if (folders := folders_of(source)) is not None:
        # Too few photos must be refused before the folder is tied to this plan.
        folders.roles(plan.counts(source), plan.split, np.random.default_rng(0))
    with records.claim(folder, plan, source) as scratch:
        parts = [
            part
            for size in plan.sizes
            for part in _cameras(plan, source, size, scratch, Work.of(executor, progress))
        ]
        trials, fixed = (np.concatenate([part[key] for part in parts]) for key in ("trials", "fixed"))
        points = next((part["points"] for part in parts if len(part["points"])), parts[0]["points"])
        tables = results.setup_a(plan, fixed), results.setup_b(plan, trials)
        result = Experiment(plan, source.label, source.record(), *tables, (), trials, fixed, points)
        result = replace(result, notes=tuple(_notes(result, source)))
        if folder is not None:
            records.write_results(result, folder)
    return result


def _cameras(plan: Plan, source: Source, size: Size, scratch: Path | None, work: Work) -> list[Arrays]:
    """The results of each camera of one size. Many cameras share the workers; a single one has them all."""
    count, prefix, finished = source.cameras(size), "{}x{}".format(*size), Steps.at(scratch)
    names = [f"{prefix}-{number}" for number in range(count)]
    parts = [finished.recall(name) for name in names]
    waiting = [number for number, part in enumerate(parts) if part is None]

    def tell(stage: str, done: int, total: int) -> None:
        work.progress("{}×{}: {}".format(*size, stage), done, total)

    def clear(number: int) -> None:
        if scratch is not None:
            shutil.rmtree(scratch / names[number], ignore_errors=True)

    if waiting:
        casts = source.casts(size, plan.counts(source), split=plan.split, seed=plan.seed)
        jobs = (
            (cast, scratch / names[number] if scratch and (count == 1 or is_large(cast)) else None)
            for number, cast in enumerate(casts)
            if number in waiting
        )
        if count > 1:
            fresh = work.executor.map(partial(_run, plan, ALONE), jobs)
        else:
            fresh = map(partial(_run, plan, Work(work.executor, tell)), jobs)
        for part, number in zip(fresh, waiting, strict=True):
            part["trials"]["camera"] = part["fixed"]["camera"] = number
            parts[number] = finished.keep(names[number], part)
            clear(number)
            tell("Cameras", number + 1, count)
    for number in range(count):
        clear(number)
    return [part for part in parts if part is not None]


def _run(plan: Plan, work: Work, job: tuple[Cast, Path | None]) -> Arrays:
    cast, folder = job
    return run_camera(plan, cast, Steps.at(folder), work)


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
