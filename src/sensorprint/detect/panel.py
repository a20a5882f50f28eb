"""The enrolled photos as the tests see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorprint.detect.content.scenes import same_scenes
from sensorprint.detect.description import Sketch
from sensorprint.detect.grid import Numbers, dots
from sensorprint.detect.summary import Summary
from sensorprint.roles import OUTSIDE_FINGERPRINT, Role

MOST_STAND_INS = 200
# A stranger's PCE is below this 999 times in 1,000.
STRANGER_PCE = 10.0


@dataclass(frozen=True, eq=False)
class Panel:
    """m enrolled photos in a fixed order.

    A probe's `products` with them are m × (1 + channels): that of the residuals, then those of its noise
    score with their traces.
    """

    roles: tuple[Role, ...]
    sketches: Sketch
    summaries: Summary

    @cached_property
    def role_array(self) -> np.ndarray:
        return np.array(self.roles)

    def having(self, *roles: Role) -> np.ndarray:
        """A mask of the photos in these roles."""
        return np.any([self.role_array == role for role in roles], axis=0)

    @cached_property
    def _scene_energies(self) -> np.ndarray:
        return dots(self.sketches.detail, self.sketches.detail)

    def same_scene(self, detail: np.ndarray) -> np.ndarray:
        """A mask of the photos that show the scene with this detail."""
        return same_scenes(detail, self.sketches.detail, self._scene_energies)

    def correlations(self, residual_norm: float, products: np.ndarray) -> np.ndarray:
        """c = corr(W_I, W_J) for each photo. Cleaned residuals have zero mean."""
        return products[:, 0] / np.maximum(self.sketches.residual_norm.astype(np.float64) * residual_norm, 1)

    def echoes(self, score_norm: Numbers, products: np.ndarray) -> np.ndarray:
        """Eq. E1: e = ⟨g, T⟩/(‖g‖·‖T‖) for each photo. Several probes give a row each."""
        norms = np.asarray(score_norm, np.float64)[..., None] * self.sketches.trace_norm
        return products[..., 1:].sum(axis=-1) / np.maximum(norms, 1)


def choose_stand_ins(roles: Sequence[str], most: int = MOST_STAND_INS) -> np.ndarray:
    """The public photos that stand in for a questioned one. The order of the photos must be arbitrary."""
    return np.flatnonzero(np.array(roles, dtype=str) == "public")[:most]


def strangers(panel: Panel) -> np.ndarray:
    """Private and public photos without the fingerprint, where most of the others clearly have it."""
    pce, tested = panel.summaries.pce, panel.having(*OUTSIDE_FINGERPRINT)
    telling = tested.any() and np.median(pce[tested]) >= 4 * STRANGER_PCE
    return np.flatnonzero(tested & (pce < STRANGER_PCE) & telling)
