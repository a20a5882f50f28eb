import shutil
from pathlib import Path

import pytest

import sensorprint


@pytest.fixture
def installation(tmp_path):
    package = Path(sensorprint.__file__).parent
    shutil.copytree(package, tmp_path / "site/sensorprint", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "site"
