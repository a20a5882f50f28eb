"""Each test imposes a fault of Numba or of the cache. A kernel must still give its answer."""

import errno
import os
import struct
import sys
from pathlib import Path

import numpy as np
import pytest

from sensorprint.kernels import cache, jit
from sensorprint.kernels.compiler import functions


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Makes a small kernel anew, as a new process would."""
    source = tmp_path / "site/scaling.py"
    source.parent.mkdir()
    monkeypatch.setattr(cache, "_FOLDER", source.parent)
    monkeypatch.setattr(cache, "_surroundings", bytes)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def made(body="x * 0.123"):
        names = {"__name__": "scaling", "np": np}
        exec(compile(f"def scale(x): return {body}", str(source), "exec"), names)
        return jit.kernel(names["scale"])

    yield made
    jit.on_compile(None)


def compiles(scale, value=3):
    notices = []
    jit.on_compile(lambda: notices.append("compiling"))
    assert scale(value) == value * 0.123
    return bool(notices)


def with_a_hole(content):
    return content[:100] + bytes(100) + content[200:]


def with_another_factor(content):
    return content.replace(struct.pack("d", 0.123), bytes(8)) + b"."


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-9], lambda data: bytes(len(data)), with_a_hole, with_another_factor],
)
def test_a_damaged_cache_heals(start, tmp_path, damage):
    assert compiles(start())
    (path,) = tmp_path.rglob("*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    assert compiles(start())
    assert not compiles(start())


def test_code_for_other_arguments_is_never_run(start, tmp_path):
    assert compiles(start(), 3)
    (for_integers,) = tmp_path.rglob("*.kernel")
    assert compiles(start(), 3.5)
    (for_floats,) = set(tmp_path.rglob("*.kernel")) - {for_integers}
    for_floats.write_bytes(for_integers.read_bytes())
    assert compiles(start(), 3.5)
    assert not compiles(start(), 3.5)


def failing(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize(
    ("owner", "name", "replacement"),
    [
        (Path, "replace", failing(OSError(errno.ENOSPC, "No space left on device"))),
        (Path, "replace", failing(PermissionError(errno.EACCES, "The file is open in another process"))),
        (functions, "_STANDALONE", {"withdrawn": True}),
        (functions, "_numba_type", lambda kind: functions.types.complex128),
    ],
)
def test_a_failure_to_make_or_keep_the_code_costs_only_a_compilation(
    start, tmp_path, monkeypatch, owner, name, replacement
):
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, replacement)
        assert compiles(start())
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    assert compiles(start())
    assert not compiles(start())


def test_code_that_needs_numbas_runtime_is_not_kept(start, tmp_path, monkeypatch):
    monkeypatch.setattr(functions, "_STANDALONE", {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})
    assert compiles(start("np.ones(x).sum() * 0.123"))
    assert not list(tmp_path.rglob("*.kernel"))


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder does not follow HOME")
def test_a_folder_that_refuses_is_passed_over(start, tmp_path):
    (tmp_path / "site/__pycache__").touch()
    assert compiles(start()) and list((tmp_path / "home").rglob("*.kernel"))
    assert not compiles(start())


def test_the_variable_names_the_folder(start, tmp_path, monkeypatch):
    monkeypatch.setitem(os.environ, "NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert compiles(start()) and list((tmp_path / "chosen").glob("*.kernel"))
