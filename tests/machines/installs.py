"""`make installs`: the demo from a wheel and from a git URL, each in a new environment."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.machines.machine import BUILD, ROOT, Machine, compare_demos


def installed(name: str, source: str, within: Path) -> Machine:
    """A new environment into which pip has put `source`, with the newest dependencies and no extra."""
    subprocess.run([sys.executable, "-m", "venv", within / name], check=True)
    machine = Machine(name, [within / name / "bin/python"], {"NUMBA_CACHE_DIR": ""})
    machine.run("-m", "pip", "install", "--quiet", "--no-compile", source, folder=within)
    subprocess.run([within / name / "bin/sensorprint", "--version"], cwd=within, check=True)
    return machine


if __name__ == "__main__":
    (wheel,) = BUILD.glob("wheel/*.whl")
    with TemporaryDirectory() as folder:
        sources = {"wheel": str(wheel), "git": f"git+{ROOT.as_uri()}"}
        compare_demos(*(installed(name, source, Path(folder)) for name, source in sources.items()))
