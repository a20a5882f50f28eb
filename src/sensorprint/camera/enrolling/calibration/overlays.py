"""Look for a fixed overlay in the enrolled photos of each role."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from sensorprint.camera.arrays import stored_planes
from sensorprint.camera.enrolling.preparing import Basis
from sensorprint.detect.extent.pools import pooled_in_role
from sensorprint.detect.panel import Panel
from sensorprint.noise.overlay import Overlay, Votes
from sensorprint.roles import ROLES, Role
from sensorprint.runtime.executor import Executor
from sensorprint.store.index import Entry

MOST_VOTERS = 32


def find_overlay(basis: Basis, entries: Sequence[Entry], panel: Panel, executor: Executor) -> Overlay:
    """What lies on the photos of any role. The `executor` must be local."""
    shape = basis.geometry.shape
    planes = stored_planes(basis.shelf, entries, basis.geometry, basis.channels)

    def within(role: Role) -> Overlay:
        votes = Votes(shape)
        for index in pooled_in_role(panel, role)[:MOST_VOTERS]:
            # The trace, since the residual's clean-up spreads a repeated text over the whole region.
            votes.add(planes.plane(index, 1).reshape(shape))
        return votes.overlay(fringe=False)

    return reduce(or_, executor.map(within, ROLES))
