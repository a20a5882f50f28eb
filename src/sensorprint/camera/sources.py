"""The photos that a caller gives: paths, folders and arrays, alone or in a sequence."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.photos import Problem, find_photos

Item = str | os.PathLike[str] | np.ndarray
Photos = Item | Iterable[Item]
Source = Path | np.ndarray


@dataclass
class Sources:
    """Photos to read and paths that could not be searched, in the order given; and the junk among them."""

    found: list[Source | Problem] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def listed(photos: Photos) -> list[Item]:
    """`photos` as a list. An array of four dimensions is a stack of colour photos."""
    if isinstance(photos, str | os.PathLike) or (isinstance(photos, np.ndarray) and photos.ndim != 4):
        return [photos]
    items = list(photos) if isinstance(photos, Iterable) else [photos]
    for item in items:
        if not isinstance(item, str | os.PathLike | np.ndarray):
            raise UsageError(f"A photo is given as a path or a NumPy array, not as {type(item).__name__}.")
    return items


def find_sources(photos: Photos) -> Sources:
    """Search the folders among `photos`. A file that is reached twice is listed once."""
    sources = Sources()
    seen: set[str] = set()
    for item in listed(photos):
        if isinstance(item, np.ndarray):
            sources.found.append(item)
            continue
        found = find_photos(item)
        paths = {os.path.realpath(path): path for path in found.photos}
        sources.found += [path for real, path in paths.items() if real not in seen]
        sources.found += found.problems
        seen.update(paths)
        sources.skipped += map(str, found.skipped)
        if not found.photos and not found.problems:
            sources.found.append(Problem(str(item), f"{item}: this folder holds no photo. Check the path."))
    sources.skipped = [name for name in dict.fromkeys(sources.skipped) if os.path.realpath(name) not in seen]
    return sources


def problem(name: str, cause: PhotoError | str) -> Problem:
    """A `Problem` whose message begins with the photo's name."""
    message = str(cause)
    return Problem(name, message if message.startswith(f"{name}: ") else f"{name}: {message}")
