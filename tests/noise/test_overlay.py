import numpy as np
import pytest

from sensorprint.noise.cells import cell_means
from sensorprint.noise.light import Dependence, Shared
from sensorprint.noise.overlay import Votes
from sensorprint.noise.packing import pack, unpack, without

SHAPE = (259, 322)
STAMP = np.s_[100:130, 60:200]


def votes(photos, *, stamp=0.0, fingerprint=0.2):
    rng, found = np.random.default_rng(0), Votes()
    shared = fingerprint * rng.standard_normal(SHAPE)
    shared[STAMP] += stamp * rng.standard_normal(shared[STAMP].shape)
    for _ in range(photos):
        found.add(shared + rng.standard_normal(SHAPE))
    return found


@pytest.mark.parametrize("fringe", [True, False])
@pytest.mark.parametrize("photos", [3, 20])
def test_a_stamp_is_covered_and_little_else(photos, fringe):
    mask = votes(photos, stamp=2).overlay(fringe=fringe).pixels(SHAPE)
    assert mask[STAMP].all()
    assert mask.mean() < 4 * mask[STAMP].size / mask.size


@pytest.mark.parametrize("fingerprint", [0, 0.2, 3])
@pytest.mark.parametrize("photos", [1, 2, 20])
def test_a_pattern_all_over_is_none(photos, fingerprint):
    overlay, plane = votes(photos, fingerprint=fingerprint).overlay(), np.ones(SHAPE)
    assert not overlay
    assert overlay.cleared(plane) is plane


def test_a_photo_can_be_taken_out_again():
    found, plane = votes(2), np.random.default_rng(1).standard_normal(SHAPE)
    plane[:100] = plane[160:] = 0
    for times in (1, 1, 1, 1):
        found.add(plane, times)
    for _ in range(4):
        found.add(plane, -1)
    assert all(
        np.allclose(a, b, atol=1e-5)
        for a, b in zip(vars(found).values(), vars(votes(2)).values(), strict=True)
    )


@pytest.mark.parametrize("share", [0.001, 0.4, 1])
def test_packed_planes_are_cleared_as_unpacked_ones(share):
    rng = np.random.default_rng(0)
    rows, mask = pack(rng.standard_normal((3, *SHAPE))).rows, rng.random(SHAPE) < share
    expected = unpack(rows)
    expected[:, : mask.size] *= ~mask.ravel()
    assert np.array_equal(unpack(without(rows, mask)), expected)


@pytest.mark.parametrize("exponent", [0, 1])
@pytest.mark.parametrize("contrast", [0.5, 0.001])
def test_the_light_tells_added_from_multiplied_only_if_it_varies(exponent, contrast):
    rng = np.random.default_rng(0)
    light = np.broadcast_to(1 + contrast * np.linspace(-1, 1, 256), (256, 256))
    pattern = rng.standard_normal(light.shape)
    photo = light**exponent * pattern + rng.standard_normal(light.shape)
    product, energy, light = (cell_means(plane, 8) for plane in (photo * pattern, pattern**2, light))
    found = Dependence.of([Shared(product, 1 / energy, energy, energy * light)])
    assert abs(found.exponent - exponent) < 3 * found.error
    assert (found.error < 0.05) == (contrast == 0.5)
