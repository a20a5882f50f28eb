"""The enrolled photos' packed planes, and products with them. They are never held in memory together."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from sensorprint.kernels.products import row_products
from sensorprint.noise.packing import row_length, unpack
from sensorprint.runtime.executor import Executor, core_count
from sensorprint.store.layout import Blob
from sensorprint.store.storage import Storage

_LARGEST_GROUP = 128
_FEWEST_FILES = 4
_MOST_COLUMNS = 2**19
_BUFFER_BYTES = 2**24
_UNPACKED_AT_ONCE = 2**26
_PAGE = 4096


@dataclass(frozen=True)
class StoredPlanes:
    """Arrays that each hold so many packed `planes` of so many `values`, with their labels for messages.

    If some of the planes are `chosen`, only those are read.
    """

    storage: Storage
    files: Sequence[tuple[Blob, str]]
    planes: int
    values: int
    chosen: range | None = None

    def __len__(self) -> int:
        return len(self.files)

    @property
    def rows(self) -> range:
        """The planes that are read."""
        return self.chosen or range(self.planes)

    @property
    def row_bytes(self) -> int:
        return row_length(self.values) // 2

    def empty_stack(self, photos: int) -> np.ndarray:
        """An empty stack for the 8-bit planes of so many photos."""
        return np.empty((photos, len(self.rows), row_length(self.values)), np.int8)

    def part(self, start: int, stop: int) -> "StoredPlanes":
        """Some of the files."""
        return replace(self, files=self.files[start:stop])

    def only(self, start: int, stop: int | None = None) -> "StoredPlanes":
        """Some of the planes."""
        return replace(self, chosen=range(self.planes)[start:stop])

    def pieces(self, buffer: np.ndarray) -> Iterator[np.ndarray]:
        """As `Storage.pieces`."""
        return self.storage.pieces(self.files, (self.planes, self.row_bytes), self.rows, buffer)

    def unpacked(self) -> np.ndarray:
        """All the files, as one stack of 8-bit planes."""
        stack = self.empty_stack(len(self))
        for plane, packed in enumerate(self.pieces(np.empty((len(self), self.row_bytes), np.uint8))):
            for row, out in zip(packed, stack[:, plane], strict=True):
                unpack(row, out)
        return stack

    def plane(self, file: int, row: int) -> np.ndarray:
        """The int8 values of one plane of one file."""
        buffer = np.empty((1, self.row_bytes), np.uint8)
        (packed,) = self.part(file, file + 1).only(row, row + 1).pieces(buffer)
        return unpack(packed[0])[: self.values]


def stream_products(
    questioned: np.ndarray | StoredPlanes,
    enrolled: StoredPlanes,
    executor: Executor,
    progress: Callable[[int], None] = lambda done: None,
) -> np.ndarray:
    """The products of q `questioned` photos' 8-bit planes with m enrolled photos', float64 (q, m, P).

    `progress` counts the latter.
    """
    # Groups of equal size, and as many for each core. Each reads all the questioned planes, so few are best.
    cores = core_count()
    count = cores * max(1, math.ceil(len(enrolled) / (cores * _LARGEST_GROUP)))
    edges = np.unique(np.linspace(0, len(enrolled), count + 1).round().astype(int))
    result = np.empty((len(questioned), len(enrolled), len(enrolled.rows)))
    if result.size:
        groups = map(enrolled.part, edges, edges[1:])
        for index, block in enumerate(executor.map(partial(_group_products, questioned), groups)):
            result[:, edges[index] : edges[index + 1]] = block
            progress(int(edges[index + 1]))
    return result


def _group_products(questioned: np.ndarray | StoredPlanes, group: StoredPlanes) -> np.ndarray:
    """Read one plane at a time into a buffer that stays in the cache, which is faster than memory maps."""
    planes, length = len(group.rows), group.row_bytes
    if isinstance(questioned, StoredPlanes) and len(questioned) * planes * length <= _UNPACKED_AT_ONCE:
        questioned = questioned.unpacked()
    # Many questioned planes must be fetched from memory for each step, so a step then takes many files.
    step = min(len(group), max(_FEWEST_FILES, 6 * len(questioned), _MOST_COLUMNS // length))
    rows = step + (len(questioned) if isinstance(questioned, StoredPlanes) else 0)
    width = min(length, _MOST_COLUMNS, max(1, _BUFFER_BYTES // (rows * _PAGE)) * _PAGE)
    buffer = np.empty((rows, width), np.uint8)
    total = np.zeros((len(questioned), len(group), planes))
    starts = list(product(range(planes), range(0, length, width)))
    for first in range(0, len(group), step):
        lefts: Iterator[np.ndarray]
        if isinstance(questioned, StoredPlanes):
            lefts = map(unpack, questioned.pieces(buffer[step:]))
        else:
            lefts = (questioned[:, plane, 2 * start : 2 * (start + width)] for plane, start in starts)
        rights = group.part(first, first + step).pieces(buffer[:step])
        for (plane, _), left, right in zip(starts, lefts, rights, strict=True):
            total[:, first : first + step, plane] += row_products(left, right)
    return total
