import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sensorprint

SCRIPT = """
import sys, numpy as np, sensorprint.noise as noise
from sensorprint.noise.jit import on_compile
assert noise.__file__.startswith(sys.argv[1])
on_compile(lambda: print("compiling"))
print(noise.quantise(np.array([3, -3]))[0].tolist())
"""


@pytest.fixture
def installation(tmp_path):
    package = Path(sensorprint.__file__).parent
    shutil.copytree(package, tmp_path / "site/sensorprint", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "site"


def run(site, home, script=SCRIPT):
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_"))}
    environment = {**kept, "PYTHONPATH": str(site), "HOME": str(home)}
    command = [sys.executable, "-c", script, str(site)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def make_read_only(site):
    # Permissions do not bind the superuser; a file in the cache folder's place does.
    (site / "sensorprint/noise/__pycache__").touch()


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder does not follow HOME")
def test_a_read_only_installation_compiles_once_and_says_so(installation, tmp_path):
    make_read_only(installation)
    assert run(installation, tmp_path / "home") == "compiling\n[24, -24]\n"
    assert list((tmp_path / "home").rglob("*.nbc"))
    assert run(installation, tmp_path / "home") == "[24, -24]\n"


def test_a_cached_kernel_loads_without_the_compiler(installation, tmp_path):
    script = SCRIPT + "print('numba.np.arraymath' in sys.modules, 'scipy.linalg' in sys.modules)"
    assert run(installation, tmp_path / "home", script).endswith("True True\n")
    assert run(installation, tmp_path / "home", script) == "[24, -24]\nFalse False\n"


def test_kernels_work_with_nowhere_to_cache(installation, tmp_path):
    make_read_only(installation)
    (tmp_path / "home").touch()
    assert run(installation, tmp_path / "home") == "compiling\n[24, -24]\n"


def test_a_change_to_shared_helpers_is_compiled_afresh(installation, tmp_path):
    run(installation, tmp_path / "home")
    with (installation / "sensorprint/noise/simd.py").open("a") as source:
        source.write("# changed\n")
    assert run(installation, tmp_path / "home") == "compiling\n[24, -24]\n"
