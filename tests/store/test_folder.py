import threading
import time

import numpy as np

from sensorprint.executor import Threads
from sensorprint.store.folder import Folder


def test_no_two_threads_parse_a_header_at_once(tmp_path, monkeypatch):
    inside, parse = threading.Lock(), np.lib.format.read_array_header_1_0

    def parse_alone(file):
        assert inside.acquire(blocking=False)
        time.sleep(0.01)
        inside.release()
        return parse(file)

    (shelf := Folder(tmp_path)).begin()
    shapes = [(size, 1, 1, 1, 3) for size in range(1, 9)]
    blobs = [shelf.put(np.zeros(shape)) for shape in shapes]
    monkeypatch.setattr(np.lib.format, "read_array_header_1_0", parse_alone)
    assert list(Threads(4).map(lambda blob: shelf.get(blob, "").shape, blobs)) == shapes
