"""Public photos that are cropped or resized copies: where each lies, and which photo it is a copy of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from sensorprint.attribution.search import Search
from sensorprint.camera.enrolling.edits import Edit, jpeg_quality
from sensorprint.camera.enrolling.planning import Arrival
from sensorprint.camera.originals import read_whole
from sensorprint.detect.content.duplicates import find_duplicates
from sensorprint.detect.grid import WINDOW, Grid, tiles
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.noise.blocks import cell_means
from sensorprint.photos import Problem
from sensorprint.photos.inputs import problem
from sensorprint.store.index import Entry
from sensorprint.store.shelf import Blob, Shelf

# A window of the scene sketch counts if a copy shows this share of it.
_SHOWN = 0.9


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


def copied_pairs(
    entries: Sequence[Entry], detail: np.ndarray, shelf: Shelf, geometry: Geometry, copy: int
) -> list[tuple[int, int]]:
    """As `find_duplicates`, for the cropped or resized entry with the index `copy`.

    Resizing and compression leave little of a residual, so the others are first edited as it was.
    """
    entry, region = entries[copy], Window.of_box(geometry.region)
    window = entry.window(geometry.frame)
    x, y, width, height = region.within(window)
    covered = np.zeros(geometry.shape, np.float32)
    covered[y : y + height, x : x + width] = 1
    shown = tiles(cell_means(covered, Grid(geometry.shape).cell), WINDOW).mean(axis=1) > _SHOWN
    if not shown.any():
        return []

    @cache
    def edit() -> Edit:
        own, part = read_whole(shelf, geometry, entry), window.part(window.workable(region, entry.placement))
        return Edit(part, jpeg_quality(part.render(own.pixels, window)))

    def pixels_of(index: int) -> np.ndarray:
        return edit().apply(read_whole(shelf, geometry, entries[index]))

    return find_duplicates(detail[:, shown], pixels_of, among=[copy])
