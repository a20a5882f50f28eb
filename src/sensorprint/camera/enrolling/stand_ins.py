"""The stand-ins' products with every enrolled photo, computing only those that are new."""

from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.camera.arrays import stored_planes
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling import preparing
from sensorprint.executor import Executor, Work
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.planes import StoredPlanes, stream_products
from sensorprint.store.shelf import Blob

_KEPT_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Reusable:
    """What the last enrolment computed against the same fingerprint, found by the photos' SHA-256."""

    rows: Mapping[str, int]
    columns: Mapping[str, int]
    summaries: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, camera: Camera) -> "Reusable":
        """Everything that `camera` holds."""
        photos = [entry.sha256 for entry in camera.index.counted]
        return cls(
            rows={photos[index]: row for row, index in enumerate(camera.index.stand_ins)},
            columns={sha256: column for column, sha256 in enumerate(photos)},
            summaries=camera.array("summaries"),
            products=camera.array("products"),
        )


NOTHING = Reusable({}, {}, np.empty(0), np.empty(0))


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
    basis: preparing.Basis, entries: Sequence[Entry], chosen: Sequence[int], known: Reusable, work: Work
) -> tuple[np.ndarray, list[Entry]]:
    """The products (S, m, C) of the S `chosen` entries' scores, at a norm of 1, with the traces of all.

    Also those entries, with the scores that were made for this.
    """
    stand_ins = [entries[index] for index in chosen]
    rows, columns = _Split.of(stand_ins, known.rows), _Split.of(entries, known.columns)
    products = np.empty((len(stand_ins), len(entries), basis.channels), np.float32)
    if rows.old:
        products[np.ix_(rows.old, columns.old)] = known.products[np.ix_(rows.sources, columns.sources)]

    every_row = list(range(len(stand_ins)))
    needed = every_row if columns.new or keeps_scores(chosen, entries) else rows.new
    lacking = [row for row in needed if SCORE not in stand_ins[row].arrays]
    job = partial(preparing.stand_in, basis)
    for entry, row in zip(
        work.map("Preparing stand-ins", job, [stand_ins[row] for row in lacking]), lacking, strict=True
    ):
        stand_ins[row] = entry

    blocks = [block for block in [(every_row, columns.new), (rows.new, columns.old)] if all(block)]
    before, total = 0, sum(len(some_columns) for _, some_columns in blocks)
    for some_rows, some_columns in blocks:
        products[np.ix_(some_rows, some_columns)] = score_products(
            basis,
            [
                Score(stand_ins[row].arrays[SCORE], stand_ins[row].label(SCORE), stand_ins[row].score_steps)
                for row in some_rows
            ],
            [entries[column] for column in some_columns],
            work.executor,
            lambda done: work.progress("Examining stand-ins", before + done, total),  # noqa: B023
        )
        before += len(some_columns)
    return products, stand_ins


def keeps_scores(stand_ins: Sized, entries: Sized) -> bool:
    """Scores take room. They are kept, so that adding photos is quick, only where stand-ins are few."""
    return len(stand_ins) <= _KEPT_SHARE * len(entries)


class Score(NamedTuple):
    """A packed noise score on the shelf, its name for messages, and its steps at a norm of 1."""

    blob: Blob
    label: str
    steps: tuple[float, ...]


def score_products(
    basis: preparing.Basis,
    scores: Sequence[Score],
    entries: Sequence[Entry],
    executor: Executor,
    progress: Callable[[int], None],
) -> np.ndarray:
    """The products (q, m, C) of q scores with the traces of m photos. `progress` counts the latter."""
    traces = stored_planes(basis.shelf, entries, basis.geometry, basis.channels).only(1)
    probes = StoredPlanes(basis.shelf, [score[:2] for score in scores], basis.channels, traces.values)
    found = stream_products(probes, traces, executor, progress)
    return found * np.array([score.steps for score in scores])[:, None]
