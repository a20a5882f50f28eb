"""Public photos that are cropped or resized copies: where each lies on the sensor."""

from dataclasses import dataclass, replace
from functools import cached_property

from sensorprint.attribution.search import Search
from sensorprint.camera.enrolling.planning import Arrival
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.photos import Problem
from sensorprint.photos.inputs import problem
from sensorprint.store.shelf import Blob, Shelf


@dataclass(frozen=True, eq=False)
class CopyPlacer:
    """A job that finds a copy's placement by the stored `fingerprint` of `geometry`'s region."""

    shelf: Shelf
    fingerprint: Blob
    geometry: Geometry

    @cached_property
    def _search(self) -> Search:
        return Search(self.shelf.get(self.fingerprint, "fingerprint"), self.geometry)

    def __call__(self, arrival: Arrival) -> tuple[Arrival, Placement] | Problem:
        try:
            pixels = arrival.photo.read().pixels
        except PhotoError as error:
            return problem(arrival.path, error)
        found = self._search.find(pixels, confirm=False)
        if found.matched or found.likely:
            # A forger stacks copies as they lie, so their warps are not undone.
            return arrival, replace(found.placement, warp=None)
        # A forger gains from copies that are each too weak to be found, so those must stay candidates.
        if presumed := self._search.presume(pixels):
            return arrival, presumed
        (width, height), (across, down) = size_of(pixels), self.geometry.frame
        return problem(
            arrival.path,
            f"it is {width}×{height}, but the camera's frame is {across}×{down}, and a search found no place "
            "for it on the sensor, so it was not enrolled. If it is this camera's, give its original.",
        )
