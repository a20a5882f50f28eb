import numpy as np
import pytest

from sensorprint.camera import planes as module
from sensorprint.noise.packing import pack, row_length, unpack
from sensorprint.runtime.executor import Threads
from sensorprint.store.folder import Folder
from sensorprint.store.storage import Memory


@pytest.mark.parametrize(
    ("q", "m", "n"), [(1, 1, 70), (1, 37, 9001), (7, 23, 4096), (30, 5, 8200), (0, 3, 70)]
)
@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("on_disk", [False, True])
def test_streamed_products_equal_plain_ones(tmp_path, monkeypatch, q, m, n, stored, on_disk):
    monkeypatch.setattr(module, "_BUFFER_BYTES", 1)
    (tmp_path / "arrays").mkdir()
    storage, rng = Folder(tmp_path) if on_disk else Memory(), np.random.default_rng(0)
    probes, enrolled = ([pack(rng.standard_normal((2, n))).rows for _ in range(rows)] for rows in (q, m))

    def files(planes):
        return module.StoredPlanes(storage, [(storage.put(one), "planes") for one in planes], 2, n)

    left, right = (
        unpack(np.array(some, np.uint8).reshape(-1, 2, row_length(n) // 2)) for some in (probes, enrolled)
    )
    left = left if stored else rng.integers(-127, 128, left.shape, np.int8)
    products = module.stream_products(files(probes) if stored else left, files(enrolled), Threads(2))
    assert np.array_equal(products, np.einsum("qpn,mpn->qmp", left.astype(int), right.astype(int)))
