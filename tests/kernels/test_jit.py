import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import TypingError

import sensorprint
from sensorprint.kernels.jit import Input, Rows, kernel, on_compile

pytestmark = pytest.mark.slow

SCRIPT = """
import sys, numpy as np
from sensorprint.noise import packing as noise, planes
from sensorprint.kernels.jit import on_compile
assert noise.__file__.startswith(sys.argv[1])
on_compile(lambda: print("compiling"))
print(noise.quantise(np.array([3, -3]))[0].tolist())
"""


def run(site, home, script=SCRIPT):
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_"))}
    environment = {**kept, "PYTHONPATH": str(site), "HOME": str(home)}
    command = [sys.executable, "-c", script, str(site)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def make_read_only(site):
    # Permissions do not bind the superuser; a file in the cache folder's place does.
    (site / "sensorprint/kernels/__pycache__").touch()


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder does not follow HOME")
def test_a_read_only_installation_compiles_once_and_says_so(installation, tmp_path):
    make_read_only(installation)
    assert run(installation, tmp_path / "home") == "compiling\n[24, -24]\n"
    assert list((tmp_path / "home").rglob("*.nbc"))
    assert run(installation, tmp_path / "home") == "[24, -24]\n"


def test_kernels_work_with_nowhere_to_cache(installation, tmp_path):
    make_read_only(installation)
    (tmp_path / "home").touch()
    assert run(installation, tmp_path / "home") == "compiling\n[24, -24]\n"


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.mark.parametrize(("folder", "cached"), [("kernels", True), ("noise", False)])
def test_a_constant_from_another_file_never_goes_stale(installation, tmp_path, folder, cached):
    constant = installation / "sensorprint" / folder / "tables/constant.py"
    constant.parent.mkdir()
    constant.write_text("VALUE = 1\n")
    (installation / "sensorprint" / folder / "user.py").write_text(
        f"from sensorprint.{folder}.tables.constant import VALUE\n"
        "from sensorprint.kernels.jit import Input, Rows, kernel, on_compile\n"
        "@kernel\ndef value():\n    return VALUE\n"
    )
    script = f"from sensorprint.{folder}.user import value; print(value())"
    assert run(installation, tmp_path / "home", script) == "1\n"
    assert bool(list(installation.rglob("user.value*.nbc"))) == cached
    edit(constant, "1", "22")
    assert run(installation, tmp_path / "home", script) == "22\n"


def test_a_constant_of_the_method_reaches_cached_code(installation, tmp_path):
    script = SCRIPT + "print(planes.luminance(np.eye(3)[:, :1, None]).item() > 0.4)"
    assert run(installation, tmp_path / "home", script) == "compiling\n[24, -24]\nFalse\n"
    edit(installation / "sensorprint/noise/planes.py", "0.29893602", "0.5")
    assert run(installation, tmp_path / "home", script) == "[24, -24]\nTrue\n"


def test_kernels_import_nothing_that_their_hash_does_not_cover():
    names = set()
    for path in (Path(sensorprint.__file__).parent / "kernels").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
    assert {tuple(name.split(".")[1:2]) for name in names if name.startswith("sensorprint")} == {("kernels",)}


def _described(array, flag, single, whole):
    return array[1, 2] * single, float(array.size), array.shape[0] * whole if flag else -1


@pytest.mark.parametrize("view", [np.s_[:, :], np.s_[::2, 1::3], np.s_[::-1, ::-1]])
def test_arguments_and_results_pass_as_they_do_in_python(view):
    array, described = np.arange(120.0).reshape(10, 12)[view], kernel(_described)
    for flag in (False, True):
        arguments = array, flag, np.float32(0.5), -(2**40)
        assert described(*arguments) == _described(*arguments)


def test_one_compilation_serves_all_that_the_annotations_stand_for():
    @kernel
    def scaled(first: Input, second: Rows, factor: float):
        return (first[1, 1] + second[1, 1]) * factor

    plane, notices = np.arange(9.0).reshape(3, 3), []
    assert scaled(plane, plane, 0.5) == 4
    on_compile(lambda: notices.append("compiling"))
    plane.flags.writeable = False
    assert scaled(plane, plane[::2], np.int32(2)) == 22
    on_compile(None)
    assert not notices


def test_an_input_cannot_be_written():
    @kernel
    def clear(values: Input):
        values[0] = 0

    with pytest.raises(TypingError, match="readonly"):
        clear(np.ones(1))
