"""Each test imposes a fault on the cache. A kernel must still give its answer."""

import errno
import os
import runpy
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from sensorprint.kernels import jit


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Makes a small kernel anew, as a new process would."""
    source = tmp_path / "site/scaling.py"
    source.parent.mkdir()
    source.write_text("def scale(x): return x * 0.123")
    monkeypatch.setattr(jit, "_FOLDER", source.parent)
    monkeypatch.setattr(jit, "_surroundings", bytes)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield lambda: jit.kernel(runpy.run_path(str(source), run_name="runpy")["scale"])
    jit.on_compile(None)


def compiles(scale, value=3):
    notices = []
    jit.on_compile(lambda: notices.append("compiling"))
    assert scale(value) == value * 0.123
    return bool(notices)


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], lambda data: bytes(len(data))])
def test_a_damaged_cache_heals(start, tmp_path, files, damage):
    assert compiles(start())
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert compiles(start())
    assert not compiles(start())


def test_processes_that_compile_for_other_arguments_share_no_file(start, tmp_path):
    assert compiles(start(), 3)
    earlier = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    assert compiles(start(), 3.5)
    assert len(earlier) == 2 and all(path.read_bytes() == content for path, content in earlier.items())
    assert not compiles(start(), 3) and not compiles(start(), 3.5)


def test_threads_may_ask_for_a_new_kernel_at_once(start):
    values = [3, 3.5] * 8
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(start(), values)) == [value * 0.123 for value in values]


@pytest.mark.parametrize("cause", [errno.ENOSPC, errno.EACCES])
def test_a_failure_to_keep_the_code_costs_only_time(start, tmp_path, monkeypatch, cause):
    def fail(*paths):
        raise OSError(cause, os.strerror(cause))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        assert compiles(start())
    assert not list(tmp_path.rglob("*.nb*"))
    assert compiles(start())
    assert not compiles(start())


def test_numbas_setting_names_the_folder(start, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert compiles(start()) and list((tmp_path / "chosen").rglob("*.nbc"))
