"""Hear some enrolled photos as witnesses, and the trial forgeries, against the pools."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensorprint.camera.enrolling.calibration.trials import Forged
from sensorprint.camera.enrolling.preparing import Basis, stand_in
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.echo.statistics import EchoScores, echo_tests
from sensorprint.detect.extent.balance import PRIVATE_WITNESSES, PUBLIC_WITNESSES, Balance, Excess
from sensorprint.detect.extent.fit import Fit, aspects, bands
from sensorprint.detect.extent.pools import CONTROL, PUBLIC, Heard, Pools, ResidualOf, members, pooled_in_role
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import WHOLE
from sensorprint.noise.overlay import Overlay
from sensorprint.roles import OUTSIDE_FINGERPRINT, Role
from sensorprint.runtime.executor import Executor
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.planes import StoredPlanes


def tested_trials(panel: Panel, calibration: Calibration, echoes: np.ndarray) -> list[EchoScores]:
    """The echo test of each trial forgery, from its row of `echoes`."""
    controls, candidates = members(panel)[[CONTROL, PUBLIC]]
    return echo_tests(calibration.model, echoes, controls, candidates) if len(echoes) else []


@dataclass(frozen=True, eq=False)
class Witnesses:
    """Hears enrolled photos against the pools, each without itself and its scene. The `executor` is local."""

    basis: Basis
    panel: Panel
    pools: Pools
    overlay: Overlay
    residual_of: ResidualOf
    executor: Executor

    def fit(self) -> tuple[Fit, Balance]:
        """How their residuals follow the pools. Marked public photos say nothing of the balance."""
        private, public = (
            list(self.executor.map(self._aspects, self._of(role))) for role in OUTSIDE_FINGERPRINT
        )
        fit = Fit.of(self.pools, [each for each, _ in private], *zip(*public, strict=True))
        usual = private if fit.marked else public + private
        return fit, Balance.fit(self.pools, [each[WHOLE] for each, _ in usual])

    def scored(self, entries: Sequence[Entry], role: Role) -> Balance:
        """How the noise scores of a role's photos follow them."""
        basis = self.basis

        def heard(index: int) -> Heard:
            entry = entries[index] if SCORE in entries[index].arrays else stand_in(basis, entries[index])
            stored = StoredPlanes.of(basis.shelf, [entry], basis.channels, self.pools.planes[0].size, SCORE)
            plane = self.overlay.cleared(stored.plane(0, 0).reshape(basis.geometry.shape))
            return self._heard(index, plane, self._scene(index), scored=True)

        scores = list(self.executor.map(heard, self._of(role)))
        return Balance.fit(self.pools, scores).widened(self.pools, scores)

    def excesses(self, balance: Balance, trials: Sequence[Forged]) -> list[Excess]:
        """Those of the trial forgeries."""

        def excess(trial: Forged) -> Excess:
            residual, light = (trial.array(self.basis.shelf, name) for name in ("residual", "light"))
            return balance.excess(self.pools, self.pools.hear(self.overlay.cleared(residual), light))

        return list(self.executor.map(excess, trials))

    def _of(self, role: Role) -> list[int]:
        return pooled_in_role(self.panel, role)[: PUBLIC_WITNESSES if role == "public" else PRIVATE_WITNESSES]

    def _itself(self, index: int) -> np.ndarray:
        return np.arange(len(self.panel.roles)) == index

    def _scene(self, index: int) -> np.ndarray:
        return self._itself(index) | self.panel.same_scene(self.panel.sketches.detail[index])

    def _aspects(self, index: int) -> tuple[dict[str, Heard], Heard]:
        """Also the photo as it is heard with itself."""
        residual, aside = self.overlay.cleared(self.residual_of(index)), self._scene(index)
        whole, *in_bands = (self._heard(index, plane, aside) for plane in (residual, *bands(residual)))
        return aspects(whole, in_bands), self._heard(index, residual, aside & ~self._itself(index))

    def _heard(self, index: int, plane: np.ndarray, aside: np.ndarray, *, scored: bool = False) -> Heard:
        heard = self.pools.hear(plane, self.panel.sketches.light[index], scored=scored)
        return self.pools.without(heard, plane, self.panel, aside, self.residual_of)
