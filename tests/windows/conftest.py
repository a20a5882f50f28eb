"""Windows' rules, imposed on Linux. `make windows` runs the same tests under Wine, which has them itself."""

import errno
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import filelock
import pytest

from sensorprint import SimulatedCamera, enroll
from sensorprint.photos import write_photo


def files_in_use():
    """The files that this process has open, and those that it has mapped."""
    opened = set()
    for link in Path("/proc/self/fd").iterdir():
        # Another thread may have closed it by now.
        with suppress(FileNotFoundError):
            opened.add(str(link.readlink()))
    lines = Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines()
    return opened, {line.split(maxsplit=5)[-1] for line in lines}


def own_refusals(monkeypatch):
    """Lists what the system itself refuses to replace or delete."""
    refused = []

    def watched(function):
        def call(*paths, **options):
            try:
                return function(*paths, **options)
            except PermissionError:
                refused.append(os.path.realpath(paths[-1]))
                raise

        return call

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    return refused


@pytest.fixture
def refusals(monkeypatch):
    """Refuses what Windows refuses of a file in use, and lists each refusal, since callers may hide one."""
    if sys.platform == "win32":
        return own_refusals(monkeypatch)
    if sys.platform != "linux":
        pytest.skip("finds the files in use through /proc")
    refused = []

    def check(path, folder=None):
        path = Path(f"/proc/self/fd/{folder}" if folder is not None else "", os.fsdecode(path))
        real = str(path.parent.resolve() / path.name)
        if any(name == real or name.startswith(real + "/") for names in files_in_use() for name in names):
            refused.append(real)
            raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))

    def moving(move):
        def checked(source, target, **options):
            check(source)
            check(target)
            if move.__name__ == "rename" and os.path.lexists(target):
                refused.append(str(target))
                raise FileExistsError(errno.EEXIST, "The file exists", str(target))
            return move(source, target, **options)

        return checked

    def unlink(path, *, dir_fd=None, delete=os.unlink):
        check(path, dir_fd)
        delete(path, dir_fd=dir_fd)

    def fsync(descriptor, sync=os.fsync):
        import fcntl

        if not fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE and not os.path.isdir(descriptor):  # noqa: PTH112
            refused.append(os.path.realpath(f"/proc/self/fd/{descriptor}"))
            raise OSError(errno.EBADF, "Bad file descriptor")
        sync(descriptor)

    def release(lock, free=filelock.FileLock._release, delete=os.unlink):
        with monkeypatch.context() as unix:
            unix.setattr(os, "unlink", delete)
            free(lock)
        Path(lock.lock_file).unlink(missing_ok=True)

    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, moving(getattr(os, name)))
    for name in ("unlink", "remove"):
        monkeypatch.setattr(os, name, unlink)
    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(filelock.FileLock, "_release", release)
    return refused


class _WindowsOs:
    """`os` under Windows' name. Renaming the real one would make pathlib fail."""

    name = "nt"

    def __getattr__(self, attribute):
        return getattr(os, attribute)


@pytest.fixture
def named_windows(monkeypatch):
    """The project's modules that ask for the system's name, and Typer, are told Windows."""
    import sensorprint.cli  # noqa: F401

    for name, module in list(sys.modules.items()):
        if name.startswith(("sensorprint", "typer.core", "click.core")) and vars(module).get("os") is os:
            monkeypatch.setattr(module, "os", _WindowsOs())


@pytest.fixture(scope="session")
def built_album(tmp_path_factory):
    folder = tmp_path_factory.mktemp("album")
    own, other = (SimulatedCamera((96, 128), seed=seed, prnu=0.03) for seed in (1, 2))
    scenes = iter(range(100))
    for role, count in {"reference": 5, "private": 10, "public": 11, "more": 2, "foreign": 1}.items():
        shoot = {"reference": own.flat, "foreign": other.photo}.get(role, own.photo)
        for number in range(count):
            write_photo(folder / role / f"{number}.png", shoot(next(scenes)))
    enroll(folder / "camera", **{role: folder / role for role in ("reference", "private", "public")})
    return folder


@pytest.fixture
def album(built_album, tmp_path, monkeypatch):
    """A small simulated camera and its photos, as the working folder."""
    monkeypatch.chdir(shutil.copytree(built_album, tmp_path / "album"))
    return Path.cwd()
