import threading
import time

import numpy as np
import pytest

from sensorprint.runtime.executor import Threads
from sensorprint.store.folder import Folder
from sensorprint.store.storage import DamageError


def test_no_two_threads_parse_a_header_at_once(tmp_path, monkeypatch):
    inside, parse = threading.Lock(), np.lib.format.read_array_header_1_0

    def parse_alone(file):
        assert inside.acquire(blocking=False)
        time.sleep(0.01)
        inside.release()
        return parse(file)

    (storage := Folder(tmp_path)).begin()
    shapes = [(size, 1, 1, 1, 3) for size in range(1, 9)]
    blobs = [storage.put(np.zeros(shape)) for shape in shapes]
    monkeypatch.setattr(np.lib.format, "read_array_header_1_0", parse_alone)
    assert list(Threads(4).map(lambda blob: storage.get(blob, "").shape, blobs)) == shapes


@pytest.mark.parametrize("width", [100, 64, 7])
@pytest.mark.parametrize("files", [1, 6])
def test_each_plane_is_checked_however_it_is_cut_into_pieces(tmp_path, width, files):
    (storage := Folder(tmp_path)).begin()
    arrays = np.random.default_rng(0).integers(0, 256, (files, 3, 100), np.uint8)
    planes = [(storage.put(array), "planes") for array in arrays]

    def read(*rows):
        pieces = storage.pieces(planes, (3, 100), range(*rows), np.empty((files, width), np.uint8))
        return np.hstack([piece.copy() for piece in pieces])

    path = storage.path(planes[-1][0])
    intact = path.read_bytes()
    for column in range(100):
        content = bytearray(intact)
        content[column - 200] ^= 1 << column % 8
        path.write_bytes(content)
        with pytest.raises(DamageError, match=f"{path.name} .planes. has changed"):
            read(1, 2)
    assert np.array_equal(read(2, 3), arrays[:, 2])
