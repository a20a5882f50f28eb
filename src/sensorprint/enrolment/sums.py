"""Sum the enrolled photos into the pools, going on from the last enrolment's sums where that can be."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.camera.camera import Camera, Reader
from sensorprint.detect.extent.pools import members, pooled
from sensorprint.detect.records.enrolled import Enrolled
from sensorprint.noise.cells import Cells
from sensorprint.runtime.executor import Work, in_shares
from sensorprint.store.encoding import json_array, json_value
from sensorprint.store.index import Entry

_SHARE = 64
_PHOTOS, _TOTALS, _WEIGHTS = "pooled photos", "pool sums", "pool sum weights"


class PoolSums(NamedTuple):
    """One pool's `pooled` sums, and the SHA-256 of the `photos` in them."""

    photos: list[str]
    total: np.ndarray
    weights: np.ndarray


def pool_sums(
    reader: Reader, entries: Sequence[Entry], enrolled: Enrolled, known: Sequence[PoolSums], work: Work
) -> Iterator[PoolSums]:
    """Those of each pool in turn. One that has lost a photo is summed afresh."""
    light, steps = enrolled.sketches.light, enrolled.sketches.residual_step.tolist()
    for pool, mask in enumerate(members(enrolled)):
        photos = {entries[n].sha256: n for n in np.flatnonzero(mask).tolist()}
        sums = PoolSums([], *pooled(Cells(reader.geometry.shape), ()))
        if known and photos.keys() >= set(known[pool].photos):
            sums = known[pool]
        new = [
            (entries[n], light[n], steps[n])
            for n in map(photos.__getitem__, sorted(photos.keys() - set(sums.photos)))
        ]
        # The sums are exact, so they may be shared out in any way.
        share = min(_SHARE, max(_SHARE // 8, math.ceil(len(new) / work.workers)))
        shares = in_shares(new, share)
        for total, weights in work.map("Pooling photos", partial(_pool, reader), shares):
            sums = PoolSums([], np.add(total, sums.total, out=total), weights + sums.weights)
        yield sums._replace(photos=list(photos))


def _pool(reader: Reader, photos: Sequence[tuple[Entry, np.ndarray, float]]) -> tuple[np.ndarray, np.ndarray]:
    return pooled(
        Cells(reader.geometry.shape), ((reader.plane(entry, 0), light, step) for entry, light, step in photos)
    )


def sum_arrays(sums: Sequence[PoolSums]) -> dict[str, np.ndarray]:
    """The sums as a camera keeps them."""
    photos, totals, weights = zip(*sums, strict=True)
    return {_PHOTOS: json_array(photos), _TOTALS: np.stack(totals), _WEIGHTS: np.stack(weights)}


def read_sums(camera: Camera) -> list[PoolSums]:
    """The inverse of `sum_arrays`; none if the camera has not kept them."""
    if _PHOTOS not in camera.index.arrays:
        return []
    photos = json_value(camera.array(_PHOTOS), list[list[str]])
    return list(map(PoolSums, photos, camera.array(_TOTALS), camera.array(_WEIGHTS)))
