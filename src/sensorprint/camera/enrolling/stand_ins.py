"""The stand-ins' products with every enrolled photo, computing only those that are new."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.camera.arrays import planes_shape
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling import preparing
from sensorprint.executor import Work
from sensorprint.store.index import Entry
from sensorprint.store.planes import StoredPlanes, stream_products


@dataclass(frozen=True, eq=False)
class Reusable:
    """What the last enrolment computed against the same fingerprint, found by the photos' SHA-256."""

    rows: Mapping[str, int]
    columns: Mapping[str, int]
    summaries: np.ndarray
    score_norms: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, camera: Camera) -> "Reusable":
        """Everything that `camera` holds."""
        photos = [entry.sha256 for entry in camera.index.counted]
        return cls(
            rows={photos[index]: row for row, index in enumerate(camera.index.stand_ins)},
            columns={sha256: column for column, sha256 in enumerate(photos)},
            summaries=camera.array("summaries"),
            score_norms=camera.array("traits").ravel(),
            products=camera.array("products"),
        )


NOTHING = Reusable({}, {}, np.empty(0), np.empty(0), np.empty(0))


class _Split(NamedTuple):
    """The indices of the entries that are known, where those were, and the indices of the others."""

    old: list[int]
    sources: list[int]
    new: list[int]

    @classmethod
    def of(cls, entries: Sequence[Entry], known: Mapping[str, int]) -> "_Split":
        old = [index for index, entry in enumerate(entries) if entry.sha256 in known]
        new = [index for index, entry in enumerate(entries) if entry.sha256 not in known]
        return cls(old, [known[entries[index].sha256] for index in old], new)


def stand_in_products(
    basis: preparing.Basis, entries: Sequence[Entry], stand_ins: Sequence[Entry], known: Reusable, work: Work
) -> tuple[np.ndarray, np.ndarray]:
    """The norms of the S stand-ins' noise scores, and their products (S, m, P) with all of `entries`."""
    shape = planes_shape(basis.geometry, basis.channels)
    rows, columns = _Split.of(stand_ins, known.rows), _Split.of(entries, known.columns)
    norms, products = np.empty(len(stand_ins), np.float32), np.empty((len(stand_ins), len(entries), shape[0]))
    if rows.old:
        norms[rows.old] = known.score_norms[rows.sources]
        products[np.ix_(rows.old, columns.old)] = known.products[np.ix_(rows.sources, columns.sources)]

    every_row = list(range(len(stand_ins)))
    needed, files = every_row if columns.new else rows.new, {}
    prepared = work.map(
        "Preparing stand-ins", partial(preparing.stand_in, basis), [stand_ins[row] for row in needed]
    )
    for (blob, norm), row in zip(prepared, needed, strict=True):
        files[row], norms[row] = (blob, stand_ins[row].label("stand-in planes")), norm

    blocks = [block for block in [(every_row, columns.new), (rows.new, columns.old)] if all(block)]
    before, total = 0, sum(len(some_columns) for _, some_columns in blocks)
    for some_rows, some_columns in blocks:
        products[np.ix_(some_rows, some_columns)] = stream_products(
            StoredPlanes(basis.shelf, [files[row] for row in some_rows], shape),
            StoredPlanes.of(basis.shelf, [entries[column] for column in some_columns], shape),
            work.executor,
            lambda done: work.progress("Examining stand-ins", before + done, total),  # noqa: B023
        )
        before += len(some_columns)
    return norms, products
