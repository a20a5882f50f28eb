"""Groups as folders, so that any command can be given one group."""

import os
import shutil
from itertools import takewhile
from pathlib import Path

from sensorprint.errors import UsageError
from sensorprint.files import private_folder
from sensorprint.report.output import check_group_folder
from sensorprint.results.groupings import Grouping


def write_groups(grouping: Grouping, folder: str | os.PathLike[str]) -> None:
    """Make `folder`/group-1, group-2 and so on, and `folder`/alone, each with a link to each of its photos.

    The photos keep the subfolders that tell them apart. Where the system allows no link, a copy is made.

    Raises:
        UsageError: `folder` holds something already, or a photo was given as an array.
    """
    check_group_folder(folder)
    parts = {f"group-{number}": photos for number, photos in grouping.groups.items()}
    parts["alone"] = grouping.alone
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
