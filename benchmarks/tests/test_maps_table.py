"""The table of the maps, from made-up trials."""

import numpy as np

from benchmarks.reliability.extent.studies import PASTED, TRIAL
from benchmarks.reliability.extent.tables import missing


def test_a_missed_piece_counts_and_a_weak_camera_is_set_apart():
    rows = [
        (camera, kind, "lossless", "consistent", f1 > 0, 0, pce, 0, 0, 0, 1, 1, f1)
        for camera, pce, scores in (("vivo", 800, (0.9, 0.6, 0)), ("iphone11", 100, (0, 0, 0.3)))
        for kind, f1 in zip((*PASTED, "genuine"), (*scores, np.nan), strict=True)
    ]
    table = missing(np.array(rows, TRIAL))
    assert "| strong | 800 | 0.90 | 0.60 | 0.00 | 0.50 | 2 of 3 | 0 of 3 | 0 of 1 |" in table
    assert "| all | 450 | 0.45 | 0.30 | 0.15 | 0.30 | 3 of 6 | 0 of 6 | 0 of 2 |" in table
