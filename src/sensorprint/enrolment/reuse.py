"""What the last enrolment has left for this one. Using it changes no result."""

from collections.abc import Callable, Sequence, Sized
from contextlib import suppress
from functools import partial

import numpy as np

from sensorprint.camera.camera import Camera, Reader
from sensorprint.camera.planes import StoredPlanes, stream_products
from sensorprint.enrolment.estimate import Findings
from sensorprint.enrolment.photos import Measurer
from sensorprint.enrolment.sums import PoolSums, read_sums
from sensorprint.enrolment.trials import Trial, read_trials
from sensorprint.noise.cells import Overlay
from sensorprint.noise.packing import without
from sensorprint.runtime.executor import Work
from sensorprint.store.encoding import json_value
from sensorprint.store.index import Entry
from sensorprint.store.layout import SCORE, Blob
from sensorprint.store.storage import DamageError

_KEPT_SHARE = 0.2


def keeps_work(stand_ins: Sized, entries: Sized) -> bool:
    """Scores, trial forgeries and sums take room. Only a camera in which that hardly counts keeps them."""
    return len(stand_ins) <= _KEPT_SHARE * len(entries)


class Against:
    """All that is known against one fingerprint. It begins with what a `previous` camera has of that.

    Attributes:
        arrays: Those of the fingerprint and of its `findings`.
        summaries: Each photo's, by its SHA-256.
        products: Of the stand-ins' and trial forgeries' scores, by `rows`, with the traces, by `columns`.
    """

    def __init__(self, measurer: Measurer, arrays: dict[str, Blob], previous: Camera | None) -> None:
        self.measurer, self.arrays = measurer, arrays
        self.findings = json_value(measurer.storage.get(arrays["findings"], "findings"), Findings)
        self.summaries: dict[str, np.ndarray] = {}
        self.trials: dict[str, Trial] = {}
        self.pools: list[PoolSums] = []
        self.rows: list[str] = []
        self.columns: list[str] = []
        self.products = np.empty((0, 0, measurer.channels))
        if previous and not previous.outdated:
            same = previous.index.channels, previous.index.arrays["fingerprint"]
            if same == (measurer.channels, measurer.fingerprint):
                with suppress(DamageError):
                    self._take_from(previous)

    def _take_from(self, camera: Camera) -> None:
        """Whatever is read before any damage is met can still be used."""
        columns = [entry.sha256 for entry in camera.index.counted]
        self.summaries = dict(zip(columns, camera.array("summaries"), strict=True))
        self.pools = read_sums(camera)
        self.trials = {each.key: each for each in read_trials(camera)}
        # Products leave out an overlay, and hold only for that one.
        if not camera.array("overlay").any():
            self.products = camera.array("products")
            self.rows = [columns[index] for index in camera.index.stand_ins] + list(self.trials)
            self.columns = columns


def scored_products(
    against: Against,
    entries: Sequence[Entry],
    chosen: Sequence[int],
    trials: Sequence[Trial],
    overlay: Overlay,
    work: Work,
) -> tuple[np.ndarray, list[Entry]]:
    """The products (S + T, m, C) of S stand-ins' and T trials' scores, at a norm of 1, with all m traces.

    Only the new ones are computed, and what lies under the `overlay` is left out. Also the stand-ins, which
    are `chosen` among the entries, with the scores that were made for this.
    """
    measurer, stand_ins = against.measurer, [entries[index] for index in chosen]
    keys = [entry.sha256 for entry in stand_ins] + [each.key for each in trials]
    old_rows, row_sources, new_rows = _split(keys, [] if overlay else against.rows)
    old_columns, sources, new_columns = _split([entry.sha256 for entry in entries], against.columns)
    products = np.empty((len(keys), len(entries), measurer.channels), np.float32)
    products[np.ix_(old_rows, old_columns)] = against.products[np.ix_(row_sources, sources)]

    every_row = list(range(len(keys)))
    needed = every_row if new_columns or keeps_work(stand_ins, entries) else new_rows
    lacking = [row for row in needed if row < len(stand_ins) and SCORE not in stand_ins[row].arrays]
    found = work.map("Preparing stand-ins", measurer.with_score, [stand_ins[row] for row in lacking])
    for entry, row in zip(found, lacking, strict=True):
        stand_ins[row] = entry

    scored: list[Entry | Trial] = [*stand_ins, *trials]
    for rows, columns, before in ((every_row, new_columns, 0), (new_rows, old_columns, len(new_columns))):
        if rows and columns:
            traces = measurer.planes([entries[column] for column in columns]).only(1)
            report = partial(_report, work, before, len(entries))
            products[np.ix_(rows, columns)] = _products(
                measurer, [scored[row] for row in rows], traces, overlay, work, report
            )
    return products, stand_ins


def _split(keys: Sequence[str], known: Sequence[str]) -> tuple[list[int], list[int], list[int]]:
    """The indices of the keys that are known, where those were, and the indices of the others."""
    places = {key: index for index, key in enumerate(known)}
    old = [index for index, key in enumerate(keys) if key in places]
    return (
        old,
        [places[keys[index]] for index in old],
        [index for index, key in enumerate(keys) if key not in places],
    )


def _report(work: Work, before: int, total: int, done: int) -> None:
    work.progress("Examining stand-ins", before + done, total)


def _products(
    reader: Reader,
    scored: Sequence[Entry | Trial],
    traces: StoredPlanes,
    overlay: Overlay,
    work: Work,
    progress: Callable[[int], None],
) -> np.ndarray:
    storage, files = reader.storage, [(each.arrays[SCORE], each.label(SCORE)) for each in scored]
    if overlay:
        mask = overlay.pixels(reader.geometry.shape)
        files = [(storage.put(without(storage.get(*file), mask)), file[1]) for file in files]
    scores = StoredPlanes(storage, files, reader.channels, traces.values)
    # The first side is unpacked, and read by every core, so it should be the smaller.
    if len(scores) > 2 * len(traces):
        found = stream_products(
            traces, scores, work.executor, lambda done: progress(done * len(traces) // len(scores))
        ).swapaxes(0, 1)
    else:
        found = stream_products(scores, traces, work.executor, progress)
    return found * np.array([each.score_steps for each in scored])[:, None]
