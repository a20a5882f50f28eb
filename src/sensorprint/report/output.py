"""Writing a result file without harming evidence, a camera folder or an earlier result."""

import os
from pathlib import Path
from typing import NamedTuple

from sensorprint.errors import SensorprintError, UsageError
from sensorprint.photos.write import check_name, output_file
from sensorprint.store.layout import enclosing_camera


class Signatures(NamedTuple):
    """How the table and the report on one kind of result start. That marks a file as an earlier one."""

    csv: bytes
    report: bytes


# A table starts with a byte-order mark, which makes spreadsheets read UTF-8.
OF_VERDICTS = Signatures(
    b'\xef\xbb\xbf"path","sha256","verdict",', b"<!DOCTYPE html>\n<!-- sensorprint report -->"
)
OF_MATCHES = Signatures(
    b'\xef\xbb\xbf"path","sha256","answer",', b"<!DOCTYPE html>\n<!-- sensorprint matches -->"
)
CASE_REPORT = b"<!DOCTYPE html>\n<!-- sensorprint case -->"
OF_GROUPS = Signatures(
    b'\xef\xbb\xbf"path","group","error",', b"<!DOCTYPE html>\n<!-- sensorprint groups -->"
)


def check_outputs(signatures: Signatures, csv: str | None, report: str | None) -> None:
    """Raise unless the table and the report that were asked for can both be written without loss."""
    for path, signature in zip((csv, report), signatures, strict=True):
        if path is not None:
            check_output(path, signature=signature)
    if csv is not None and report is not None and os.path.realpath(csv) == os.path.realpath(report):
        raise UsageError(f"--csv and --report both name {csv}. Give each its own file.")


def check_mask_folder(folder: str | os.PathLike[str]) -> None:
    """Raise unless masks can be written to `folder`. Call it before long work."""
    check_outside_cameras(folder)
    check_writable(Path(folder, "photo.mask.png"))


def check_group_folder(folder: str | os.PathLike[str]) -> None:
    """Raise unless the groups can go to `folder` without touching anything. Call it before long work."""
    check_outside_cameras(folder)
    if os.path.lexists(folder) and not (Path(folder).is_dir() and not any(Path(folder).iterdir())):
        raise UsageError(
            f"{folder} exists and is not an empty folder, so it is left alone. Choose a new name."
        )
    check_writable(Path(folder, "alone"))


def check_output(path: str | os.PathLike[str], *, signature: bytes) -> None:
    """Raise unless `path` can be written without loss. Call it before long work.

    A file that exists may be replaced only if it is empty or starts with `signature`, the mark of an
    earlier result of the same kind. So no slip of the keyboard can overwrite a photo.
    """
    # On Windows `con.html` is the console, which would pass for a stream.
    check_name(path)
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise UsageError(f"{path} is a folder. Give the name of the file to write.")
    if _is_stream(path):
        return
    check_outside_cameras(path)
    if target.exists():
        with target.open("rb") as file:
            start = file.read(len(signature))
        if start not in (b"", signature):
            raise UsageError(
                f"{path} exists and is not an earlier result of this kind, so it is left alone. "
                "Choose another name."
            )
    check_writable(path)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise if the file `path` cannot be made or replaced, along with any folders that it lacks."""
    check_name(path)
    target = Path(os.path.realpath(path))
    folder = next(parent for parent in (*target.parents, target) if parent.exists())
    if not folder.is_dir():
        raise SensorprintError(f"{path} cannot be written: {folder} is not a folder. Choose another place.")
    if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise SensorprintError(f"{path} cannot be written: the place is read-only. Choose another.")


def check_outside_cameras(path: str | os.PathLike[str]) -> None:
    """Raise if `path` is an enrolled camera's folder, or lies within one."""
    if folder := enclosing_camera(path):
        raise UsageError(
            f"{path} is inside the camera folder {folder}, which only `enroll` may change. "
            "Choose a place outside it."
        )


def write_output(path: str | os.PathLike[str], content: bytes) -> None:
    """Write `content` whole or not at all: a full disk leaves the earlier file as it was."""
    if _is_stream(path):
        Path(path).write_bytes(content)
    else:
        with output_file(Path(os.path.realpath(path)), replace=True) as file:
            file.write(content)


def _is_stream(path: str | os.PathLike[str]) -> bool:
    return Path(path).is_char_device() or Path(path).is_fifo()
