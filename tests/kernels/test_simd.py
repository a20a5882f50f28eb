"""Vector loads and stores are unchecked in use, so here the kernels run with every access checked."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from sensorprint.kernels.vectors import wide
from sensorprint.kernels.vectors.operations import features
from tests.noise.plain import plain_fingerprint

pytestmark = pytest.mark.slow

SCRIPT = """
import numpy as np
from sensorprint.detect.records.description import traced
from sensorprint.method import METHOD
from sensorprint.noise import cells as blocks, denoising, fingerprint, packing, planes, score
from sensorprint.kernels.products import row_products
from sensorprint.kernels.resampling import displace, halve, knots
from sensorprint.noise.cells import Cells
from sensorprint.locate.warp_search import CoarseSearch
from sensorprint.kernels.jit import kernel
from sensorprint.kernels.vectors.operations import store
from sensorprint.kernels.vectors.simd import load

rng, filtered = np.random.default_rng(0), lambda pixels: denoising.Filtered.of(pixels, METHOD.denoiser)
for height, width in [*((1 + n % 37, n) for n in range(1, 140)), (502, 16), (16, 502), (20, 257), (600, 1)]:
    pixels = rng.integers(0, 256, (height, width, 3), dtype=np.uint8)
    denoising.residual(pixels)
    sums = fingerprint.FingerprintSums()
    sums.add_photo(filtered(pixels)), sums.add_photo(filtered(pixels[..., 0]))
    sums.cleaned()
    fingerprint.FingerprintSums().add_photo(filtered(pixels), mask=np.ones((height, width)))
    fingerprint.weighted_luminance(filtered(pixels))
    light = planes.pixel_luminance(pixels)
    shifts = rng.normal(0, 30, (len(knots(height)), len(knots(width))))
    blocks.cell_means(light, 4), blocks.local_variance(light, 7), displace(light, shifts, shifts, extend=True)
    halve(light), score.noise_score(pixels, light), score.noise_score(light, light), denoising.clean(light)
    planes.on_colour_axes(planes.to_planes(pixels), 3, spread=np.ones(3))
    traced(pixels, METHOD.denoiser, channels=3)
for q, m, n in [(1, 1, 16), (3, 6, 70_001), (5, 7, 9000), (27, 29, 2100)]:
    rows = packing.pack(rng.standard_normal((m, n))).rows
    packing.unpack(rows), row_products(packing.padded(np.ones((q, n), np.int8)), rows)
plane, cells = np.ones((37, 45), np.float32), Cells((37, 45))
cells.add(plane.copy(), plane, cells.products(plane, plane)), cells.passed(plane, plane)
for height, width in [(32, 33), (75, 150), (140, 131)]:
    plane = rng.standard_normal((height, width), np.float32)
    CoarseSearch(plane, (2 * width, 2 * height), (0.0, 0.0), METHOD).find(plane)

copy = kernel(lambda row: store(row, (0,), load(row, (1,))))
try:
    copy(np.zeros(8, np.float32))
except IndexError:
    print("an overrun is caught")
"""


# Only the choice of length is misled. The compiler still knows the processor, and splits longer vectors.
OTHER_LENGTH = """
import sys
from unittest.mock import patch
import numpy as np
import numba.core.registry

numba.core.registry.cpu_target.target_context
with patch("numba.config.CPU_FEATURES", sys.argv[1]):
    from sensorprint.kernels.vectors import wide
from sensorprint.noise import denoising, fingerprint

photos = np.load(sys.argv[2]).values()
sums = [fingerprint.FingerprintSums() for _ in photos]
for each, pixels in zip(sums, photos):
    each.add_photo(denoising.Filtered.of(pixels, denoising.Wavelet()))
np.savez(sys.argv[3], *(each.cleaned() for each in sums))
print(wide.LANES)
"""

OTHER_INSTRUCTION = """
import sys
from unittest.mock import patch
import numba.core.registry

numba.core.registry.cpu_target.target_context
with patch("numba.config.CPU_FEATURES", sys.argv[1]):
    from sensorprint.kernels.vectors import dots
"""

# The processor is said to have the longest vectors, as those have on which Numba turns AVX off by itself.
WITH_UNUSED_VECTORS = """
from llvmlite import binding

features = binding.get_host_cpu_features()
features.update(avx2=True, avx512bw=True, avx512vnni=True)
binding.get_host_cpu_features = lambda: binding.targets.FeatureMap(features)
"""

PRODUCTS = """
import numpy as np
from sensorprint.kernels.vectors import dots
from sensorprint.kernels.products import row_products
from sensorprint.noise.packing import unpack

rng = np.random.default_rng(0)
left = rng.integers(-127, 128, (7, 2**16 + 256), np.int8)
rows = rng.integers(0, 256, (9, 2**15 + 128), np.uint8)
left[0], rows[0] = -127, 255
for some in (left[:2], left):
    print(dots.WIDTH, (row_products(some, rows) == some.astype(int) @ unpack(rows).T).all())
"""


def run_checked(script, cache, *arguments):
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_no_kernel_reaches_outside_its_arrays(tmp_path):
    done = run_checked(SCRIPT, tmp_path)
    assert done.stdout == "an overrun is caught\n", done.stderr


def test_a_processor_with_the_other_vector_length_gives_the_same_fingerprints(tmp_path):
    rng = np.random.default_rng(0)
    photos = [rng.integers(100, 120, (9 + n % 37, n, 3), dtype=np.uint8) for n in range(9, 140)]
    np.savez(tmp_path / "photos.npz", *photos)
    chosen, lanes = ("", 8) if wide.LANES == 16 else ("+avx512bw", 16)
    done = run_checked(OTHER_LENGTH, tmp_path, chosen, tmp_path / "photos.npz", tmp_path / "out.npz")
    assert done.stdout == f"{lanes}\n", done.stderr
    with np.load(tmp_path / "out.npz") as results:
        for pixels, theirs in zip(photos, results.values(), strict=True):
            np.testing.assert_allclose(theirs, plain_fingerprint([pixels]), rtol=0, atol=1e-7)


@pytest.mark.parametrize("feature", ["", "avx2", "avxvnni"])
def test_products_are_exact_with_any_lesser_instruction(tmp_path, feature):
    if feature and feature not in features():
        pytest.skip(f"this processor lacks {feature}")
    done = run_checked(OTHER_INSTRUCTION + PRODUCTS, tmp_path, f"+{feature}")
    assert done.stdout == "32 True\n" * 2, done.stderr


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="only x86 has AVX")
def test_kernels_compile_with_numbas_avx_and_jit_turned_off(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_ENABLE_AVX", "0")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    own_function_stays = "import numba; print(numba.njit(own := lambda: 0) is own)"
    done = run_checked(WITH_UNUSED_VECTORS + PRODUCTS + own_function_stays, tmp_path)
    assert done.stdout == "32 True\n32 True\nTrue\n", done.stderr
