"""A first look at a set of photos, and sequences that read them only when asked."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, overload

import numpy as np

from sensorprint.errors import PhotoError
from sensorprint.executor import Executor, Progress
from sensorprint.photos import Problem, find_photos, read_photo

Input = str | os.PathLike[str] | np.ndarray
Inputs = Input | Iterable[Input]


@dataclass(frozen=True)
class Lazy(Sequence[np.ndarray]):
    """The photos `load(key)` for each of `keys`. It pickles, and a slice of it is lazy too."""

    load: Callable[[Any], np.ndarray]
    keys: tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.load, self.keys)

    @overload
    def __getitem__(self, index: int) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice) -> Lazy: ...
    def __getitem__(self, index: int | slice) -> np.ndarray | Lazy:
        return Lazy(self.load, self.keys[index]) if isinstance(index, slice) else self.load(self.keys[index])


@dataclass(frozen=True, eq=False)
class Entry:
    """A photo that could be read. `size` is (width, height)."""

    name: str
    source: Path | np.ndarray = field(repr=False)
    sha256: str
    size: tuple[int, int]
    channels: int
    time: str | None

    def pixels(self) -> np.ndarray:
        """Decode the photo again."""
        photo = read_photo(self.source)
        if photo.sha256 != self.sha256:
            raise PhotoError(f"{self.name}: it changed while it was in use. Run the command again.")
        return photo.pixels


def gather(inputs: Inputs) -> tuple[list[tuple[str, Path | np.ndarray]], list[Problem], list[str]]:
    """The named photos among files, folders and arrays; what could not be searched; what was skipped."""
    items = [inputs] if isinstance(inputs, str | os.PathLike | np.ndarray) else list(inputs)
    found = find_photos([item for item in items if not isinstance(item, np.ndarray)])
    named: list[tuple[str, Path | np.ndarray]] = [(str(path), path) for path in found.photos]
    named += [(f"array-{index}", item) for index, item in enumerate(items) if isinstance(item, np.ndarray)]
    return named, list(found.problems), [str(path) for path in found.skipped]


def survey(
    inputs: Inputs, stage: str, executor: Executor, progress: Progress
) -> tuple[list[Entry], list[Problem], list[str]]:
    """As `gather`, but each photo is read once. Of identical files only the first is kept."""
    named, problems, skipped = gather(inputs)
    entries: dict[str, Entry] = {}
    for done, result in enumerate(executor.map(_look, named), 1):
        if isinstance(result, Problem):
            problems.append(result)
        else:
            entries.setdefault(result.sha256, result)
        progress(stage, done, len(named))
    return list(entries.values()), problems, skipped


def commonest_size(entries: Iterable[Entry]) -> tuple[int, int]:
    """The (width, height) that most of the photos have."""
    return Counter(entry.size for entry in entries).most_common(1)[0][0]


def _look(item: tuple[str, Path | np.ndarray]) -> Entry | Problem:
    name, source = item
    try:
        photo = read_photo(source)
    except PhotoError as error:
        return Problem(name, str(error))
    height, width = photo.pixels.shape[:2]
    channels = photo.pixels[0, 0].size
    source = source.absolute() if isinstance(source, Path) else source
    return Entry(name, source, photo.sha256, (width, height), channels, photo.metadata.get("time"))
