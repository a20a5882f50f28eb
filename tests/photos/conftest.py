import pytest

from sensorprint.photos import read_photo


@pytest.fixture
def read(tmp_path):
    """Reads bytes as a photo, from a file whose name says nothing of its format."""

    def read(data):
        (tmp_path / "evidence.dat").write_bytes(data)
        return read_photo(tmp_path / "evidence.dat")

    return read
