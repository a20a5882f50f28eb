"""The enrolled photos as the tests see them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorprint.detect import grid
from sensorprint.detect.content import likeness, shared_scenes, window_energies
from sensorprint.detect.grid import Grid
from sensorprint.roles import Role

MOST_STAND_INS = 200
# A stranger's PCE is below this 999 times in 1,000.
STRANGER_PCE = 10.0


@dataclass(frozen=True, eq=False)
class Panel:
    """m enrolled photos in a fixed order, with their stacked sketches and summaries. `shape` is H×W."""

    names: tuple[str, ...]
    roles: tuple[Role, ...]
    sketches: np.ndarray
    summaries: np.ndarray
    shape: tuple[int, int]
    channels: int

    def take(self, indices: Sequence[int] | np.ndarray) -> "Panel":
        """The panel of only these photos."""
        return replace(
            self,
            names=tuple(self.names[index] for index in indices),
            roles=tuple(self.roles[index] for index in indices),
            sketches=self.sketches[np.asarray(indices)],
            summaries=self.summaries[np.asarray(indices)],
        )

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.shape)

    @cached_property
    def role_array(self) -> np.ndarray:
        return np.array(self.roles)

    @cached_property
    def _scene_energies(self) -> np.ndarray:
        return window_energies(self.grid.detail(self.sketches))

    def same_scene(self, sketch: np.ndarray) -> np.ndarray:
        """A mask of the photos that show the same scene as the one with this sketch."""
        return shared_scenes(
            likeness(self.grid.detail(sketch), self.grid.detail(self.sketches), self._scene_energies)
        )

    def echoes(self, traits: np.ndarray, products: np.ndarray) -> np.ndarray:
        """… × m cosines between noise scores and traces, from `traits` (… × u) and `products` (… × m × P)."""
        norms = traits[..., :1].astype(np.float64) * self.sketches[:, grid.TRACE_NORM]
        return products[..., 1:].sum(axis=-1) / np.maximum(norms, 1)


def choose_stand_ins(roles: Sequence[str]) -> np.ndarray:
    """The public photos that stand in for a questioned one. The order of the photos must be arbitrary."""
    return np.flatnonzero(np.array(roles, dtype=str) == "public")[:MOST_STAND_INS]


def strangers(panel: Panel) -> np.ndarray:
    """Private and public photos without the fingerprint, where most of the others clearly have it."""
    pce, tested = panel.summaries[:, grid.PCE], panel.role_array != "reference"
    telling = tested.any() and np.median(pce[tested]) >= 4 * STRANGER_PCE
    return np.flatnonzero(tested & (pce < STRANGER_PCE) & telling)
