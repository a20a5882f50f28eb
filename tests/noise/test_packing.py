import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sensorprint.kernels.products import row_products
from sensorprint.noise.packing import energy, pack, pack_multiples, pack_remixed, padded, row_length, unpack
from sensorprint.noise.planes import COLOUR_AXES, LUMINANCE, to_channels


@pytest.mark.parametrize("n", [1, 63, 64, 1001, 70_001])
def test_packing_rounds_to_fifteen_levels_and_pads_with_zeros(n):
    planes = np.random.default_rng(n).standard_t(5, (2, n)).astype(np.float32)
    packed = pack(planes)
    values = unpack(packed.rows)
    assert packed.rows.shape == (2, row_length(n) // 2)
    assert np.abs(values[:, :n] - np.clip(planes / packed.steps[:, None], -7, 7)).max() < 0.5001
    assert not values[:, n:].any()
    assert packed.norms == pytest.approx(np.linalg.norm(values.astype(float), axis=1))


@pytest.mark.parametrize(("dof", "least"), [(1000, 0.993), (6, 0.98)])
def test_little_of_a_plane_is_lost(dof, least):
    plane = np.random.default_rng(0).standard_t(dof, (1, 64_000))
    assert np.corrcoef(plane[0], unpack(pack(plane).rows)[0, :64_000])[0, 1] > least


def test_a_blank_plane_packs_to_zeros():
    packed = pack(np.zeros((1, 100)))
    assert (packed.norm, packed.unit_steps, unpack(packed.rows).any()) == (0, (0,), False)


@pytest.mark.parametrize(("q", "m"), [(1, 1), (1, 7), (2, 3), (6, 1), (5, 9), (27, 30)])
@pytest.mark.parametrize("n", [5, 1001, 8192 + 23])
def test_products_equal_plain_ones(q, m, n):
    rng = np.random.default_rng([q, m, n])
    left, rows = padded(rng.integers(-127, 128, (q, n), np.int8)), pack(rng.standard_normal((m, n))).rows
    assert_array_equal(row_products(left, rows), left.astype(int) @ unpack(rows).astype(int).T, strict=False)


@pytest.mark.parametrize("q", [1, 6])
@pytest.mark.parametrize("sign", [1, -1])
def test_long_rows_of_the_largest_values_do_not_overflow(q, sign):
    n = row_length(3_000_000)
    left, sevens = np.full((q, n), sign * 127, np.int8), np.full((5, n // 2), 0xFF, np.uint8)
    assert (row_products(left, sevens) == sign * 127 * 7 * n).all()
    assert energy(left[0]) == 127**2 * n


@pytest.mark.parametrize("lit", [np.s_[:], np.s_[600:900]])
def test_a_large_plane_gets_the_step_of_all_its_values_even_if_little_of_it_is_lit(lit):
    plane = np.zeros((1, 2**21), np.float32)
    plane[0, lit] = np.random.default_rng(0).standard_t(5, plane[0, lit].shape)
    assert pack(plane).steps == pytest.approx(pack(plane[:, :-1]).steps, rel=0.03)


def test_multiples_of_a_plane_pack_as_their_planes_would():
    plane, multiples = np.random.default_rng(0).standard_t(5, (30, 41)), np.array([2, -0.5, 0], np.float32)
    for found, expected in zip(
        pack_multiples(plane, multiples), pack(multiples[:, None, None] * plane), strict=True
    ):
        assert_array_equal(found, expected)


@pytest.mark.parametrize("shape", [(37, 61), (1030, 2051)])
def test_remixed_planes_pack_as_their_mix_would_and_are_kept_unless_asked(shape):
    rng = np.random.default_rng(0)
    planes, pixels = rng.standard_normal((3, *shape), np.float32), rng.integers(0, 256, (*shape, 3), np.uint8)
    light, given = np.moveaxis(pixels, 2, 0).astype(np.float32), planes.copy()
    mixed = np.tensordot(COLOUR_AXES, planes * light, 1)
    found, expected = pack_remixed(given, COLOUR_AXES, to_channels(pixels)), pack(mixed)
    assert found.steps == pytest.approx(expected.steps, rel=1e-5)
    assert np.mean(found.rows != expected.rows) < 1e-3
    assert_array_equal(given, planes)

    assert_array_equal(pack_remixed(given, COLOUR_AXES, to_channels(pixels), LUMINANCE).rows, found.rows)
    left = mixed[0], np.tensordot(LUMINANCE, planes, 1), np.tensordot(LUMINANCE, light, 1)
    np.testing.assert_allclose(given, left, atol=1e-3)
