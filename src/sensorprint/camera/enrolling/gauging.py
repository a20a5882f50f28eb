"""Hear some enrolled photos as witnesses, and the trial forgeries, against the pools."""

from collections.abc import Sequence

import numpy as np

from sensorprint.camera.arrays import residual_reader
from sensorprint.camera.enrolling.preparing import Basis, stand_in
from sensorprint.camera.enrolling.trials import Forged
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.content.scenes import scenes_among
from sensorprint.detect.echo.statistics import EchoScores, echo_test
from sensorprint.detect.extent.balance import PRIVATE_WITNESSES, PUBLIC_WITNESSES, Balance
from sensorprint.detect.extent.gauge import Gauge, Trial
from sensorprint.detect.extent.pools import CONTROL, PUBLIC, Heard, Pools, members, pooled_in_role
from sensorprint.detect.panel import Panel
from sensorprint.executor import Work
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.planes import StoredPlanes


def tested_trials(panel: Panel, calibration: Calibration, echoes: np.ndarray) -> list[EchoScores]:
    """The echo test of each trial forgery, from its row of `echoes`."""
    controls, candidates = (members(panel) == pool for pool in (CONTROL, PUBLIC))
    return [echo_test(calibration.model, row, controls, candidates) for row in echoes]


def fit_gauge(
    basis: Basis,
    entries: Sequence[Entry],
    panel: Panel,
    pools: Pools,
    trials: Sequence[tuple[Forged, EchoScores]],
    work: Work,
) -> Gauge:
    """`work` must be local."""
    balance, scored = _balances(basis, entries, panel, pools, work)

    def heard(trial: tuple[Forged, EchoScores]) -> Trial:
        forged, scores = trial
        residual, light = (forged.array(basis.shelf, name) for name in ("residual", "light"))
        return Trial(forged.quality, balance.excess(pools, pools.hear(residual, light)), scores)

    return Gauge.fit(balance, scored, list(work.map("Examining trial forgeries", heard, trials)))


def _balances(
    basis: Basis, entries: Sequence[Entry], panel: Panel, pools: Pools, work: Work
) -> tuple[Balance, Balance]:
    """That of the witnesses' residuals, and that of the public ones' noise scores."""
    witnesses = (
        pooled_in_role(panel, "public")[:PUBLIC_WITNESSES]
        + pooled_in_role(panel, "private")[:PRIVATE_WITNESSES]
    )
    scenes, pool_of = scenes_among(panel.sketches.detail, witnesses), members(panel)
    residual_of = residual_reader(basis.shelf, entries, basis.geometry, basis.channels)

    def left_out(row: int, plane: np.ndarray, *, scored: bool) -> Heard:
        aside = {
            each: pool_of[each] for each in sorted({witnesses[row], *np.flatnonzero(scenes[row]).tolist()})
        }
        heard = pools.hear(plane, panel.sketches.light[witnesses[row]], scored=scored)
        return pools.without(heard, plane, panel, aside, residual_of)

    def both(row: int) -> tuple[Heard, Heard | None]:
        entry, residual = entries[witnesses[row]], left_out(row, residual_of(witnesses[row]), scored=False)
        if entry.role != "public":
            return residual, None
        entry = entry if SCORE in entry.arrays else stand_in(basis, entry)
        stored = StoredPlanes.of(basis.shelf, [entry], basis.channels, pools.planes[0].size, SCORE)
        return residual, left_out(row, stored.plane(0, 0).reshape(basis.geometry.shape), scored=True)

    heard = list(work.map("Hearing witnesses", both, range(len(witnesses))))
    residuals, scores = [residual for residual, _ in heard], [score for _, score in heard if score]
    return Balance.fit(pools, residuals), Balance.fit(pools, scores).widened(pools, scores)
