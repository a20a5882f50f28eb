"""Vector loads and stores are unchecked in use, so here the kernels run with every access checked."""

import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from sensorprint import noise
from sensorprint.noise.simd import load, store

rng = np.random.default_rng(0)
for height, width in [*((1 + n % 37, n) for n in range(1, 140)), (502, 16), (16, 502), (20, 257), (600, 1)]:
    pixels = rng.integers(0, 256, (height, width, 3), dtype=np.uint8)
    noise.residual(pixels), noise.fingerprint_terms(pixels)
    noise.estimate_fingerprint([pixels, pixels[..., 0]])
for q, m, n in [(1, 1, 16), (3, 6, 70_001), (5, 7, 9000), (27, 29, 2100)]:
    noise.exact_products(np.ones((q, n), np.int8)[::-1], np.ones((m, n), np.int8))

import numba
copy = numba.njit(lambda row: store(row, (0,), load(row, (1,))))
try:
    copy(np.zeros(8, np.float32))
except IndexError:
    print("an overrun is caught")
"""


def test_no_kernel_reaches_outside_its_arrays(tmp_path):
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
    assert done.stdout == "an overrun is caught\n", done.stderr
