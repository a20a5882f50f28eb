"""The products of the stand-ins and trial forgeries with every enrolled photo, as far as they are new."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.camera.arrays import stored_planes
from sensorprint.camera.enrolling import preparing
from sensorprint.camera.enrolling.calibration.reusing import Reusable, keeps_work
from sensorprint.camera.enrolling.calibration.trials import Forged
from sensorprint.noise.overlay import Overlay
from sensorprint.noise.packing import without
from sensorprint.runtime.executor import Executor, Work
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.planes import StoredPlanes, stream_products


class _Split(NamedTuple):
    """The indices of the keys that are known, where those were, and the indices of the others."""

    old: list[int]
    sources: list[int]
    new: list[int]

    @classmethod
    def of(cls, keys: Sequence[str], known: Mapping[str, int]) -> "_Split":
        old = [index for index, key in enumerate(keys) if key in known]
        new = [index for index, key in enumerate(keys) if key not in known]
        return cls(old, [known[keys[index]] for index in old], new)


def scored_products(
    basis: preparing.Basis,
    entries: Sequence[Entry],
    stand_ins: Sequence[Entry],
    trials: Sequence[Forged],
    known: Reusable,
    overlay: Overlay,
    work: Work,
) -> tuple[np.ndarray, list[Entry]]:
    """The products (S + T, m, C) of S stand-ins' and T trials' scores, at a norm of 1, with all m traces.

    What lies under the `overlay` is left out. Also the stand-ins, with the scores that were made for this.
    """
    if overlay or known.overlaid:
        known = Reusable()
    keys = [entry.sha256 for entry in stand_ins] + [each.key for each in trials]
    rows, columns = _Split.of(keys, known.rows), _Split.of([entry.sha256 for entry in entries], known.columns)
    products = np.empty((len(keys), len(entries), basis.channels), np.float32)
    if rows.old:
        products[np.ix_(rows.old, columns.old)] = known.products[np.ix_(rows.sources, columns.sources)]

    every_row, stand_ins = list(range(len(keys))), list(stand_ins)
    needed = every_row if columns.new or keeps_work(stand_ins, entries) else rows.new
    lacking = [row for row in needed if row < len(stand_ins) and SCORE not in stand_ins[row].arrays]
    job = partial(preparing.stand_in, basis)
    for entry, row in zip(
        work.map("Preparing stand-ins", job, [stand_ins[row] for row in lacking]), lacking, strict=True
    ):
        stand_ins[row] = entry

    scored: list[Entry | Forged] = [*stand_ins, *trials]
    blocks = [block for block in [(every_row, columns.new), (rows.new, columns.old)] if all(block)]
    for number, (some_rows, some_columns) in enumerate(blocks):
        products[np.ix_(some_rows, some_columns)] = _products(
            basis,
            [scored[row] for row in some_rows],
            [entries[column] for column in some_columns],
            overlay,
            work.executor,
            partial(_report, work, sum(len(each) for _, each in blocks[:number]), len(entries)),
        )
    return products, stand_ins


def _report(work: Work, before: int, total: int, done: int) -> None:
    work.progress("Examining stand-ins", before + done, total)


def _products(
    basis: preparing.Basis,
    scored: Sequence[Entry | Forged],
    entries: Sequence[Entry],
    overlay: Overlay,
    executor: Executor,
    progress: Callable[[int], None],
) -> np.ndarray:
    traces = stored_planes(basis.shelf, entries, basis.geometry, basis.channels).only(1)
    files = [(each.arrays[SCORE], each.label(SCORE)) for each in scored]
    if overlay:
        mask = overlay.pixels(basis.geometry.shape)
        files = [(basis.shelf.hold(without(basis.shelf.get(*file), mask)), file[1]) for file in files]
    scores = StoredPlanes(basis.shelf, files, basis.channels, traces.values)
    # The first side is unpacked, and read by every core, so it should be the smaller.
    if len(scores) > 2 * len(traces):
        found = stream_products(
            traces, scores, executor, lambda done: progress(done * len(traces) // len(scores))
        ).swapaxes(0, 1)
    else:
        found = stream_products(scores, traces, executor, progress)
    return found * np.array([each.score_steps for each in scored])[:, None]
