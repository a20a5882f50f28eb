"""Products of probes with the stored planes, which are read once and never held in memory together."""

import io
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np

from sensorprint.camera.blobs import Blob, Blobs, npy_header
from sensorprint.camera.index import Entry
from sensorprint.executor import Executor, core_count
from sensorprint.noise import exact_products

_LARGEST_GROUP = 128
_FEWEST_FILES = _HELD_OPEN = 4
_MOST_COLUMNS = 2**20
_BUFFER_BYTES = 2**25
_PAGE = 4096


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

    def pieces(self, buffer: np.ndarray) -> Iterator[np.ndarray]:
        """Each plane in turn, in pieces as wide as `buffer`, which is int8 (files, 1, w) and is reused.

        Hashing would take longer than the products, so only a file's size and header are checked.
        """
        (planes, length), header = self.shape, _header(self.shape)
        folder, offset = os.fspath(self.blobs.camera), len(header)
        # Opening a file costs as much as reading a small plane, but a process may hold only so many.
        held: dict[int, io.FileIO] = {}
        with ExitStack() as stack:
            for _, start in product(range(planes), range(0, length, buffer.shape[2])):
                out = buffer[: len(self), :, : length - start]
                for place, ((blob, label), row) in enumerate(zip(self.files, out[:, 0], strict=True)):
                    try:
                        if place in held:
                            whole = held[place].readinto(row.data) == len(row)
                        elif place < _HELD_OPEN:
                            held[place] = stack.enter_context(io.FileIO(f"{folder}/{blob.name}"))
                            whole = _read(held[place], blob, header, offset, row)
                        else:
                            with io.FileIO(f"{folder}/{blob.name}") as file:
                                whole = _read(file, blob, header, offset, row)
                    except OSError:
                        whole = False
                    if not whole:
                        fault = self.blobs.fault(blob, thorough=True)
                        raise self.blobs.damaged(
                            blob, label, fault or "is not of the shape that this release uses"
                        )
                offset += out.shape[2]
                yield out


def _read(file: io.FileIO, blob: Blob, header: bytes, offset: int, row: np.ndarray) -> bool:
    if offset > len(header):
        file.seek(offset)
    elif os.fstat(file.fileno()).st_size != blob.size or file.read(len(header)) != header:
        return False
    return file.readinto(row.data) == len(row)


@cache
def _header(shape: tuple[int, int]) -> bytes:
    return npy_header(shape, np.dtype(np.int8))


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
        for place, block in enumerate(executor.map(partial(_group_products, probes), groups)):
            result[:, edges[place] : edges[place + 1]] = block
            progress(int(edges[place + 1]))
    return result


def _group_products(probes: np.ndarray | StoredPlanes, group: StoredPlanes) -> np.ndarray:
    """Read one plane at a time into a buffer that stays in the cache, which is faster than memory maps."""
    planes, length = group.shape
    # Many probes must be fetched from memory for each step, so a step then takes many files.
    step = min(len(group), max(_FEWEST_FILES, 2 * len(probes)))
    rows = step + (len(probes) if isinstance(probes, StoredPlanes) else 0)
    width = min(length, _MOST_COLUMNS, max(1, _BUFFER_BYTES // (rows * _PAGE)) * _PAGE)
    buffer = np.empty((rows, 1, width), np.int8)
    total = np.zeros((len(probes), len(group), planes))
    places = list(product(range(planes), range(0, length, width)))
    for first in range(0, len(group), step):
        if isinstance(probes, StoredPlanes):
            lefts = probes.pieces(buffer[step:])
        else:
            lefts = (probes[:, plane : plane + 1, start : start + width] for plane, start in places)
        rights = group.part(first, first + step).pieces(buffer[:step])
        for (plane, _), left, right in zip(places, lefts, rights, strict=True):
            total[:, first : first + step, plane] += exact_products(left[:, 0], right[:, 0])
    return total
