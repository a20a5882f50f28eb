"""Without the peers' checkouts, the benchmarks still have something to time."""

from benchmarks.peers import load_peers
from sensorprint import SimulatedCamera


def test_the_stand_in_correlates_a_photo_best_with_itself():
    peers, photos = load_peers("", None), [*map(SimulatedCamera((128, 160), seed=1).photo, range(3))]
    assert peers.residual(photos[0]).shape == (128, 160)
    itself, *others = peers.triangle_test(photos[0], photos[:2], photos[2:], None, processes=1)
    assert itself > 0.999 and max(others) < 0.5
