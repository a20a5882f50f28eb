"""Hear some enrolled photos as witnesses, and the trial forgeries, against the pools."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensorprint.camera.arrays import residual_reader
from sensorprint.camera.enrolling.calibration.trials import Forged
from sensorprint.camera.enrolling.preparing import Basis, stand_in
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.content.scenes import scenes_among
from sensorprint.detect.echo.statistics import EchoScores, echo_tests
from sensorprint.detect.extent.balance import PRIVATE_WITNESSES, PUBLIC_WITNESSES, Balance, Excess
from sensorprint.detect.extent.gauge import Gauge, Trial
from sensorprint.detect.extent.pools import CONTROL, PUBLIC, Heard, Pools, members, pooled_in_role
from sensorprint.detect.panel import Panel
from sensorprint.executor import Executor
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.planes import StoredPlanes


def tested_trials(panel: Panel, calibration: Calibration, echoes: np.ndarray) -> list[EchoScores]:
    """The echo test of each trial forgery, from its row of `echoes`."""
    controls, candidates = (members(panel) == pool for pool in (CONTROL, PUBLIC))
    return echo_tests(calibration.model, echoes, controls, candidates) if len(echoes) else []


class Hearing(NamedTuple):
    """The balances of the witnesses' residuals and of the public ones' noise scores; and each trial's excess.

    None of this needs the calibration.
    """

    balance: Balance
    scored: Balance
    excesses: list[Excess]

    @classmethod
    def of(
        cls,
        basis: Basis,
        entries: Sequence[Entry],
        panel: Panel,
        pools: Pools,
        trials: Sequence[Forged],
        executor: Executor,
    ) -> "Hearing":
        """The `executor` must be local."""
        balance, scored = _balances(basis, entries, panel, pools, executor)

        def heard(trial: Forged) -> Heard:
            return pools.hear(trial.array(basis.shelf, "residual"), trial.array(basis.shelf, "light"))

        return cls(balance, scored, [balance.excess(pools, each) for each in executor.map(heard, trials)])

    def gauge(self, trials: Sequence[Forged], tested: Sequence[EchoScores]) -> Gauge:
        """With each trial's echo test."""
        qualities = (each.quality for each in trials)
        return Gauge.fit(self.balance, self.scored, [*map(Trial, qualities, self.excesses, tested)])


def _balances(
    basis: Basis, entries: Sequence[Entry], panel: Panel, pools: Pools, executor: Executor
) -> tuple[Balance, Balance]:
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

    heard = [*executor.map(both, range(len(witnesses)))]
    residuals, scores = [residual for residual, _ in heard], [score for _, score in heard if score]
    return Balance.fit(pools, residuals), Balance.fit(pools, scores).widened(pools, scores)
