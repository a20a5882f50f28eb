import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real photos and golden residuals beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "photos").is_dir():
        reason = "needs the real photos in ../shared, which are not part of the repository"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def seneca_camera(shared, tmp_path_factory):
    """The path of seneca, enrolled at full size. Tests must not change it."""
    from sensorprint import enroll

    camera = tmp_path_factory.mktemp("seneca") / "camera"
    enroll(
        camera, **{role: shared / "photos" / "seneca" / role for role in ("reference", "private", "public")}
    )
    yield camera
    shutil.rmtree(camera)
