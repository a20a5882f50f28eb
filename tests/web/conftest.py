import shutil
from contextlib import ExitStack

import pytest

from sensorprint.roles import ROLES
from tests.web.make_frozen import CAMERA, HERE
from tests.web.served import Served
from tests.web.visit import Visit

# The real command, but its jobs wait amid their photos for as long as the case's folder has a file `hold`.
# A file `ctrl-c` then stands for that key, which on Windows cannot be sent to a single process.
HELD = """
import os, re, signal, sys, time
from sensorprint.cli import main
from sensorprint.web.casework.jobs import Jobs

report = Jobs._progress

def held(jobs, stage, done, total):
    report(jobs, stage, done, total)
    while os.path.exists("hold") and re.search(r"Measuring photos 3$|Matching \\(3 of", f"{stage} {done}"):
        time.sleep(0.02)
        if os.path.exists("ctrl-c"):
            os.remove("ctrl-c")
            signal.raise_signal(signal.SIGINT)
        report(jobs, stage, done, total)

Jobs._progress = held
sys.exit(main())
"""


@pytest.fixture
def serve():
    with ExitStack() as servers:
        yield lambda folder, *options: servers.enter_context(Served(folder, *options, program=("-c", HELD)))


@pytest.fixture
def released(tmp_path):
    """A copy of the case that the release of format 1 wrote, with its camera."""
    folder = shutil.copytree(HERE / "frozen-1", tmp_path / "case")
    shutil.copytree(CAMERA, folder / "camera")
    return folder


@pytest.fixture
def folder(case, tmp_path):
    """A copy of the simulated case, without its camera."""
    return shutil.copytree(case.root, tmp_path / "case", ignore=shutil.ignore_patterns("camera"))


@pytest.fixture
def base(case, tmp_path):
    """A workbench on the simulated case, whose enrolled camera has the id 0 and its photos listed."""
    with Visit(shutil.copytree(case.root, tmp_path / "case")) as visit:
        visit.add("photos?camera=0", *ROLES)
        yield visit
