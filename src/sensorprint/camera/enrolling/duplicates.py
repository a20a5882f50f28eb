"""Find the enrolled photos that are one picture, saved again, cropped or resized."""

from collections.abc import Collection, Sequence
from functools import cache, partial

import numpy as np

from sensorprint.camera.arrays import as_sketch, residual_reader
from sensorprint.camera.enrolling.edits import Edit, jpeg_quality
from sensorprint.camera.enrolling.preparing import Basis
from sensorprint.camera.originals import read_region, read_whole
from sensorprint.detect.content.duplicates import find_duplicates
from sensorprint.detect.grid import WINDOW, Grid, tiles
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.noise.blocks import cell_means
from sensorprint.noise.strips import is_large
from sensorprint.runtime.executor import Work
from sensorprint.store.index import Entry
from sensorprint.store.shelf import Shelf

_SHARE = 32
# A window of the scene sketch counts if a copy shows this share of it.
_SHOWN = 0.9


def same_pictures(
    basis: Basis, entries: Sequence[Entry], sketches: np.ndarray, compared: Collection[str], work: Work
) -> set[tuple[str, str]]:
    """Pairs of SHA-256, leaving out those of two photos that are `compared` already. `work` must be local."""
    shelf, geometry = basis.shelf, basis.geometry
    among = [index for index, entry in enumerate(entries) if entry.sha256 not in compared]
    detail = as_sketch(sketches, geometry).detail
    stored = None if is_large(geometry.shape) else residual_reader(shelf, entries, geometry, basis.channels)

    def of_whole_frames(share: list[int]) -> list[tuple[int, int]]:
        return find_duplicates(
            detail, lambda index: read_region(shelf, geometry, entries[index]), among=share, rounded_of=stored
        )

    new_originals = any(entries[index].size is None for index in among)
    edited = [
        n for n, each in enumerate(entries) if each.size and (new_originals or each.sha256 not in compared)
    ]
    shares = [among[start : start + _SHARE] for start in range(0, len(among), _SHARE)]
    found = [
        *work.map("Comparing copies", partial(_copied_pairs, entries, detail, shelf, geometry), edited),
        *work.map("Looking for duplicates", of_whole_frames, shares),
    ]
    return {(entries[first].sha256, entries[second].sha256) for pairs in found for first, second in pairs}


def _copied_pairs(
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
