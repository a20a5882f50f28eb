import shutil
from contextlib import chdir

import pytest

from sensorprint.cli import main
from tests.cli.case import Outcome, build


@pytest.fixture(scope="session")
def built_case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    with chdir(folder):
        build(folder)
    return folder


@pytest.fixture
def case(built_case, tmp_path, monkeypatch):
    """A copy of the simulated case, as the working directory."""
    folder = shutil.copytree(built_case, tmp_path / "case")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def run(capsys):
    """Runs the words of `line`, then `more` as they are, as one command."""

    def run_command(line, *more):
        status = main([*line.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run_command
