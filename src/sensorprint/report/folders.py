"""Groups as folders, so that any command can be given one group."""

import os
import shutil
from itertools import takewhile
from pathlib import Path

from sensorprint.api.results import Grouping
from sensorprint.errors import UsageError
from sensorprint.files import private_folder
from sensorprint.report.output import check_outside_cameras, check_writable


def check_folder(folder: str | os.PathLike[str]) -> None:
    """Raise unless the groups can go to `folder` without touching anything. Call it before long work."""
    check_outside_cameras(folder)
    if os.path.lexists(folder) and not (Path(folder).is_dir() and not any(Path(folder).iterdir())):
        raise UsageError(
            f"{folder} exists and is not an empty folder, so it is left alone. Choose a new name."
        )
    check_writable(Path(folder, "alone"))


def write_groups(grouping: Grouping, folder: str | os.PathLike[str]) -> None:
    """Make `folder`/group-1, group-2 and so on, and `folder`/alone, each with a link to each of its photos.

    The photos keep the subfolders that tell them apart. Where the system allows no link, a copy is made.

    Raises:
        UsageError: `folder` holds something already, or a photo was given as an array.
    """
    check_folder(folder)
    parts = {f"group-{number}": photos for number, photos in grouping.groups.items()} | {
        "alone": grouping.alone
    }
    sources = {photo: Path(os.path.abspath(photo.path)) for photos in parts.values() for photo in photos}  # noqa: PTH100
    for photo, source in sources.items():
        if not source.is_file():
            raise UsageError(f"{photo.path} is not a file, so no folder was made. Group files, not arrays.")
    levels = zip(*(source.parent.parts for source in sources.values()), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    for name, photos in parts.items():
        for source in map(sources.__getitem__, photos):
            # Photos on several drives have no part in common, and the drive's letter becomes a folder.
            drive = [] if shared else [source.drive.strip(":\\/")]
            target = Path(folder, name, *drive, *source.parts[max(shared, 1) :])
            private_folder(target.parent)
            try:
                target.symlink_to(source)
            except FileExistsError:
                raise
            except OSError:
                shutil.copy2(source, target)
