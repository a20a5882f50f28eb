"""A first look at a set of photos, and sequences that read them only when asked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Size, size_of
from sensorprint.photos.inputs import Input, Inputs, Problem, problem
from sensorprint.runtime.executor import Work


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
class Surveyed:
    """A photo that could be read. `photo` reads it again, and refuses if it has changed."""

    photo: Input
    sha256: str
    size: Size
    channels: int
    time: str | None

    @property
    def name(self) -> str:
        return self.photo.name


def survey(inputs: Inputs, stage: str, work: Work) -> tuple[list[Surveyed], list[Problem]]:
    """Read each photo once. Of identical files only the first is kept."""
    readable: dict[str, Surveyed] = {}
    problems = inputs.problems
    for result in work.map(stage, _look, inputs.photos):
        if isinstance(result, Problem):
            problems.append(result)
        else:
            readable.setdefault(result.sha256, result)
    return list(readable.values()), problems


def commonest_size(photos: Iterable[Surveyed]) -> Size:
    """The (width, height) that most of the photos have."""
    return Counter(photo.size for photo in photos).most_common(1)[0][0]


def _look(given: Input) -> Surveyed | Problem:
    try:
        photo = given.read()
    except PhotoError as error:
        return problem(given.name, error)
    size, channels = size_of(photo.pixels), photo.pixels[0, 0].size
    return Surveyed(
        replace(given, sha256=photo.sha256), photo.sha256, size, channels, photo.metadata.get("time")
    )
