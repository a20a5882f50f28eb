"""Files that appear whole or not at all, and folders with one writer at a time."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PARTIAL = "?" * 32 + ".partial"
"""The pattern of the names that files have while they are written. A kill can leave one behind."""


@contextmanager
def atomic_file(path: Path, *, replace: bool = True, sync: bool = False) -> Iterator[BinaryIO]:
    """A file that is written under another name and then renamed, so that nobody sees a part of it.

    With `sync`, its bytes would survive a power cut. Without `replace`, a name that is taken raises
    `FileExistsError`.
    """
    partial = path.with_name(f".{secrets.token_hex(16)[1:]}.partial")
    try:
        with partial.open("x+b") as file:
            yield file
        if sync:
            sync_to_disk(partial)
        if not replace:
            # Claiming the name first fails if it is taken; hard links would too, but FAT has none.
            path.touch(exist_ok=False)
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def sync_to_disk(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would survive a power cut."""
    is_folder = path.is_dir()
    if is_folder and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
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

    try:
        held = FileLock(lock).acquire(timeout=-1 if busy is None else 0)
    except Timeout as timeout:
        raise busy or timeout from None
    with held:
        yield
