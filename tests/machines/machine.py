"""A Python to run things on, and the comparison of its demo with this machine's own."""

import os
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build"

_VERDICT = re.compile(r"^(\w+) +sensorprint-demo.questioned.(\S+) *(Seized|Witness)?", re.MULTILINE)
_DEMO_VERDICTS = 8


@dataclass(frozen=True)
class Machine:
    """`python` is the command that starts its interpreter, and `settings` are added to the environment."""

    name: str
    python: Sequence[str | Path] = (sys.executable,)
    settings: Mapping[str, str] = field(default_factory=dict)

    @property
    def kernels(self) -> Path:
        """The folder that keeps its compiled kernels from one run to the next."""
        return BUILD / self.name / "kernels"

    def run(self, *arguments: str, folder: str | Path = ROOT) -> str:
        """Show and return what the interpreter prints. If it fails, so does this program."""
        common = {"NUMBA_CACHE_DIR": str(self.kernels), "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": ""}
        lines = []
        # Under Wine, Python starts only if all three streams are pipes.
        with subprocess.Popen(
            [*self.python, *arguments],
            cwd=folder,
            env={**os.environ, **common, **self.settings},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            for line in process.stdout or ():
                print(f"{self.name}: {line}", end="", flush=True)
                lines.append(line)
        if process.returncode:
            sys.exit(f"{self.name}: `python {' '.join(arguments)}` ended with status {process.returncode}.")
        return "".join(lines)

    def test(self, *arguments: str) -> None:
        """Run pytest in the checkout."""
        self.run("-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments)

    def verdicts(self) -> list[tuple[str, str, str]]:
        """Run the demo outside the checkout, and return each answer with its exhibit and its camera."""
        with TemporaryDirectory() as folder:
            found = _VERDICT.findall(self.run("-m", "sensorprint", "demo", folder=folder))
        if len(found) != _DEMO_VERDICTS:
            sys.exit(f"{self.name}: the demo gave {len(found)} verdicts, not {_DEMO_VERDICTS}.")
        return found


NATIVE = Machine("native")


def compare_demos(*machines: Machine) -> None:
    """Fail unless the demo gives the native verdicts on each of these."""
    expected = NATIVE.verdicts()
    for machine in machines:
        if (found := machine.verdicts()) != expected:
            sys.exit(f"{machine.name}: the demo's verdicts are {found}, but the native ones are {expected}.")
        print(f"{machine.name}: all {len(found)} verdicts of the demo are the native ones.")
