"""The photos given to `fingerprint` and `match`: paths, folders and arrays in one list."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.photos import Photo, Problem, find_photos, read_photo

Source = str | os.PathLike[str] | np.ndarray


@dataclass(frozen=True, eq=False)
class Input:
    """A file or an array, and the name that results give it."""

    name: str
    source: Source

    def read(self) -> Photo:
        """Decode it. Errors start with its name."""
        try:
            return replace(read_photo(self.source), name=self.name)
        except PhotoError as error:
            own_name = "array" if isinstance(self.source, np.ndarray) else os.fspath(self.source)
            raise PhotoError(self.name + str(error).removeprefix(own_name)) from error


def gather(photos: Source | Iterable[Source]) -> tuple[list[Input], tuple[str, ...], list[Problem]]:
    """The photos to read, files before arrays; the junk passed over; and the paths that gave nothing."""
    # An array of four dimensions is a stack of photos.
    single = isinstance(photos, str | os.PathLike) or (isinstance(photos, np.ndarray) and photos.ndim != 4)
    sources: list[object] = [photos] if single else list(photos)  # type: ignore[arg-type]
    if not sources:
        raise UsageError("No photo was given. Name photo files or folders, or pass arrays.")
    paths = [source for source in sources if isinstance(source, str | os.PathLike)]
    arrays = [
        Input(f"array {i}", source) for i, source in enumerate(sources) if isinstance(source, np.ndarray)
    ]
    if len(paths) + len(arrays) < len(sources):
        raise UsageError("Photos are given as paths or NumPy arrays. Convert others with numpy.asarray.")
    found = find_photos(paths)
    # A cluster's worker has another working directory.
    inputs = [Input(str(path), path.absolute()) for path in found.photos] + arrays
    problems = list(found.problems)
    if not inputs and not problems:
        raise PhotoError(
            f"No photo was found in {', '.join(map(str, paths))}; {len(found.skipped)} other files were "
            "skipped. Name a folder that holds photos."
        )
    return inputs, tuple(map(str, found.skipped)), problems
