"""Whether every dependency installs without a compiler on each system and Python that the project claims.

`python -m benchmarks.wheels [3.15 ...]` resolves them from wheels alone. Nothing is installed or run.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "Apple silicon": "aarch64-apple-darwin",
    "Linux": "x86_64-manylinux_2_28",
}
MACOS = "14.0"


def main() -> int:
    project = tomllib.loads(PROJECT.read_text("utf-8"))["project"]
    claimed = [line.split()[-1] for line in project["classifiers"] if "Python :: 3." in line]
    extras = [
        names
        for extra, names in project["optional-dependencies"].items()
        if extra not in ("all", "test", "dev")
    ]
    requirements = "\n".join(name for names in (project["dependencies"], *extras) for name in names)
    failures = 0
    for python in sys.argv[1:] or claimed:
        for system, platform in SYSTEMS.items():
            target = [
                f"--python={sys.executable}",
                f"--python-version={python}",
                f"--python-platform={platform}",
            ]
            run = subprocess.run(
                [
                    sys.executable,
                    "-m",
                    "uv",
                    "pip",
                    "compile",
                    "-",
                    "--only-binary=:all:",
                    "--no-config",
                    *target,
                ],
                input=requirements,
                capture_output=True,
                text=True,
                env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": MACOS},
            )
            found = f"wheels for all {run.stdout.count('==')} packages"
            print(f"Python {python}, {system}: {run.stderr.strip() if run.returncode else found}", flush=True)
            failures += bool(run.returncode)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
