"""Forge a few of the camera's own photos on trial, to learn what a forgery would show."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint import attack
from sensorprint.camera.camera import Camera, Reader
from sensorprint.detect.extent.baseline import TRIAL_QUALITIES
from sensorprint.detect.records.description import packed_score
from sensorprint.detect.records.enrolled import Enrolled
from sensorprint.detect.records.observation import sketch_light
from sensorprint.noise.cells import Cells, Grid, Means
from sensorprint.noise.denoising import Denoised
from sensorprint.noise.packing import quantise
from sensorprint.noise.planes import pixel_luminance
from sensorprint.runtime.executor import Work
from sensorprint.store.encoding import digest, json_array, json_value
from sensorprint.store.index import Entry
from sensorprint.store.layout import SCORE, Blob
from sensorprint.store.storage import DamageError, Storage, intact, put_all

TRIAL_STOLEN = (32, 16, 8, 4)
"""Each count of stolen photos is planted in a private photo of its own, and saved at each quality."""
# The planted noise has at most this share of one photo's, or else this strength.
TRIAL_NOISE, TRIAL_ALPHA = 0.5, 1.5
_MANY_PUBLIC = 4 * sum(TRIAL_STOLEN)
_ARRAYS = (SCORE, "residual", "light")


class Trial(NamedTuple):
    """A trial forgery as it is stored. Its `key` stands for all that it was made from.

    `arrays` holds its packed noise score, which has the `score_steps`; its int8 residual; and its light.
    """

    key: str
    quality: int
    score_steps: tuple[float, ...]
    arrays: Mapping[str, Blob]

    def label(self, array: str) -> str:
        return f"{array} of a trial forgery"

    def array(self, storage: Storage, name: str) -> np.ndarray:
        return storage.get(self.arrays[name], self.label(name))


class _Plan(NamedTuple):
    """A host; and the stolen photos, with the `light` of their sketches and the `steps` of their traces."""

    host: Entry
    stolen: list[Entry]
    light: np.ndarray
    steps: np.ndarray

    def key(self, quality: int) -> str:
        return digest(self.host.sha256, [entry.sha256 for entry in self.stolen], quality)


def forge_trials(
    reader: Reader, entries: Sequence[Entry], enrolled: Enrolled, known: Mapping[str, Trial], work: Work
) -> list[Trial]:
    """All the trials. Those that are `known` by their key are not made again."""
    plans = list(_plans(entries, enrolled))
    new = [plan for plan in plans if plan.key(TRIAL_QUALITIES[0]) not in known]
    made = {
        each.key: each
        for some in work.map("Making trial forgeries", partial(_forge, reader), new)
        for each in some
    }
    return [{**known, **made}[plan.key(quality)] for plan in plans for quality in TRIAL_QUALITIES]


def _plans(entries: Sequence[Entry], enrolled: Enrolled) -> Iterator[_Plan]:
    public, private, sketches = enrolled.trusted("public"), enrolled.trusted("private"), enrolled.sketches
    for number, count in enumerate(TRIAL_STOLEN if public and private else ()):
        host, first = entries[private[-1 - number % len(private)]], sum(TRIAL_STOLEN[:number])
        # With room for it, a run starts at a fixed digest. A further photo then seldom changes a trial.
        if len(public) >= _MANY_PUBLIC:
            start = f"{256 * first // sum(TRIAL_STOLEN):02x}"
            first = bisect_left(public, start, key=lambda index: entries[index].sha256)
        stolen = np.roll(public, -first)[:count].tolist()
        yield _Plan(
            host, [entries[n] for n in stolen], sketches.light[stolen], sketches.trace_steps[stolen, 0]
        )


def _forge(reader: Reader, plan: _Plan) -> list[Trial]:
    """Plant some photos' traces in a host. Mirrored, one of the camera's photos lacks its fingerprint."""
    alpha = min(TRIAL_ALPHA, TRIAL_NOISE * len(plan.stolen) ** 0.5)
    grey = np.rint(pixel_luminance(reader.region(plan.host))[:, ::-1])
    grey = attack.plant(grey, _estimate(reader, plan), alpha)
    return [_saved(reader, plan, grey, quality) for quality in TRIAL_QUALITIES]


def _saved(reader: Reader, plan: _Plan, planted: np.ndarray, quality: int) -> Trial:
    photo = Denoised.of(attack.saved(planted, None if quality == 100 else quality), reader.method.denoiser)
    score = packed_score(photo, reader.channels)
    arrays = zip(
        _ARRAYS, (score.rows, quantise(photo.residual)[0], sketch_light(Means(photo.luminance))), strict=True
    )
    return Trial(plan.key(quality), quality, score.unit_steps, put_all(reader.storage, dict(arrays)))


def _estimate(reader: Reader, plan: _Plan) -> np.ndarray:
    """Eq. 1 in brightness alone, with each cell's mean light for I."""
    cells = Cells(reader.geometry.shape)
    squares = np.sum([Grid(cells.region).spread_out(light, cells) ** 2 for light in plan.light], axis=0)
    estimate = np.zeros(cells.region, np.float32)
    for entry, step in zip(plan.stolen, plan.steps, strict=True):
        cells.add(estimate, reader.plane(entry, 1), step / reader.channels**0.5 / (squares + len(plan.steps)))
    return estimate


def trial_arrays(storage: Storage, trials: Sequence[Trial]) -> dict[str, Blob]:
    """The trials as a camera keeps them. Each of their arrays is listed, so that it is not removed."""
    own = {f"trial {n} {name}": blob for n, each in enumerate(trials) for name, blob in each.arrays.items()}
    return own | {"trials": storage.put(json_array(trials))}


def read_trials(camera: Camera) -> list[Trial]:
    """The inverse of `trial_arrays`; none if the camera has not kept them. Raises `DamageError`."""
    trials = json_value(camera.array("trials"), list[Trial]) if "trials" in camera.index.arrays else []
    if not all(intact(camera.storage, each.arrays.values()) for each in trials):
        raise DamageError(f"A trial forgery of the camera {camera.name} is damaged.")
    return trials
