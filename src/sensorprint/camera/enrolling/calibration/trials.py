"""Forge a few of the camera's own photos on trial, to learn what a forgery would show."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint import attack, noise
from sensorprint.camera.arrays import stored_planes
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.calibration.pooling import Some
from sensorprint.camera.enrolling.preparing import Basis
from sensorprint.camera.originals import read_region
from sensorprint.detect.description import Denoised, sketch_light
from sensorprint.detect.extent.gauge import TRIAL_QUALITIES
from sensorprint.detect.extent.pools import pooled_in_role
from sensorprint.detect.grid import Grid
from sensorprint.detect.panel import Panel
from sensorprint.noise.blocks import Means
from sensorprint.noise.cells import Cells
from sensorprint.runtime.executor import Item, Work
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.packing import json_array, json_value
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob, DamageError, Shelf

TRIAL_STOLEN = (32, 16, 8, 4)
"""Each count of stolen photos is planted in a private photo of its own, and saved at each quality."""
# The planted noise has at most this share of one photo's, or else this strength.
TRIAL_NOISE, TRIAL_ALPHA = 0.5, 1.5
TRIAL_PRODUCTS = "trial products"
_MANY_PUBLIC = 4 * sum(TRIAL_STOLEN)
_ARRAYS = (SCORE, "residual", "light")


class Forged(NamedTuple):
    """A trial forgery on the shelf. Its `key` stands for all that it was made from.

    `arrays` holds its packed noise score, which has the `score_steps`; its int8 residual; and its light.
    """

    key: str
    quality: int
    score_steps: tuple[float, ...]
    arrays: Mapping[str, Blob]

    def label(self, array: str) -> str:
        return f"{array} of a trial forgery"

    def array(self, shelf: Shelf, name: str) -> np.ndarray:
        return shelf.get(self.arrays[name], self.label(name))


class _Plan(NamedTuple):
    host: Entry
    stolen: Some

    def key(self, quality: int) -> str:
        return digest(self.host.sha256, [entry.sha256 for entry in self.stolen.entries], quality)


def forge_trials(
    basis: Basis, entries: Sequence[Entry], panel: Panel, known: Mapping[str, Forged], work: Work
) -> list[Forged]:
    """All the trials. Those that are `known` by their key are not made again."""
    plans = list(_plans(entries, panel))
    new = [plan for plan in plans if plan.key(TRIAL_QUALITIES[0]) not in known]
    # An addition seldom changes more than one plan. The other cores then take some of its qualities.
    parts = min(max(work.workers // max(len(new), 1), 1), len(TRIAL_QUALITIES))
    jobs = [(plan, TRIAL_QUALITIES[part::parts]) for plan in new for part in range(parts)]
    found = work.map("Making trial forgeries", partial(_forge, basis), jobs)
    made = {each.key: each for some in found for each in some}
    return [{**known, **made}[plan.key(quality)] for plan in plans for quality in TRIAL_QUALITIES]


def hosts_among(private: Sequence[Item]) -> list[Item]:
    """For each count of stolen photos its host, among private photos in the order of their SHA-256."""
    return [private[-1 - number % len(private)] for number in range(len(TRIAL_STOLEN)) if private]


def _plans(entries: Sequence[Entry], panel: Panel) -> Iterator[_Plan]:
    public, private = pooled_in_role(panel, "public"), pooled_in_role(panel, "private")
    for number, host in enumerate(hosts_among(private) if public else ()):
        first = sum(TRIAL_STOLEN[:number])
        # With room for it, a run starts at a fixed digest. A further photo then seldom changes a trial.
        if len(public) >= _MANY_PUBLIC:
            start = f"{256 * first // sum(TRIAL_STOLEN):02x}"
            first = bisect_left(public, start, key=lambda index: entries[index].sha256)
        stolen = np.roll(public, -first)[: TRIAL_STOLEN[number]].tolist()
        yield _Plan(entries[host], Some.of(entries, panel, stolen, panel.sketches.trace_steps[:, 0]))


def _forge(basis: Basis, job: tuple[_Plan, Sequence[int]]) -> list[Forged]:
    """Plant some photos' traces in a host. Mirrored, one of the camera's photos lacks its fingerprint."""
    plan, qualities = job
    alpha = min(TRIAL_ALPHA, TRIAL_NOISE * len(plan.stolen.entries) ** 0.5)
    grey = np.rint(noise.pixel_luminance(read_region(basis.shelf, basis.geometry, plan.host))[:, ::-1])
    grey = attack.plant(grey, _estimate(basis, plan.stolen), alpha)
    return [_saved(basis, plan, grey, quality) for quality in qualities]


def _saved(basis: Basis, plan: _Plan, planted: np.ndarray, quality: int) -> Forged:
    photo = Denoised.of(
        attack.saved(planted, None if quality == 100 else quality), basis.channels, traced=False
    )
    score, cut = photo.score(), photo.cut
    blobs = map(basis.keep, (score.rows, noise.quantise(cut.residual)[0], sketch_light(Means(cut.luminance))))
    return Forged(plan.key(quality), quality, score.unit_steps, dict(zip(_ARRAYS, blobs, strict=True)))


def _estimate(basis: Basis, stolen: Some) -> np.ndarray:
    """Eq. 1 in brightness alone, with each cell's mean light for I."""
    cells = Cells(basis.geometry.shape)
    planes = stored_planes(basis.shelf, stolen.entries, basis.geometry, basis.channels)
    squares = np.sum([Grid(cells.region).spread_out(light, cells) ** 2 for light in stolen.light], axis=0)
    estimate = np.zeros(cells.region, np.float32)
    for index, step in enumerate(stolen.steps):
        weights = step / basis.channels**0.5 / (squares + len(stolen.steps))
        cells.add(estimate, planes.plane(index, 1).reshape(cells.region), weights)
    return estimate


def trial_arrays(shelf: Shelf, trials: Sequence[Forged], products: np.ndarray) -> dict[str, Blob]:
    """The trials, and their products with the enrolled photos, as a camera keeps them."""
    listed = [(each.key, each.quality, each.score_steps) for each in trials]
    own = {f"trial {n} {name}": blob for n, each in enumerate(trials) for name, blob in each.arrays.items()}
    return own | {"trials": shelf.put(json_array(listed)), TRIAL_PRODUCTS: shelf.put(products)}


def read_trials(camera: Camera) -> list[Forged]:
    """The inverse of `trial_arrays`; none if the camera has not kept them. Raises `DamageError`."""
    arrays = camera.index.arrays
    trials = [
        Forged(key, quality, tuple(steps), {name: arrays[f"trial {n} {name}"] for name in _ARRAYS})
        for n, (key, quality, steps) in enumerate(
            json_value(camera.array("trials")) if "trials" in arrays else ()
        )
    ]
    if any(camera.shelf.fault(blob, thorough=True) for each in trials for blob in each.arrays.values()):
        raise DamageError(f"A trial forgery of the camera {camera.name} is damaged.")
    return trials
