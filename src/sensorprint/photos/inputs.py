"""The photos that a caller gives: paths, folders and arrays, alone or in a sequence."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sensorprint.errors import PhotoError, UsageError, naming
from sensorprint.photos.find import Problem, Walk, describe_os_error
from sensorprint.photos.read import Photo, file_sha256, read_with_original


@dataclass(frozen=True, eq=False)
class Input:
    """A photo that is read when it is needed, and the name that results and errors give it.

    Attributes:
        source: An absolute path, since a worker may stand elsewhere; an array; or what makes the photo.
        sha256: What it had when it was first seen, if it must not have changed since.
    """

    name: str
    source: Path | np.ndarray | Callable[[], Photo] = field(repr=False)
    sha256: str | None = None

    def read(self) -> Photo:
        """Decode it. Raises `PhotoError`."""
        return self.read_with_original()[0]

    def read_with_original(self) -> tuple[Photo, np.ndarray]:
        """Also all that is needed to read it again: a file's bytes in one dimension, or else the pixels."""
        with self._named():
            if callable(self.source):
                original = (photo := self.source()).pixels
            else:
                photo, original = read_with_original(self.source)
            self._check(photo.sha256)
        return replace(photo, name=self.name), original

    def identify(self) -> tuple[str, int]:
        """Its SHA-256 and its size in bytes. A file is not decoded. Raises `PhotoError`."""
        if isinstance(self.source, Path):
            with self._named():
                return file_sha256(self.source), self.source.stat().st_size
        photo = self.read()
        return photo.sha256, (self.source if isinstance(self.source, np.ndarray) else photo.pixels).nbytes

    def original(self) -> np.ndarray:
        """The original alone, for which a file is not decoded."""
        if not isinstance(self.source, Path):
            return self.read().pixels
        with self._named():
            try:
                content = np.fromfile(self.source, np.uint8)
            except OSError as error:
                raise PhotoError(describe_os_error(error)) from error
            self._check(hashlib.sha256(content.data).hexdigest())
        return content

    def _check(self, sha256: str) -> None:
        if self.sha256 not in (None, sha256):
            raise PhotoError("it changed while it was in use. Run the command again once it is complete.")

    @contextmanager
    def _named(self) -> Iterator[None]:
        """The reader knows the photo by its source, and the caller by its name."""
        try:
            yield
        except PhotoError as error:
            known_as = self.source if isinstance(self.source, Path) else "array"
            raise PhotoError(naming(self.name, str(error).removeprefix(f"{known_as}: "))) from error


Item = str | os.PathLike[str] | np.ndarray
Photos = Item | Iterable[Item]


@dataclass(frozen=True)
class Inputs:
    """Photos to read and paths that could not be searched, in the order given; and the junk among them."""

    found: tuple[Input | Problem, ...]
    skipped: tuple[str, ...]

    @property
    def photos(self) -> list[Input]:
        """The files, then the arrays."""
        photos = [item for item in self.found if isinstance(item, Input)]
        return sorted(photos, key=lambda photo: not isinstance(photo.source, Path))

    @property
    def problems(self) -> list[Problem]:
        return [item for item in self.found if isinstance(item, Problem)]


def listed(photos: Photos) -> list[Item]:
    """`photos` as a list. An array of four dimensions is a stack of colour photos."""
    if isinstance(photos, str | os.PathLike) or (isinstance(photos, np.ndarray) and photos.ndim != 4):
        return [photos]
    items = list(photos) if isinstance(photos, Iterable) else [photos]
    for item in items:
        if not isinstance(item, str | os.PathLike | np.ndarray):
            raise UsageError(
                f"A photo is given as a path or a NumPy array, not as {type(item).__name__}. "
                "Convert a picture with numpy.asarray."
            )
    return items


def gather(photos: Photos, *, array_name: str = "array {}", empty_folders: bool = True) -> Inputs:
    """Search the folders among `photos`. A file that is reached twice is listed once.

    An array is named by `array_name`, with its position among `photos`. Without `empty_folders`, a folder
    that holds no photo is a problem.
    """
    found: list[Input | Problem] = []
    seen: set[str] = set()
    skipped: list[str] = []
    for position, item in enumerate(listed(photos)):
        if isinstance(item, np.ndarray):
            found.append(Input(array_name.format(position), item))
            continue
        walk = Walk()
        search, paths = walk.through([item]), walk.photos
        found += [Input(str(path), path.absolute()) for real, path in paths.items() if real not in seen]
        found += search.problems
        seen.update(paths)
        skipped += map(str, search.skipped)
        if not (empty_folders or search.photos or search.problems):
            found.append(problem(str(item), "this folder holds no photo. Check the path."))
    junk = (name for name in dict.fromkeys(skipped) if os.path.realpath(name) not in seen)
    return Inputs(tuple(dict.fromkeys(found)), tuple(junk))


def gather_some(photos: Photos) -> Inputs:
    """As `gather`, for a call that can do nothing without a photo."""
    if not (items := listed(photos)):
        raise UsageError("No photo was given. Name photo files or folders, or pass arrays.")
    if not (inputs := gather(items)).found:
        count = len(inputs.skipped)
        others = f"; {count:,} other file{' was' if count == 1 else 's were'} skipped" if count else ""
        raise PhotoError(
            f"No photo was found in {', '.join(map(str, items))}{others}. Name a folder that holds photos."
        )
    return inputs


def problem(name: str, cause: object) -> Problem:
    """A `Problem` whose message names the photo."""
    return Problem(name, naming(name, cause))
