"""Products of probes with the stored planes, which are read once and never held in memory together."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sensorprint.camera.blobs import Blob, Blobs, npy_header
from sensorprint.camera.index import Entry
from sensorprint.detect.description import products
from sensorprint.executor import Executor, core_count

_COLUMNS = 2**16
_LARGEST_GROUP = 128


@dataclass(frozen=True)
class StoredPlanes:
    """Files that each hold int8 planes of one `shape` (P, n), with their names for messages."""

    blobs: Blobs
    files: Sequence[tuple[Blob, str]]
    shape: tuple[int, int]

    @classmethod
    def of(cls, blobs: Blobs, entries: Sequence[Entry], shape: tuple[int, int]) -> "StoredPlanes":
        """The planes of some enrolled photos."""
        return cls(blobs, [(entry.arrays["planes"], entry.label("planes")) for entry in entries], shape)

    def __len__(self) -> int:
        return len(self.files)

    def part(self, start: int, stop: int) -> "StoredPlanes":
        """Some of the files."""
        return StoredPlanes(self.blobs, self.files[start:stop], self.shape)

    def read(self, start: int, out: np.ndarray) -> None:
        """Fill `out`, int8 (files, P, w), with the columns from `start` on."""
        header = npy_header(self.shape, out.dtype)
        for (blob, label), planes in zip(self.files, out, strict=True):
            try:
                with open(self.blobs.path(blob), "rb", buffering=0) as file:  # noqa: PTH123
                    whole = start > 0 or (
                        os.fstat(file.fileno()).st_size == blob.size and file.read(len(header)) == header
                    )
                    for place, plane in enumerate(planes):
                        file.seek(len(header) + place * self.shape[1] + start)
                        whole = whole and file.readinto(plane) == len(plane)
            except OSError:
                whole = False
            if not whole:
                fault = self.blobs.fault(blob, thorough=True) or "is not of the shape that this release uses"
                raise self.blobs.damaged(blob, label, fault)


def stream_products(
    probes: np.ndarray | StoredPlanes,
    enrolled: StoredPlanes,
    executor: Executor,
    progress: Callable[[int], None] = lambda done: None,
) -> np.ndarray:
    """The products of q probes with m enrolled photos, float64 (q, m, P). `progress` counts the latter."""
    # Groups of equal size, and several for each core, so that no core is left to finish alone.
    cores = core_count()
    count = cores * max(2, math.ceil(len(enrolled) / (cores * _LARGEST_GROUP)))
    edges = np.unique(np.linspace(0, len(enrolled), count + 1).round().astype(int))
    result = np.empty((len(probes), len(enrolled), enrolled.shape[0]))
    if result.size:
        groups = map(enrolled.part, edges, edges[1:])
        for place, block in enumerate(executor.map(partial(_group_products, probes), groups)):
            result[:, edges[place] : edges[place + 1]] = block
            progress(int(edges[place + 1]))
    return result


def _group_products(probes: np.ndarray | StoredPlanes, group: StoredPlanes) -> np.ndarray:
    planes, length = group.shape
    total = np.zeros((len(probes), len(group), planes))
    buffer = np.empty((len(probes) + len(group)) * planes * min(_COLUMNS, length), np.int8)
    for start in range(0, length, _COLUMNS):
        shape = (len(probes) + len(group), planes, min(_COLUMNS, length - start))
        left, right = np.split(buffer[: math.prod(shape)].reshape(shape), [len(probes)])
        if isinstance(probes, StoredPlanes):
            probes.read(start, left)
        else:
            left[:] = probes[:, :, start : start + _COLUMNS]
        group.read(start, right)
        total += products(left, right)
    return total
