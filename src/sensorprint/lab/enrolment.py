"""A camera enrolled for an experiment: the product's statistics, without the camera folder around them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sensorprint.attribution import scores as attribution
from sensorprint.detect import description, verdict
from sensorprint.detect.calibration import Calibration, calibrate
from sensorprint.detect.description import Probe
from sensorprint.detect.panel import Panel, choose_stand_ins
from sensorprint.detect.results import Finding, Role, Triangle
from sensorprint.executor import Executor, Progress, no_progress
from sensorprint.lab.aim import AttributionTest
from sensorprint.lab.scratch import Arrays, Held, InTurn, Scratch, load
from sensorprint.lab.sources import Cast, Photos
from sensorprint.noise import Filtered, FingerprintSums

BLOCK_BYTES = 2**27
"""Enrolled photos are stored, and read back, in blocks of about this size."""
BATCH_BYTES = 2**29
"""A worker holds about this much of questioned photos, and multiplies them with each block in one go."""


def photos_within(limit: int, cast: Cast, planes: int) -> int:
    """How many photos of so many 8-bit planes fit in `limit` bytes; from 1 to 256."""
    return int(np.clip(limit // (planes * cast.shape[0] * cast.shape[1]), 1, 256))


@dataclass(frozen=True, eq=False)
class Bench:
    """The enrolment as it would be with only some of its photos: those at `columns` of the whole panel."""

    panel: Panel
    calibration: Calibration | None
    columns: np.ndarray
    pixels_of: Callable[[int], np.ndarray] = field(repr=False)

    def triangle(self, probe: Probe, products: np.ndarray) -> Triangle:
        """The published test. `products` is the probe's row of `Enrolment.products`."""
        return verdict.triangle(self.panel, probe, products[self.columns])

    def judge(
        self, probe: Probe, products: np.ndarray, pixels: np.ndarray | Callable[[], np.ndarray], *, pfa: float
    ) -> Finding:
        """The verdict of `examine`, without the Monte Carlo p-values of V and L."""
        if self.calibration is None:
            raise ValueError("This camera was enrolled for the published test only.")
        own = products[self.columns]
        return verdict.judge(
            self.panel,
            self.calibration,
            probe,
            own,
            pfa=pfa,
            pixels=pixels,
            pixels_of=self.pixels_of,
            quick=True,
        )


@dataclass(frozen=True, eq=False)
class Enrolment:
    """All that is needed to examine photos against a `Cast`. It pickles; its blocks may be scratch files.

    The panel holds the reference, private and public photos, in that order. `stand_ins` holds the
    stand-ins' "traits" and "products", and is None in an enrolment for the published test only.
    """

    cast: Cast
    test: AttributionTest
    panel: Panel
    blocks: tuple[Held, ...] = field(repr=False)
    stand_ins: Arrays | None = field(repr=False)

    @property
    def planes(self) -> int:
        """The planes kept of each photo."""
        return 1 if self.stand_ins is None else 1 + self.cast.channels

    def question(self, pixels: np.ndarray) -> Probe:
        """A questioned photo's region, ready for `products`."""
        probe = description.question(pixels, self.test.fingerprint, channels=self.cast.channels)
        return replace(probe, planes=probe.planes[:1].copy()) if self.stand_ins is None else probe

    def products(self, probes: Sequence[Probe]) -> np.ndarray:
        """Probes × enrolled photos × planes."""
        return _products(np.stack([probe.planes for probe in probes]), self.blocks)

    def bench(self, *, private: int | None = None, public: int | None = None) -> Bench:
        """Calibrate on the first so many private and public photos; by default on all."""
        roles = np.array(self.panel.roles)
        limits = {"reference": None, "private": private, "public": public}
        columns = np.concatenate([np.flatnonzero(roles == role)[:limit] for role, limit in limits.items()])
        panel, calibration = self.panel.take(columns), None
        pixels_of = partial(_pixels_of, self.cast, panel.names)
        if self.stand_ins is not None:
            chosen = choose_stand_ins(panel.roles)
            traits, products = (self.stand_ins[key][: len(chosen)] for key in ("traits", "products"))
            calibration = calibrate(panel, chosen, traits, products[:, columns], pixels_of=pixels_of)
        return Bench(panel, calibration, columns, pixels_of)

    def examine(self, photos: Photos, *, pfa: float = 0.001, bench: Bench | None = None) -> list[Finding]:
        """The verdict on each photo's region. Pass a `bench` to calibrate only once for many calls."""
        bench, findings = bench or self.bench(), []
        step = photos_within(BATCH_BYTES // 2, self.cast, self.planes + self.cast.channels)
        for start in range(0, len(photos), step):
            batch = list(photos[start : start + step])
            probes = [self.question(pixels) for pixels in batch]
            rows = zip(probes, self.products(probes), batch, strict=True)
            findings += [bench.judge(*row, pfa=pfa) for row in rows]
        return findings


def enrol(
    cast: Cast,
    *,
    published_only: bool = False,
    scratch: Scratch | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Enrolment:
    """Enrol a cast, in memory or in `scratch`, where finished steps are also found again.

    The threshold on ρ comes from the cast's threshold photos or, if it has none, from its private and
    public ones, as `enroll` has it. `published_only` keeps only what L and V need.
    """
    scratch, executor = scratch or Scratch(), executor or InTurn()
    known = scratch.recall("fingerprint") or scratch.keep(
        "fingerprint", _attribution(cast, executor, progress)
    )
    test = AttributionTest(known["fingerprint"], float(known["threshold"]))
    enrolled: tuple[Role, ...] = (
        ("private", "public") if published_only else ("reference", "private", "public")
    )
    roles = tuple(role for role in enrolled for _ in range(len(getattr(cast, role))))
    names = tuple(f"{role}-{index}" for role in enrolled for index in range(len(getattr(cast, role))))
    stands_in = np.zeros(len(roles), bool)
    stands_in[choose_stand_ins(roles)] = not published_only
    planes = 1 if published_only else 1 + cast.channels
    step, offset = photos_within(BLOCK_BYTES, cast, planes), 0
    jobs: list[_Block] = []
    for role in enrolled:
        photos = getattr(cast, role)
        for start in range(0, len(photos), step):
            batch = photos[start : start + step]
            flags = stands_in[offset + start : offset + start + len(batch)]
            jobs.append(_Block(batch, flags, test.fingerprint, cast.channels, planes, scratch, len(jobs)))
        offset += len(photos)
    parts = []
    for part in scratch.map("block", _describe, jobs, executor):
        parts.append(part)
        progress("Enrolling", sum(len(part["sketches"]) for part in parts), len(roles))
    sketches, summaries = (np.concatenate([part[key] for part in parts]) for key in ("sketches", "summaries"))
    panel = Panel(names, roles, sketches, summaries, cast.shape, cast.channels)

    def held(kind: str, index: int) -> Held:
        return parts[index][kind] if scratch.folder is None else scratch.folder / f"{kind}-{index}.npy"

    blocks = tuple(held("planes", index) for index in range(len(parts)))
    if published_only:
        return Enrolment(cast, test, panel, blocks, None)
    probes = [held("probes", index) for index, part in enumerate(parts) if "traits" in part]
    step = BATCH_BYTES // BLOCK_BYTES
    batches = [(probes[start : start + step], blocks) for start in range(0, len(probes), step)]
    products = []
    for part in scratch.map("stand-ins", _score_stand_ins, batches, executor):
        products.append(part["products"])
        progress("Scoring the stand-ins", sum(map(len, products)), int(stands_in.sum()))
    traits = np.concatenate([part["traits"] for part in parts if "traits" in part])
    return Enrolment(cast, test, panel, blocks, {"traits": traits, "products": np.concatenate(products)})


def rhos(test: AttributionTest, photos: Photos, executor: Executor) -> np.ndarray:
    """ρ of each photo."""
    jobs = ((test, photos[start : start + 16]) for start in range(0, len(photos), 16))
    return np.array([rho for part in executor.map(_rhos, jobs) for rho in part])


def _rhos(job: tuple[AttributionTest, Photos]) -> list[float]:
    return [job[0].rho(pixels) for pixels in job[1]]


def _attribution(cast: Cast, executor: Executor, progress: Progress) -> Arrays:
    sums = FingerprintSums()
    for filtered in executor.map(_filtered, (cast.reference[i : i + 1] for i in range(len(cast.reference)))):
        sums.add_photo(filtered)
        progress("Estimating the fingerprint", sums.count, len(cast.reference))
    test = AttributionTest(sums.cleaned(), None)
    groups = [cast.threshold] if len(cast.threshold) else [cast.private, cast.public]
    threshold = attribution.rho_threshold(np.concatenate([rhos(test, group, executor) for group in groups]))
    return {"fingerprint": test.fingerprint, "threshold": np.array(threshold)}


def _filtered(photos: Photos) -> Filtered:
    return Filtered.of(photos[0])


@dataclass(frozen=True, eq=False)
class _Block:
    photos: Photos
    stands_in: np.ndarray
    fingerprint: np.ndarray
    channels: int
    planes: int
    scratch: Scratch
    index: int


def _describe(job: _Block) -> Arrays:
    lists: dict[str, list[np.ndarray]] = {
        key: [] for key in ("planes", "sketches", "summaries", "probes", "traits")
    }
    for pixels, stands_in in zip(job.photos, job.stands_in, strict=True):
        described = description.describe(pixels, channels=job.channels)
        lists["planes"].append(described.planes[: job.planes])
        lists["sketches"].append(described.sketch)
        lists["summaries"].append(description.summarise(pixels, described, job.fingerprint))
        if stands_in:
            planes, traits = description.as_probe(pixels, described)
            lists["probes"].append(planes)
            lists["traits"].append(traits)
    arrays = {key: np.stack(values) for key, values in lists.items() if values}
    if job.scratch.folder is not None:
        for kind in {"planes", "probes"} & arrays.keys():
            job.scratch.hold(f"{kind}-{job.index}", arrays.pop(kind))
    return arrays


def _products(planes: np.ndarray, blocks: Sequence[Held]) -> np.ndarray:
    return np.concatenate([description.products(planes, load(block)) for block in blocks], axis=1)


def _score_stand_ins(job: tuple[Sequence[Held], Sequence[Held]]) -> Arrays:
    return {"products": _products(np.concatenate([load(probes) for probes in job[0]]), job[1])}


def _pixels_of(cast: Cast, names: tuple[str, ...], index: int) -> np.ndarray:
    role, place = names[index].split("-")
    return getattr(cast, role)[int(place)]
