"""Each test imposes a fault of Numba or of its cache. A kernel must still give its answer."""

import errno
import importlib.util
import os
import struct
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from numba.core import caching

from sensorprint.kernels import jit
from tests.kernels.test_jit import SCRIPT, run


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a small kernel anew, as a new process would."""
    source = tmp_path / "site/scaling.py"
    source.parent.mkdir()
    source.write_text(
        "from sensorprint.kernels.jit import kernel\n@kernel\ndef scale(x):\n    return x * 0.123\n"
    )
    monkeypatch.setattr(jit, "_FOLDER", source.parent)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def imported():
        spec = importlib.util.spec_from_file_location("scaling", source)
        module = importlib.util.module_from_spec(spec)
        exec(compile(source.read_text(), str(source), "exec"), module.__dict__)
        monkeypatch.setitem(sys.modules, "scaling", module)
        return module.scale

    return imported


def compiles(scale, value=3):
    assert scale(value) == value * 0.123
    return bool(scale.stats.cache_misses)


def with_a_hole(content):
    first = len(content) // 10
    return content[:first] + bytes(first) + content[2 * first :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data)), with_a_hole]
)
def test_a_damaged_cache_heals(start, tmp_path, pattern, damage):
    assert compiles(start())
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert compiles(start())
    assert not compiles(start())


def test_a_changed_number_in_the_machine_code_is_noticed(start, tmp_path):
    assert compiles(start())
    (path,) = tmp_path.rglob("*.nbc")
    factor = struct.pack("d", 0.123)
    if factor not in path.read_bytes():
        pytest.skip("this processor's code does not hold the factor in one piece")
    path.write_bytes(path.read_bytes().replace(factor, bytes(8)))
    assert compiles(start())
    assert not compiles(start())


def test_code_for_other_arguments_is_never_run(start, tmp_path):
    scale = start()
    assert compiles(scale, 3) and compiles(scale, 3.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert compiles(start(), 3.5)
    assert not compiles(start(), 3.5)


def failing(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (os, "replace", OSError(errno.ENOSPC, "No space left on device")),
        (os, "replace", PermissionError(errno.EACCES, "The file is open in another process")),
        (caching.CompileResultCacheImpl, "reduce", AttributeError("_reduce")),
        (caching.CompileResultCacheImpl, "__init__", TypeError("another argument")),
    ],
)
def test_a_failure_to_save_costs_only_a_compilation(start, monkeypatch, owner, name, error):
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing(error))
        assert compiles(start())
    assert compiles(start())
    assert not compiles(start())


def test_a_failure_to_load_costs_only_a_compilation(start, monkeypatch):
    assert compiles(start())
    monkeypatch.setattr(caching.CompileResultCacheImpl, "rebuild", failing(AttributeError("_rebuild")))
    assert compiles(start())


def test_without_the_quick_way_to_load_the_cache_still_serves(start, monkeypatch):
    assert compiles(start())
    monkeypatch.delattr("numba.core.runtime.rtsys")
    assert not compiles(start())


class Hang(BaseException):
    """Stands for thousands of millions of further attempts."""


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder does not follow HOME")
def test_a_folder_that_refuses_as_on_windows_is_tried_once(start, tmp_path, monkeypatch):
    folder, refused, real_open = tmp_path / "site/__pycache__", [], os.open

    def refusing_open(path, *arguments, **options):
        if folder not in (Path(path), Path(path).parent):
            return real_open(path, *arguments, **options)
        refused.append(path)
        raise Hang if len(refused) > 50 else PermissionError(errno.EACCES, "Access is denied")

    # There the folder passes `os.access`, which ignores access lists, and `tempfile` tries another name.
    monkeypatch.setattr(os, "open", refusing_open)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt", "O_TEMPORARY": 0}))
    monkeypatch.setattr(tempfile, "TemporaryFile", tempfile.NamedTemporaryFile)
    scale = start()
    assert len(refused) == 1
    assert compiles(scale) and list((tmp_path / "home").rglob("*.nbc"))
    with pytest.raises(Hang), tempfile.TemporaryFile(dir=folder):
        pass


# Numba needs these names itself, so they are missing only while this package imports them.
WITHOUT_PRIVATE_NAMES = """
import builtins, sys
real_import = builtins.__import__
def refusing_import(name, scope=None, *arguments, **options):
    if name.startswith("numba.core.") and (scope or {}).get("__name__", "").startswith("sensorprint"):
        raise ImportError(name)
    return real_import(name, scope, *arguments, **options)
builtins.__import__ = refusing_import
"""


def test_kernels_compile_without_numbas_private_names(installation, tmp_path):
    products = "print(noise.exact_products(*np.full((2, 1, 32), 3, np.int8)).item())"
    assert (
        run(installation, tmp_path / "home", WITHOUT_PRIVATE_NAMES + SCRIPT + products)
        == "[24, -24]\n288.0\n"
    )
    assert not list(tmp_path.rglob("*.nbc"))


def test_an_option_that_numba_does_not_know_is_left_out():
    assert jit._if_known(_nrt=False, withdrawn=True) == {"_nrt": False}
