import shutil
from contextlib import ExitStack

import pytest

from tests.web.make_frozen import CAMERA, HERE
from tests.web.served import Served

# The real command, but its jobs wait amid their photos for as long as the case's folder has a file `hold`.
HELD = """
import os, sys, time
from sensorprint.cli import main
from sensorprint.web.jobs import Jobs

report = Jobs._progress

def held(jobs, stage, done, total):
    report(jobs, stage, done, total)
    while os.path.exists("hold") and stage.startswith("Measuring photos") and (done == 3 or "(3 of" in stage):
        time.sleep(0.02)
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
