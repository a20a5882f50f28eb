import pickle

import numpy as np

from sensorprint.runtime.memory import make_room, parked


def test_a_parked_array_keeps_its_values_when_its_memory_is_given_back():
    values = np.random.default_rng(0).random((3, 200, 301)).astype(np.float16)[:, ::-1]
    kept = parked(values)
    assert np.array_equal(kept, values)
    make_room((10**4, 10**4))
    assert np.array_equal(kept, values)
    assert np.array_equal(pickle.loads(pickle.dumps(kept)), values)
