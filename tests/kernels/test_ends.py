"""Loads and stores at the end of a row. The next row holds values that must not be seen or changed."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sensorprint.kernels.jit import kernel
from sensorprint.kernels.vectors.ends import load_channel, load_part, load_values, store_part
from sensorprint.kernels.vectors.wide import LANES

WIDTHS = range(1, 3 * LANES)


@kernel
def _copy(source, target):
    for x in range(0, 4 * LANES, LANES):
        store_part(target, (0, x), load_part(source, (0, x)))


@kernel
def _convert(source, step, target):
    for x in range(0, 4 * LANES, LANES):
        at = 0, step * x
        store_part(
            target, (x,), load_values(source, at, step) if step == 1 else load_channel(source, at, step)
        )


def test_a_load_gives_zeros_beyond_its_row_and_a_store_stops_there():
    for width in WIDTHS:
        source, target = np.ones((2, width), np.float32), np.full((2, width + 5), 7, np.float32)
        _copy(source, target)
        assert_array_equal(target, [[1] * width + [0] * 5, [7] * (width + 5)])


@pytest.mark.parametrize(
    ("dtype", "step", "channels"), [(np.int8, 1, 1), (np.uint8, 3, 3), (np.float32, 4, 1)]
)
def test_samples_of_each_type_become_floats(dtype, step, channels):
    for width in WIDTHS:
        source = np.random.default_rng(width).integers(1, 256, (2, channels * width)).astype(dtype)
        _convert(source.view(np.uint8), step, target := np.empty(4 * LANES, np.float32))
        assert_array_equal(target, np.pad(source[0, ::channels], (0, 4 * LANES - width)))
