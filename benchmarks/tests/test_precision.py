"""The measurement of what 4 bits cost reaches into the packing, so a change there can break it unseen."""

import numpy as np
import pytest

from benchmarks import precision
from sensorprint import SimulatedCamera
from sensorprint.camera.planes import StoredPlanes
from sensorprint.noise import packing
from sensorprint.noise.planes import COLOUR_AXES
from sensorprint.store.storage import Memory

PLANES = np.random.default_rng(0).standard_normal((3, 16, 32), np.float32)
MULTIPLES = np.array([2.0, -1.0, 0.0])


@pytest.mark.parametrize(
    ("pack", "expected"),
    [
        (lambda: packing.pack(PLANES), PLANES),
        (lambda: packing.pack_remixed(PLANES, COLOUR_AXES), np.tensordot(COLOUR_AXES, PLANES, 1)),
        (lambda: packing.pack_multiples(PLANES[0], MULTIPLES), np.multiply.outer(MULTIPLES, PLANES[0])),
    ],
)
def test_every_way_of_packing_gives_its_floats_back(pack, expected):
    storage = Memory()
    with precision._unrounded():
        packed = pack()
        stored = StoredPlanes(storage, [(storage.put(packed.rows), "planes")], 3, PLANES[0].size)
        found = [stored.plane(0, row) * step for row, step in enumerate(packed.steps)]
    np.testing.assert_allclose(found, expected.reshape(3, -1), atol=1e-5)


def test_a_whole_case_is_judged_without_the_rounding():
    camera = SimulatedCamera((64, 64), seed=1)
    photos = [*map(camera.photo, range(41))]
    case = {"reference": [*map(camera.flat, range(10))], "private": photos[:40:2], "public": photos[1:40:2]}
    (stored,) = precision._findings(case, photos[40:])
    with precision._unrounded():
        (exact,) = precision._findings(case, photos[40:])
    assert 0 < abs(stored.pooled.p_value - exact.pooled.p_value) < 0.3
