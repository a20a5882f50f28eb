"""Sum the enrolled photos into the pools, going on from the last enrolment's sums where that can be."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sensorprint.camera.arrays import residual_reader
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.preparing import Basis
from sensorprint.detect.extent.pools import members, pooled
from sensorprint.detect.panel import Panel
from sensorprint.noise.cells import Cells
from sensorprint.runtime.executor import Work
from sensorprint.store.index import Entry
from sensorprint.store.packing import json_array, json_value

_SHARE = 64
_PHOTOS, _TOTALS, _WEIGHTS = "pooled photos", "pool sums", "pool sum weights"


class PoolSums(NamedTuple):
    """One pool's `pooled` sums, and the SHA-256 of the `photos` in them."""

    photos: list[str]
    total: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Some:
    """Some enrolled photos, with no more of their sketches than a job needs."""

    entries: list[Entry]
    light: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, entries: Sequence[Entry], panel: Panel, indices: Sequence[int], steps: np.ndarray) -> "Some":
        return cls([entries[index] for index in indices], panel.sketches.light[indices], steps[indices])


def pool_sums(
    basis: Basis, entries: Sequence[Entry], panel: Panel, known: Sequence[PoolSums], work: Work
) -> Iterator[PoolSums]:
    """Those of each pool in turn. One that has lost a photo is summed afresh."""
    plans, shares = [], []
    for pool, mask in enumerate(members(panel)):
        photos = {entries[n].sha256: n for n in np.flatnonzero(mask).tolist()}
        earlier = [known[pool]] if known and photos.keys() >= set(known[pool].photos) else []
        new = [photos[key] for key in sorted(set(photos).difference(*(each.photos for each in earlier)))]
        # The sums are exact, so they may be shared out in any way.
        share = min(_SHARE, max(_SHARE // 4, math.ceil(len(new) / work.workers)))
        starts = range(0, len(new), share)
        shares += [Some.of(entries, panel, new[n : n + share], panel.sketches.residual_step) for n in starts]
        plans.append((list(photos), earlier, len(starts)))
    found = work.map("Pooling photos", partial(_pool, basis), shares)
    for names, earlier, count in plans:
        parts = chain((each[1:] for each in earlier), islice(found, count))
        yield PoolSums(names, *_added(Cells(basis.geometry.shape), parts))
    # This lets it report its last step, and end.
    next(found, None)


def _added(cells: Cells, parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    total, weights = pooled(cells, ())
    for part in parts:
        total += part[0]
        weights += part[1]
        del part
    return total, weights


def _pool(basis: Basis, photos: Some) -> tuple[np.ndarray, np.ndarray]:
    residuals = map(
        residual_reader(basis.shelf, photos.entries, basis.geometry, basis.channels),
        range(len(photos.entries)),
    )
    return pooled(
        Cells(basis.geometry.shape), zip(residuals, photos.light, photos.steps.tolist(), strict=True)
    )


def sum_arrays(sums: Sequence[PoolSums]) -> dict[str, np.ndarray]:
    """The sums as a camera keeps them."""
    photos, totals, weights = zip(*sums, strict=True)
    return {_PHOTOS: json_array(photos), _TOTALS: np.stack(totals), _WEIGHTS: np.stack(weights)}


def read_sums(camera: Camera) -> tuple[PoolSums, ...]:
    """The inverse of `sum_arrays`; none if the camera has not kept them."""
    if _PHOTOS not in camera.index.arrays:
        return ()
    return tuple(
        map(PoolSums, json_value(camera.array(_PHOTOS)), camera.array(_TOTALS), camera.array(_WEIGHTS))
    )
