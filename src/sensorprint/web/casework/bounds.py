"""The only places that the workbench reads. The case's folder is the working directory."""

import os
from collections.abc import Iterable
from pathlib import Path

from sensorprint.errors import SensorprintError, UsageError
from sensorprint.photos import Problem
from sensorprint.photos.inputs import Found, Walk
from sensorprint.store.layout import is_camera

STATE = Path("sensorprint-workbench")
VIEWS = STATE / "views"
"""The cache of the camera as it was brought to cropped and resized photos."""
CAMERAS = Path("sensorprint-cameras")
"""Holds the camera folders that the workbench makes."""
SCRATCH = "scratch-"
"""How the names of the temporary folders in `STATE` start."""


def listed_as(path: str | Path) -> str:
    """A path as a case stores it: with forward slashes, so that the case opens on any system."""
    return Path(path).as_posix()


class OutOfBounds(SensorprintError):
    """A path, or a link in it, leaves the folders that the workbench was started on."""


class Bounds:
    """The case's folder, and then the further `roots`."""

    def __init__(self, folders: Iterable[str]) -> None:
        self.roots = []
        for folder in folders:
            if not Path(folder).is_dir():
                raise UsageError(f"{folder} is not a folder. Name one that exists.")
            self.roots.append(Path(os.path.realpath(folder)))

    def holds(self, path: str | Path) -> bool:
        """Whether the path lies within, once every link in it is followed."""
        return "\0" not in str(path) and any(map(Path(os.path.realpath(path)).is_relative_to, self.roots))

    def check(self, path: str | Path) -> Path:
        """The path, if it lies within."""
        if not self.holds(path):
            raise OutOfBounds(
                f"{path} leads outside the case's folders, so it was not read. Copy it into the case, or "
                "start the workbench with --allow and its folder."
            )
        return Path(path)

    def file(self, path: str) -> str:
        """A listed photo's path. It is checked at each use, since a link may have taken its place."""
        if self.check(path).is_dir():
            raise UsageError(f"{path} has become a folder. Remove it from the list.")
        return path

    def whole(self, path: str | Path) -> str:
        """The path of a file or a folder, such as a camera, if no link in it leaves."""
        pending, seen = [self.check(path)], set()
        while pending:
            if (folder := pending.pop()).is_dir() and (real := folder.resolve()) not in seen:
                seen.add(real)
                with os.scandir(folder) as entries:
                    pending += [
                        self.check(each.path) for each in entries if each.is_symlink() or each.is_dir()
                    ]
        return str(path)

    def photos(self, paths: Iterable[str | Path], *, clips: bool = False) -> Found:
        """The photos at or under the paths. A link that leaves is a problem, and cameras are passed over."""
        return _Walk(self, clips).through(map(self.check, paths))


class _Walk(Walk):
    def __init__(self, bounds: Bounds, clips: bool) -> None:
        super().__init__(clips=clips)
        self.bounds = bounds

    def visit(self, path: Path, *, outright: bool) -> list[Path]:
        try:
            self.bounds.check(path)
        except OutOfBounds as error:
            self.problems.append(Problem(str(path), str(error)))
            return []
        if path.is_dir() and (path.name == STATE.name or is_camera(path)):
            return []
        return super().visit(path, outright=outright)
