"""One camera's trials: enrol it, forge at every N, and score the forged and the genuine photos."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import inf, nan

import numpy as np

from sensorprint import attack
from sensorprint.detect.results import Triangle
from sensorprint.executor import Executor, Progress
from sensorprint.lab.draws import FIXED, fixed_photo_rates
from sensorprint.lab.enrolment import BATCH_BYTES, Bench, Enrolment, enrol, photos_within, rhos
from sensorprint.lab.plan import Plan
from sensorprint.lab.scratch import Arrays, Held, Scratch, load
from sensorprint.lab.sources import Cast, Photos
from sensorprint.lab.statistics import PUBLISHED

TRIAL = np.dtype(
    [
        *((name, "i4") for name in ("width", "height", "camera", "candidates", "private", "stolen", "photo")),
        *((name, "f8") for name in ("alpha", "psnr", "rho", *PUBLISHED, "echo")),
        ("outcome", "U16"),
    ]
)
"""One questioned photo against one Nc and count of private photos. `stolen` is 0 for a genuine photo.

`echo` is the echo test's p-value, which decides. `outcome` is the verdict; "scored" where only L and V
were asked for; or one of `NOT_FORGED`. A number that was not computed is NaN.
"""
NOT_FORGED = ("cannot_pass", "passes_unplanted")
POINT = np.dtype([("role", "U8"), ("predicted", "f8"), ("correlation", "f8"), ("line", "f8"), ("z", "f8")])
"""One enrolled photo in figure 1. Its role is private, stolen or unused."""


@dataclass(frozen=True, eq=False)
class _Batch:
    """Questioned photos and their `numbers`: genuine ones, or, given `estimates` by N, ones to forge."""

    plan: Plan
    enrolment: Enrolment
    benches: dict[tuple[int, int], Bench]
    photos: list[Photos]
    numbers: list[int]
    estimates: dict[int, Held] = field(default_factory=dict)


@dataclass(frozen=True)
class _Questioned:
    stolen: int
    number: int
    pixels: Callable[[], np.ndarray]
    alpha: float = nan
    psnr: float = nan
    rho: float = nan


def run_camera(plan: Plan, cast: Cast, scratch: Scratch, executor: Executor, progress: Progress) -> Arrays:
    """The "trials" of setup b, the "fixed" photos' rates of setup a, and the "points" of figure 1."""
    enrolment = enrol(
        cast, published_only=plan.published_only, scratch=scratch, executor=executor, progress=progress
    )
    if not enrolment.test.fingerprint.any():
        # A region that is saturated or black in every reference photo is no camera.
        return {"trials": np.zeros(0, TRIAL), "fixed": np.zeros(0, FIXED), "points": np.zeros(0, POINT)}
    benches = {
        (public, private): enrolment.bench(public=public, private=private)
        for public in plan.candidates
        for private in plan.private
    }
    usual = sorted({count for public in plan.candidates for count in plan.stolen_of(public)})
    estimates = _estimates(plan, cast, sorted({*usual, *plan.curve}), scratch, executor, progress)
    known = scratch.recall("genuine") or scratch.keep(
        "genuine", {"rho": rhos(enrolment.test, cast.genuine, executor)}
    )
    # A blank region has ρ = 0 and cannot be tested, even where a weak fingerprint puts the threshold below 0.
    passes = (known["rho"] >= float(enrolment.test.threshold or 0)) & (known["rho"] != 0)
    passing = np.flatnonzero(passes)[: plan.genuine].tolist()
    at_once, batches = photos_within(BATCH_BYTES, cast, enrolment.planes), []
    for photos, numbers, counts in (
        (cast.genuine, passing, []),
        (cast.foreign, list(range(plan.fixed)), list(estimates)),
        (cast.foreign, list(range(plan.fixed, plan.forged)), usual),
    ):
        step, held = max(1, at_once // max(1, len(counts))), {count: estimates[count] for count in counts}
        for start in range(0, len(numbers), step):
            chosen = numbers[start : start + step]
            batches.append(
                _Batch(plan, enrolment, benches, [photos[i : i + 1] for i in chosen], chosen, held)
            )
    parts, done = [], np.cumsum([len(batch.numbers) * max(1, len(batch.estimates)) for batch in batches])
    for count, part in zip(done, scratch.map("trials", _score, batches, executor), strict=True):
        parts.append(part)
        progress("Forging and examining", int(count), int(done[-1]))
    result = {key: np.concatenate([part[key] for part in parts]) for key in ("trials", "fixed", "points")}
    genuine = result["trials"]["stolen"] == 0
    result["trials"]["rho"][genuine] = known["rho"][result["trials"]["photo"][genuine]]
    return result


def _estimates(
    plan: Plan, cast: Cast, counts: list[int], scratch: Scratch, executor: Executor, progress: Progress
) -> dict[int, Held]:
    """The forger steals the first N public photos, which are in random order, so every Nc ≥ N holds them."""
    kept = {count: path for count in counts if (path := scratch.held(f"estimate-{count}"))}
    if len(kept) == len(counts):
        return dict(kept)
    found = attack.estimates(
        cast.public, counts, attack=plan.forger.attack, rng=plan.seed, executor=executor, progress=progress
    )
    return {
        count: scratch.hold(f"estimate-{count}", values) for count, values in zip(counts, found, strict=True)
    }


def _questioned(batch: _Batch) -> Iterator[tuple[_Questioned, np.ndarray | str]]:
    """Each questioned photo with its pixels, or with the reason why it could not be forged."""
    if not batch.estimates:
        for number, lazy in zip(batch.numbers, batch.photos, strict=True):
            yield _Questioned(0, number, partial(_only, lazy)), lazy[0]
        return
    forger, counts = batch.plan.forger, list(batch.estimates)
    estimates = [load(held) for held in batch.estimates.values()]
    originals = [photo[0] for photo in batch.photos]
    for photo, index, found in forger.forge(originals, estimates, batch.enrolment.test):
        again = partial(forger.again, originals[photo], estimates[index], found.alpha if found else 0)
        if found is None or found.alpha == 0:
            yield _Questioned(counts[index], batch.numbers[photo], again), NOT_FORGED[found is not None]
        else:
            psnr = attack.psnr(originals[photo], found.pixels)
            rho = found.score if forger.aim == "rho" else batch.enrolment.test.rho(found.pixels)
            measures = (found.alpha, psnr if psnr < inf else nan, rho)
            yield _Questioned(counts[index], batch.numbers[photo], again, *measures), found.pixels


def _only(photos: Photos) -> np.ndarray:
    return photos[0]


def _score(batch: _Batch) -> Arrays:
    plan, (height, width) = batch.plan, batch.enrolment.cast.shape
    rows, tested, probes, fixed, points = [], [], [], [], np.zeros(0, POINT)

    def cells(photo: _Questioned) -> list[tuple[int, int]]:
        wanted = photo.number < plan.forged
        return [
            cell
            for cell in batch.benches
            if (plan.forged and not photo.stolen) or (wanted and photo.stolen in plan.stolen_of(cell[0]))
        ]

    def add(photo: _Questioned, cell: tuple[int, int], values: list[float], outcome: str) -> None:
        place = (width, height, 0, *cell, photo.stolen, photo.number)
        rows.append((*place, photo.alpha, photo.psnr, photo.rho, *values, outcome))

    for photo, pixels in _questioned(batch):
        if isinstance(pixels, str):
            for cell in cells(photo):
                add(photo, cell, [nan] * (len(PUBLISHED) + 1), pixels)
        else:
            tested.append(photo)
            probes.append(batch.enrolment.question(pixels))
    all_products = list(batch.enrolment.products(probes)) if probes else []
    for photo, probe, products in zip(tested, probes, all_products, strict=True):
        for cell in cells(photo):
            bench, echo, outcome = batch.benches[cell], nan, "scored"
            if not plan.published_only:
                finding = bench.judge(probe, products, photo.pixels, pfa=plan.verdict_pfa)
                decided = finding.pooled if finding.verdict != "inconclusive" else None
                echo, outcome = decided.p_value if decided else 1.0, finding.verdict
            triangle = bench.triangle(probe, products)
            add(
                photo,
                cell,
                [float(statistic.of(triangle)) for statistic in PUBLISHED.values()] + [echo],
                outcome,
            )
        if plan.fixed and (not photo.stolen or (photo.number < plan.fixed and photo.stolen in plan.curve)):
            triangle = batch.benches[plan.candidates[0], plan.private[-1]].triangle(probe, products)
            fixed.append((photo, triangle))
            if photo.stolen == plan.example and not len(points):
                points = _points(triangle, photo.stolen)
    rates = np.zeros(len(fixed) if plan.name != "figure-1" else 0, FIXED)
    if len(rates):
        triangles = [triangle for _, triangle in fixed]
        shares = fixed_photo_rates(triangles, k=plan.k, draws=plan.draws, pfa=plan.draws_pfa, rng=plan.seed)
        rates[:] = [
            (width, height, 0, p.stolen, p.number, *row) for (p, _), row in zip(fixed, shares, strict=True)
        ]
    first = bool(batch.estimates) and batch.numbers[0] == 0
    return {"trials": np.array(rows, TRIAL), "fixed": rates, "points": points if first else points[:0]}


def _points(triangle: Triangle, stolen: int) -> np.ndarray:
    public = np.flatnonzero(triangle.public)
    groups = {
        "private": np.flatnonzero(triangle.private),
        "stolen": public[:stolen],
        "unused": public[stolen : 3 * stolen],
    }
    line = triangle.line.slope * triangle.predicted + triangle.line.intercept
    columns = (triangle.predicted, triangle.correlation, line, triangle.z)
    return np.array(
        [(role, *(c[i] for c in columns)) for role, group in groups.items() for i in group], POINT
    )
