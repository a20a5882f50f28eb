import pytest

from sensorprint import enroll
from tests.examination.circulated import ROLES


@pytest.fixture(scope="package")
def enrolled(tmp_path_factory):
    """A camera whose region is only the middle of its frame. No test may change it."""
    camera = tmp_path_factory.mktemp("views") / "camera"
    enroll(camera, **ROLES, crop=(128, 96))
    return camera
