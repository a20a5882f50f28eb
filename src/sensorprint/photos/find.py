"""The photos among the files and folders that a user names."""

import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sensorprint.photos.signatures import HEAD_BYTES, PHOTO_SUFFIXES, READABLE, identify

PathLike = str | os.PathLike[str]

# Previews that cameras, phones and file servers keep beside the photos. They are real JPEGs.
_PREVIEW_FOLDERS = frozenset({".thumbnails", "@eadir", ".@__thumb"})
_PREVIEW_SUFFIXES = frozenset({".thm"})


@dataclass(frozen=True)
class Problem:
    """A file or folder that could not be used. The message names it, the cause and the remedy."""

    path: str
    message: str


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
    """One walk. Files and folders are known by their real paths, which also ends link loops."""

    def __init__(self) -> None:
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
            keep = outright or (stat.S_ISREG(mode) and _may_be_photo(path))
            (self.photos if keep else self.skipped).setdefault(identity, path)
            return []
        if identity in self.folders:
            return []
        if not outright and path.name.lower() in _PREVIEW_FOLDERS:
            self.skipped[identity] = path
            return []
        self.folders.add(identity)
        return sorted(path.iterdir(), key=lambda child: child.name)


def _may_be_photo(path: Path) -> bool:
    suffix = path.suffix.lower()
    try:
        with path.open("rb") as file:
            kind = identify(file.read(HEAD_BYTES))
    except OSError:
        # Unread, it cannot be called junk.
        return True
    if kind in READABLE:
        return suffix not in _PREVIEW_SUFFIXES
    return suffix in PHOTO_SUFFIXES and kind != "macOS resource" and not path.name.startswith("._")


def describe_os_error(error: OSError | ValueError) -> str:
    """The cause and remedy of a failure to open a path, without the path."""
    if isinstance(error, FileNotFoundError):
        return "no such file or folder. Check the path."
    if isinstance(error, PermissionError):
        return "permission denied. Give this user access, close any program that locks it, or work on a copy."
    reason = getattr(error, "strerror", None) or error
    return f"cannot be accessed ({reason}). Check the path and the disk."
