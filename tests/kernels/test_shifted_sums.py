import numpy as np
import pytest

from sensorprint.kernels.shifted_sums import lattice_peaks, shifted_peaks


def twin(maps, offsets):
    return sum(np.roll(one, -offset, axis=(1, 0)) for one, offset in zip(maps, offsets, strict=True))


def step_of(maps):
    return np.abs(maps).max(axis=(-2, -1)).sum() / 32_000


def check(height, place, total, play):
    (x, y), (across, down) = place, play
    window = total[7 - down : 8 + down, 7 - across : 8 + across]
    assert height == pytest.approx(window.max(), abs=0.02)
    assert window[y + down, x + across] == pytest.approx(window.max(), abs=0.02)


def test_peaks_equal_numpys():
    rng = np.random.default_rng(0)
    maps, offsets = rng.standard_normal((5, 15, 15), np.float32), rng.integers(-3, 4, (40, 5, 2))
    plays = rng.integers(0, 5, (40, 2))
    for height, place, one, play in zip(*shifted_peaks(maps, offsets, plays), offsets, plays, strict=True):
        check(height * step_of(maps), place, twin(maps, one), play)


def test_peaks_on_a_lattice_equal_numpys():
    rng = np.random.default_rng(1)
    groups = rng.standard_normal((3, 5, 15, 15), np.float32)
    inner, outer, plays = (
        rng.integers(-2, 3, (6, 5, 2)),
        rng.integers(-1, 2, (7, 3, 2)),
        rng.integers(-1, 5, (6, 7, 2)),
    )
    heights, places = lattice_peaks(groups, inner, outer, plays)
    for a, b in np.ndindex(heights.shape):
        if plays[a, b].min() < 0:
            assert heights[a, b] == -np.inf
        else:
            total = twin([twin(maps, inner[a]) for maps in groups], outer[b])
            check(heights[a, b] * step_of(groups), places[a, b], total, plays[a, b])


def test_a_lattice_that_leaves_its_maps_is_refused():
    offsets = np.ones((1, 1, 2), int)
    with pytest.raises(ValueError, match="reach beyond"):
        lattice_peaks(np.zeros((1, 1, 15, 15), np.float32), offsets, offsets, 6 * offsets)


def test_a_peak_that_every_map_has_does_not_overflow():
    maps = np.zeros((256, 15, 15), np.float32)
    maps[:, 9, 4] = 1
    heights, places = shifted_peaks(maps, np.zeros((1, 256, 2), int), np.array([[7, 7]]))
    assert heights[0] == pytest.approx(32_000, rel=0.01)
    assert places.tolist() == [[-3, 2]]
