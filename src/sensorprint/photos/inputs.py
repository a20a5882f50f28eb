"""The photos that a caller gives: paths, folders and arrays, alone or in a sequence."""

import hashlib
import os
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sensorprint.errors import PhotoError, UsageError, naming
from sensorprint.photos.formats.decoded import Refusal
from sensorprint.photos.read import (
    PathLike,
    Photo,
    describe_os_error,
    naming_refusals,
    opened,
    read_with_original,
)
from sensorprint.photos.signatures import CLIP_SUFFIXES, HEAD_BYTES, PHOTO_SUFFIXES, READABLE, identify

Item = PathLike | np.ndarray
Photos = Item | Iterable[Item]

# Previews that cameras, phones and file servers keep beside the photos. They are real JPEGs.
_PREVIEW_FOLDERS = frozenset({".thumbnails", "@eadir", ".@__thumb"})
_PREVIEW_SUFFIXES = frozenset({".thm"})


@dataclass(frozen=True)
class Problem:
    """A file or folder that could not be used. The message names it, the cause and the remedy."""

    path: str
    message: str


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

    @property
    def is_clip(self) -> bool:
        """Whether it is a video file, by its content. That cannot be `read` as a photo."""
        if isinstance(self.source, Path):
            with suppress(Refusal), opened(self.source) as file:
                return identify(file.read(HEAD_BYTES)) == "video"
        return False

    def read(self) -> Photo:
        """Decode it. Raises `PhotoError`."""
        return self.read_with_original()[0]

    def read_with_original(self) -> tuple[Photo, np.ndarray]:
        """The photo, and what it can be read from again: a file's bytes in one dimension, or its pixels."""
        with naming_refusals(self.name):
            if callable(self.source):
                original = (photo := self.source()).pixels
            else:
                photo, original = read_with_original(self.source)
            self._check(photo.sha256)
        return replace(photo, name=self.name), original

    def identify(self) -> tuple[str, int]:
        """Its SHA-256 and its size in bytes. A file is not decoded. Raises `PhotoError`."""
        if isinstance(self.source, Path):
            with naming_refusals(self.name), opened(self.source) as file:
                return hashlib.file_digest(file, "sha256").hexdigest(), file.tell()
        photo = self.read()
        return photo.sha256, (self.source if isinstance(self.source, np.ndarray) else photo.pixels).nbytes

    def sha256_if_readable(self) -> str | None:
        """Its SHA-256, which a file has even if it cannot be decoded."""
        with suppress(PhotoError):
            return self.identify()[0]
        return None

    def original(self) -> np.ndarray:
        """What it can be read from again: a file's bytes, which are not decoded, or else its pixels."""
        if not isinstance(self.source, Path):
            return self.read().pixels
        with naming_refusals(self.name), opened(self.source) as file:
            content = np.fromfile(file, np.uint8)
            self._check(hashlib.sha256(content.data).hexdigest())
        return content

    def _check(self, sha256: str) -> None:
        if self.sha256 not in (None, sha256):
            raise Refusal("it changed while it was in use. Run the command again once it is complete.")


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


def gather(
    photos: Photos, *, array_name: str = "array {}", empty_folders: bool = True, clips: bool = False
) -> Inputs:
    """Search the folders among `photos`. A file that is reached twice is listed once.

    An array is named by `array_name`, with its position among `photos`. Without `empty_folders`, a folder
    that holds no photo is a problem. Without `clips`, those within folders count as junk.
    """
    found: list[Input | Problem] = []
    seen: set[str] = set()
    skipped: list[str] = []
    for position, item in enumerate(listed(photos)):
        if isinstance(item, np.ndarray):
            found.append(Input(array_name.format(position), item))
            continue
        walk = Walk(clips=clips)
        search, paths = walk.through([item]), walk.photos
        found += [Input(str(path), path.absolute()) for real, path in paths.items() if real not in seen]
        found += search.problems
        seen.update(paths)
        skipped += map(str, search.skipped)
        if not (empty_folders or search.photos or search.problems):
            found.append(problem(str(item), "this folder holds no photo. Check the path."))
    junk = (name for name in dict.fromkeys(skipped) if os.path.realpath(name) not in seen)
    return Inputs(tuple(dict.fromkeys(found)), tuple(junk))


def gather_some(photos: Photos, *, clips: bool = False) -> Inputs:
    """As `gather`, for a call that can do nothing without a photo."""
    if not (items := listed(photos)):
        raise UsageError("No photo was given. Name photo files or folders, or pass arrays.")
    if not (inputs := gather(items, clips=clips)).found:
        count = len(inputs.skipped)
        others = f"; {count:,} other file{' was' if count == 1 else 's were'} skipped" if count else ""
        raise PhotoError(
            f"No photo was found in {', '.join(map(str, items))}{others}. Name a folder that holds photos."
        )
    return inputs


def problem(name: str, cause: object) -> Problem:
    """A `Problem` whose message names the photo."""
    return Problem(name, naming(name, cause))


@dataclass(frozen=True)
class Found:
    """Files to read as photos, junk that was passed over, and paths that could not be searched."""

    photos: tuple[Path, ...]
    skipped: tuple[Path, ...]
    problems: tuple[Problem, ...]


def find_photos(paths: PathLike | Iterable[PathLike]) -> Found:
    """Search files and folders for photos, by content.

    Paths are taken in the order given and each folder in sorted order, recursively. A file reached
    twice, through a link or a second path, is listed once. A file that is named outright, or that has
    a photo's extension, is kept even if broken, so that reading it reports it by name.
    """
    return Walk().through([paths] if isinstance(paths, str | os.PathLike) else paths)


class Walk:
    """One search. Files and folders are known by their real paths, which also ends link loops."""

    def __init__(self, *, clips: bool = False) -> None:
        self.clips = clips
        self.photos: dict[str, Path] = {}
        self.skipped: dict[str, Path] = {}
        self.problems: list[Problem] = []
        self.folders: set[str] = set()

    def through(self, paths: Iterable[PathLike]) -> Found:
        """All that lies at or under the paths."""
        for path in paths:
            if path == "":
                # `Path` would take it, perhaps a script's unset variable, for the working folder.
                self.problems.append(Problem("", "An empty path was given. Name a file or folder."))
            else:
                self._add(Path(path))
        skipped = (path for identity, path in self.skipped.items() if identity not in self.photos)
        return Found(tuple(self.photos.values()), tuple(skipped), tuple(dict.fromkeys(self.problems)))

    def _add(self, named: Path) -> None:
        pending = [named]
        while pending:
            path = pending.pop()
            try:
                pending.extend(reversed(self.visit(path, outright=path is named)))
            except (OSError, ValueError) as error:
                if path is not named and path.is_symlink() and path.suffix.lower() not in PHOTO_SUFFIXES:
                    self.skipped[str(path)] = path
                else:
                    self.problems.append(Problem(str(path), f"{path}: {describe_os_error(error)}"))

    def visit(self, path: Path, *, outright: bool) -> list[Path]:
        """File `path` where it belongs and return its children."""
        mode = path.stat().st_mode
        identity = os.path.realpath(path)
        if not stat.S_ISDIR(mode):
            keep = outright or (stat.S_ISREG(mode) and _may_be_photo(path, self.clips))
            (self.photos if keep else self.skipped).setdefault(identity, path)
            return []
        if identity in self.folders:
            return []
        if not outright and path.name.lower() in _PREVIEW_FOLDERS:
            self.skipped[identity] = path
            return []
        self.folders.add(identity)
        return sorted(path.iterdir(), key=lambda child: child.name)


def _may_be_photo(path: Path, or_clip: bool) -> bool:
    suffix = path.suffix.lower()
    try:
        with path.open("rb") as file:
            kind = identify(file.read(HEAD_BYTES))
    except OSError:
        # Unread, it cannot be called junk.
        return True
    if kind in READABLE or (or_clip and kind in ("video", "video (AVI)")):
        return suffix not in _PREVIEW_SUFFIXES
    named = suffix in PHOTO_SUFFIXES or (or_clip and suffix in CLIP_SUFFIXES)
    return named and kind != "macOS resource" and not path.name.startswith("._")
