"""A damaged index gives a `CameraError`, even if its checksum was made to fit."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

from sensorprint import info
from sensorprint.errors import CameraError
from sensorprint.store.layout import INDEX, SPARE_INDEX
from tests.photos.forms import mutated

FROZEN = Path(__file__).parents[1] / "promises/frozen-1/camera"


def resealed(content):
    rest = content.partition(b"\n")[2]
    return b'{"checksum": "%s",\n' % hashlib.sha256(rest).hexdigest().encode() + rest


@pytest.mark.parametrize("finish", [bytes, resealed])
def test_a_mutated_index_opens_or_is_refused(finish, tmp_path):
    camera = shutil.copytree(FROZEN, tmp_path / "camera")
    intact, rng, opened = (camera / INDEX).read_bytes(), np.random.default_rng(0), 0
    for content in [b"[" * 100_000, *(finish(mutated(intact, rng)) for _ in range(400))]:
        for name in (INDEX, SPARE_INDEX):
            (camera / name).write_bytes(content)
        try:
            info(camera)
        except CameraError as error:
            assert str(camera) in str(error)
        else:
            opened += content != intact
    assert (opened > 0) == (finish is resealed)
