import errno
import os
import stat
import subprocess
import sys

import numpy as np
import pytest

from sensorprint import files
from sensorprint.errors import CameraError
from sensorprint.photos import Fingerprint, write_fingerprint

HOLDER = """
import sys, pathlib, sensorprint.files
with sensorprint.files.exclusive(pathlib.Path(sys.argv[1]), busy=None):
    print("held", flush=True)
    input()
"""


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture(params=[0, 0o022, 0o277], ids=oct)
def umask(request, tmp_path):
    if os.name == "nt":
        pytest.skip("needs POSIX permissions")
    before = os.umask(request.param)
    yield
    os.umask(before)


@pytest.mark.parametrize("name", ["k.npz", "k.npy", "k.mat", "k.png"])
def test_a_fingerprint_file_and_its_new_folders_are_the_owners_alone(name, umask, tmp_path):
    tmp_path.chmod(0o755)
    path = tmp_path / "case" / "phones" / name
    write_fingerprint(path, Fingerprint(np.eye(16)))
    assert [mode(place) for place in (path, *path.parents[:3])] == [0o600, 0o700, 0o700, 0o755]


def test_a_file_is_private_while_it_is_written_and_so_is_a_lock(umask, tmp_path):
    with files.exclusive(tmp_path / "lock", busy=None), files.atomic_file(tmp_path / "index"):
        assert [mode(path) for path in tmp_path.iterdir()] == [0o600, 0o600]


def test_a_lock_keeps_another_process_out_until_its_holder_is_killed(tmp_path):
    lock, busy = tmp_path / "lock", CameraError("busy")
    command = [sys.executable, "-c", HOLDER, lock]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "held\n"
        with pytest.raises(CameraError, match="busy"), files.exclusive(lock, busy=busy):
            pass
        holder.kill()
    with files.exclusive(lock, busy=busy):
        pass


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_a_drive_without_locks_is_neither_busy_nor_read_only(number, tmp_path, monkeypatch):
    def flock(descriptor, operation):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl", reason="needs POSIX locks"), "flock", flock)
    (tmp_path / "lock").touch()
    with (
        pytest.raises(CameraError, match=r"cannot lock files.*local disk"),
        files.exclusive(tmp_path / "lock", busy=CameraError("busy")),
    ):
        pass
