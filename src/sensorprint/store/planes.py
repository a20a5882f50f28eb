"""Products of probes with the stored planes, which are read once and never held in memory together."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from sensorprint.executor import Executor, core_count
from sensorprint.noise import exact_products
from sensorprint.store.index import Entry
from sensorprint.store.shelf import Blob, Shelf

PLANE_TYPE: type = np.int8

_LARGEST_GROUP = 128
_FEWEST_FILES = 4
_MOST_COLUMNS = 2**20
_BUFFER_BYTES = 2**25
_PAGE = 4096


@dataclass(frozen=True)
class StoredPlanes:
    """Arrays that each hold int8 planes of one `shape` (P, n), with their labels for messages."""

    shelf: Shelf
    files: Sequence[tuple[Blob, str]]
    shape: tuple[int, int]

    @classmethod
    def of(cls, shelf: Shelf, entries: Sequence[Entry], shape: tuple[int, int]) -> "StoredPlanes":
        """The planes of some enrolled photos."""
        return cls(shelf, [(entry.arrays["planes"], entry.label("planes")) for entry in entries], shape)

    def __len__(self) -> int:
        return len(self.files)

    def room_for(self, probes: int) -> np.ndarray:
        """An empty stack for the planes of so many probes."""
        return np.empty((probes, *self.shape), PLANE_TYPE)

    def part(self, start: int, stop: int) -> "StoredPlanes":
        """Some of the files."""
        return StoredPlanes(self.shelf, self.files[start:stop], self.shape)

    def pieces(self, buffer: np.ndarray) -> Iterator[np.ndarray]:
        """As `Shelf.pieces`."""
        return self.shelf.pieces(self.files, self.shape, buffer)


def stream_products(
    probes: np.ndarray | StoredPlanes,
    enrolled: StoredPlanes,
    executor: Executor,
    progress: Callable[[int], None] = lambda done: None,
) -> np.ndarray:
    """The products of q probes with m enrolled photos, float64 (q, m, P). `progress` counts the latter."""
    # Groups of equal size, and as many for each core. Each reads all the probes, so few are best.
    cores = core_count()
    count = cores * max(1, math.ceil(len(enrolled) / (cores * _LARGEST_GROUP)))
    edges = np.unique(np.linspace(0, len(enrolled), count + 1).round().astype(int))
    result = np.empty((len(probes), len(enrolled), enrolled.shape[0]))
    if result.size:
        groups = map(enrolled.part, edges, edges[1:])
        for index, block in enumerate(executor.map(partial(_group_products, probes), groups)):
            result[:, edges[index] : edges[index + 1]] = block
            progress(int(edges[index + 1]))
    return result


def _group_products(probes: np.ndarray | StoredPlanes, group: StoredPlanes) -> np.ndarray:
    """Read one plane at a time into a buffer that stays in the cache, which is faster than memory maps."""
    planes, length = group.shape
    # Many probes must be fetched from memory for each step, so a step then takes many files.
    step = min(len(group), max(_FEWEST_FILES, 2 * len(probes)))
    rows = step + (len(probes) if isinstance(probes, StoredPlanes) else 0)
    width = min(length, _MOST_COLUMNS, max(1, _BUFFER_BYTES // (rows * _PAGE)) * _PAGE)
    buffer: np.ndarray = np.empty((rows, width), PLANE_TYPE)
    total = np.zeros((len(probes), len(group), planes))
    starts = list(product(range(planes), range(0, length, width)))
    for first in range(0, len(group), step):
        if isinstance(probes, StoredPlanes):
            lefts = probes.pieces(buffer[step:])
        else:
            lefts = (probes[:, plane, start : start + width] for plane, start in starts)
        rights = group.part(first, first + step).pieces(buffer[:step])
        for (plane, _), left, right in zip(starts, lefts, rights, strict=True):
            total[:, first : first + step, plane] += exact_products(left, right)
    return total
