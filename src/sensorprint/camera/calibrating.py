"""From the enrolled photos to the panel and its calibration, computing only the products that are new."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sensorprint.camera import preparing
from sensorprint.camera.index import Entry
from sensorprint.camera.store import Camera
from sensorprint.camera.streaming import StoredPlanes, stream_products
from sensorprint.detect.panel import Panel
from sensorprint.executor import Executor, Progress
from sensorprint.photos import Geometry


def make_panel(
    entries: Sequence[Entry], sketches: np.ndarray, summaries: np.ndarray, geometry: Geometry, channels: int
) -> Panel:
    """The counted photos as the statistics see them."""
    names, roles = tuple(entry.path for entry in entries), tuple(entry.role for entry in entries)
    return Panel(names, roles, sketches, summaries, geometry.shape, channels)


@dataclass(frozen=True, eq=False)
class Reusable:
    """What the last enrolment computed against the same fingerprint, found by the photos' SHA-256."""

    rows: Mapping[str, int]
    columns: Mapping[str, int]
    summaries: np.ndarray
    traits: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, camera: Camera) -> "Reusable":
        """Everything that `camera` holds."""
        photos = [entry.sha256 for entry in camera.index.counted]
        return cls(
            {photos[place]: row for row, place in enumerate(camera.index.stand_ins)},
            {sha256: column for column, sha256 in enumerate(photos)},
            *map(camera.array, ("summaries", "traits", "products")),
        )


NOTHING = Reusable({}, {}, np.empty(0), np.empty(0), np.empty(0))


def examine_stand_ins(
    basis: preparing.Basis,
    entries: Sequence[Entry],
    stand_ins: Sequence[Entry],
    known: Reusable,
    executor: Executor,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """The traits (S, u) of the stand-ins, and their products (S, m, P) with all of `entries`."""
    shape = basis.draft.get(entries[0].arrays["planes"], entries[0].label("planes")).shape
    old_rows, new_rows, from_rows = _split(stand_ins, known.rows)
    old_columns, new_columns, from_columns = _split(entries, known.columns)
    products = np.empty((len(stand_ins), len(entries), shape[0]))
    if old_rows:
        products[np.ix_(old_rows, old_columns)] = known.products[np.ix_(from_rows, from_columns)]
    traits = {row: known.traits[source] for row, source in zip(old_rows, from_rows, strict=True)}

    every_row = list(range(len(stand_ins)))
    needed = every_row if new_columns else new_rows
    files = {}
    jobs = executor.map(partial(preparing.stand_in, basis), [stand_ins[row] for row in needed])
    for row, (blob, traits[row]) in zip(needed, jobs, strict=True):
        files[row] = (blob, stand_ins[row].label("stand-in planes"))
        progress("Preparing stand-ins", len(files), len(needed))

    blocks = [block for block in [(every_row, new_columns), (new_rows, old_columns)] if all(block)]
    before, total = 0, sum(len(columns) for _, columns in blocks)
    for rows, columns in blocks:
        products[np.ix_(rows, columns)] = stream_products(
            StoredPlanes(basis.draft, [files[row] for row in rows], shape),
            StoredPlanes.of(basis.draft, [entries[column] for column in columns], shape),
            executor,
            lambda done: progress("Examining stand-ins", before + done, total),  # noqa: B023
        )
        before += len(columns)
    return np.stack([traits[row] for row in every_row]) if traits else np.empty((0, 0), np.float32), products


def _split(entries: Sequence[Entry], known: Mapping[str, int]) -> tuple[list[int], list[int], list[int]]:
    """The places of the entries that are known, those of the others, and where the known ones were."""
    old = [place for place, entry in enumerate(entries) if entry.sha256 in known]
    new = [place for place, entry in enumerate(entries) if entry.sha256 not in known]
    return old, new, [known[entries[place].sha256] for place in old]
