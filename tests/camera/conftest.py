import pytest

from tests.camera.case import Case


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """A simulated case that no test may change."""
    return Case.make(tmp_path_factory.mktemp("case"))


@pytest.fixture
def camera(case, tmp_path):
    """A copy of the case's camera."""
    return case.copy_camera(tmp_path)
