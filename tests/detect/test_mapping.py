"""The map of a missing fingerprint, on simulated scores of cells."""

from itertools import product

import numpy as np
import pytest

from sensorprint.detect.extent.mapping import Local, Scene, find_missing
from sensorprint.detect.extent.windows import Borders

SHAPE = (64, 96)
ROWS, COLUMNS = np.indices(SHAPE)
# Each is about a sixteenth of the frame. No square window fits the second.
DISC = np.hypot(ROWS - 30, COLUMNS - 60) < 11
HOOK = (np.hypot(ROWS - 30, COLUMNS - 60) // 7 == 2) & (ROWS + COLUMNS < 95)
NOWHERE = np.zeros(SHAPE, bool)


def marked(seed, strength, lacking, brighter=NOWHERE, busy=NOWHERE):
    """The cells `lacking` the fingerprint score 0 on average, and the others `strength`."""
    rng = np.random.default_rng(seed)
    light, passed, energy = np.exp(rng.normal(0, 0.02 + 0.2 * busy, (3, *SHAPE)))
    scene = Scene(light * np.where(brighter, 150, 120), 0.5 * passed, ~NOWHERE)
    scores = strength * ~lacking + rng.standard_normal(SHAPE)
    return find_missing(Local(scores, np.ones(SHAPE), scene, energy, 16), lambda part: False).missing


def f1(mask, truth):
    return 2 * np.sum(mask & truth) / (mask.sum() + truth.sum())


@pytest.mark.parametrize("piece", [DISC, HOOK], ids=["disc", "hook"])
def test_an_edge_shows_a_piece_that_is_too_faint_for_a_window(piece):
    assert np.mean([f1(marked(seed, 0.42, piece, brighter=piece), piece) for seed in range(8)]) > 0.8


def test_a_piece_without_an_edge_is_found_too():
    assert min(f1(marked(seed, 0.7, DISC), DISC) for seed in range(4)) > 0.75


@pytest.mark.parametrize("strength", [0, 0.42, 3])
def test_neither_an_object_nor_foliage_is_marked(strength):
    for seed in range(4):
        assert not marked(seed, strength, NOWHERE, brighter=DISC, busy=COLUMNS < 40).any()


def test_the_cut_is_the_best_of_all_masks():
    rng = np.random.default_rng(0)
    borders, masks = (
        Borders.of(rng.standard_normal((3, 4, 3))),
        np.array([*product([False, True], repeat=12)]),
    )
    prices = np.array([*map(borders.around, masks)])
    for evidence in rng.normal(0, 1.5, (10, 3, 4)):
        best = borders.best(evidence)
        most = np.max(masks @ evidence.ravel() - prices)
        assert evidence[best].sum() - borders.around(best) == pytest.approx(most, abs=0.05)
