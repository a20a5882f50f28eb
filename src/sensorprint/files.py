"""Files that appear whole or not at all and are the owner's alone, and folders with one writer at a time."""

import errno
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sensorprint.errors import SensorprintError

PARTIAL = "?" * 32 + ".partial"
"""The pattern of the names that files have while they are written. A kill can leave one behind."""

_FILE_MODE, _FOLDER_MODE = 0o600, 0o700
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def make_private(path: Path) -> None:
    """Take a file or folder that exists from all users but its owner."""
    # FAT and some network drives have no permissions to set, and another user's folder is theirs to set.
    with suppress(OSError):
        path.chmod(_FOLDER_MODE if path.is_dir() else _FILE_MODE)


def private_folder(path: Path) -> None:
    """Make a folder, and any that it lacks above it, for the owner alone. One that exists stays as it is."""
    if path.is_dir():
        return
    if not os.path.lexists(path.parent) and path.parent != path:
        private_folder(path.parent)
    path.mkdir(_FOLDER_MODE, exist_ok=True)
    make_private(path)


def private_file(path: Path) -> BinaryIO:
    """Make and open a file that no other user can open at any moment. Raises `FileExistsError`."""
    file = open(path, "x+b", opener=lambda name, flags: os.open(name, flags, _FILE_MODE))  # noqa: SIM115
    make_private(path)
    return file


@contextmanager
def atomic_file(path: Path, *, replace: bool = True, sync: bool = False) -> Iterator[BinaryIO]:
    """A private file that is written under another name and then renamed, so that nobody sees a part of it.

    With `sync`, its bytes would survive a power cut. Without `replace`, a name that is taken raises
    `FileExistsError`.
    """
    partial = path.with_name(f".{secrets.token_hex(16)[1:]}.partial")
    try:
        with private_file(partial) as file:
            yield file
        if sync:
            sync_to_disk(partial)
        if not replace:
            # Claiming the name first fails if it is taken; hard links would too, but FAT has none.
            private_file(path).close()
        _replace(partial, path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def _replace(new: Path, old: Path) -> None:
    """Windows refuses while anyone looks at the old file, as a workbench does all the time, if briefly."""
    for seconds in _PAUSES:
        with suppress(PermissionError):
            new.replace(old)
            return
        time.sleep(seconds)
    new.replace(old)


def sync_to_disk(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would survive a power cut."""
    if not path.is_dir():
        # On Windows, `os.open` takes a file for text, and cuts off its last byte if that is Ctrl-Z.
        with path.open("r+b", buffering=0) as file:
            os.fsync(file.fileno())
    elif os.name != "nt":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def exclusive(lock: Path, *, busy: Exception | None) -> Iterator[None]:
    """Hold the file `lock`. If another process does, raise `busy`, or wait if that is None.

    The lock ends with the process. Windows deletes the file on release, so nothing may rely on finding it.
    """
    from filelock import FileLock, Timeout

    # The fallback would take any lock file for a held one, also one that a kill or a copy has left.
    file_lock = FileLock(lock, mode=_FILE_MODE, fallback_to_soft=False)
    try:
        held = file_lock.acquire(timeout=-1 if busy is None else 0)
    except Timeout as timeout:
        raise busy or timeout from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        raise (type(busy) if busy else SensorprintError)(
            f"{lock.absolute().parent}: its drive cannot lock files ({error.strerror}), so a second writer "
            "could not be kept out. Work in a folder on a local disk, or mount the drive with locking."
        ) from error
    with held:
        yield
