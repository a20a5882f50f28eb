"""The enrolled photos as the tests see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorprint.detect.content.scenes import same_scenes
from sensorprint.detect.description import Sketch
from sensorprint.detect.grid import Numbers, dots
from sensorprint.detect.summary import Summary
from sensorprint.roles import Role

MOST_STAND_INS = 200
FEWEST_CANDIDATES = 3


@dataclass(frozen=True, eq=False)
class Panel:
    """m enrolled photos in a fixed order.

    A probe's `products` with them are m × (1 + channels): that of the residuals, then those of its noise
    score with their traces. `kept` masks the photos that the examiner has vouched for.
    """

    roles: tuple[Role, ...]
    sketches: Sketch
    summaries: Summary
    kept: np.ndarray

    @cached_property
    def role_array(self) -> np.ndarray:
        return np.array(self.roles)

    def having(self, *roles: Role) -> np.ndarray:
        """A mask of the photos in these roles."""
        return np.any([self.role_array == role for role in roles], axis=0)

    @cached_property
    def block_light(self) -> np.ndarray:
        """The mean luminance of each photo's blocks."""
        return self.sketches.light.mean(axis=-1)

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
        """Eq. E1: e = ⟨g, T⟩/(‖g‖·‖T‖) for each photo, from a score's `products` with their traces."""
        norms = np.asarray(score_norm, np.float64)[..., None] * self.sketches.trace_norm
        steps = self.sketches.trace_steps[:, : products.shape[-1]]
        return np.sum(products * steps, axis=-1) / (norms + 1e-30)


def choose_stand_ins(roles: Sequence[str], most: int = MOST_STAND_INS, role: Role = "public") -> np.ndarray:
    """The photos of a role that stand in for a questioned one. The order of the photos must be arbitrary."""
    return np.flatnonzero(np.array(roles, dtype=str) == role)[:most]
