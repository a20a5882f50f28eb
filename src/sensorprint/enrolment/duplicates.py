"""Find the enrolled photos that are one picture, and choose the one that counts, whatever their order."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import PureWindowsPath
from typing import Any, TypeVar

import numpy as np

from sensorprint.camera.camera import Reader
from sensorprint.camera.originals import Edit, jpeg_quality
from sensorprint.detect.content.duplicates import find_duplicates
from sensorprint.geometry.region import workable
from sensorprint.noise.cells import WINDOW, Grid, cell_means, tiles
from sensorprint.roles import PRECEDENCE
from sensorprint.runtime.executor import Work, in_shares
from sensorprint.store.index import Entry

Key = TypeVar("Key", str, int)


def originality(path: str, metadata: Mapping[str, Any], file_bytes: int) -> tuple[bool, bool, int]:
    """Sorts the copies of one picture so that the likeliest to be the camera's own file comes first."""
    # Editors drop the camera's tags, and albums mark edits by name. Failing both, the larger file has usually
    # been compressed less, and so kept more of the sensor's noise.
    return not metadata.get("model"), "edit" in PureWindowsPath(path).name.lower(), -file_bytes


def precedence(entry: Entry) -> tuple[int, bool, tuple[bool, bool, int], str]:
    """The rank of an enrolled copy."""
    return (
        PRECEDENCE.index("public" if entry.is_candidate else "private" if entry.later else entry.role),
        entry.copy is not None,
        originality(entry.path, entry.metadata, entry.file_bytes),
        entry.sha256,
    )


def left_out(copies: Iterable[tuple[Key, Key]], rank: Callable[[Key], Any]) -> dict[Key, Key]:
    """Map each photo that must not count to the copy of the least `rank`. A copy of a copy is a copy."""
    groups: dict[Key, set[Key]] = {}
    for first, second in copies:
        joined = groups.get(first, {first}) | groups.get(second, {second})
        groups.update(dict.fromkeys(joined, joined))
    kept = {key: min(group, key=rank) for key, group in groups.items()}
    return {key: other for key, other in sorted(kept.items()) if key != other}


_SHARE = 32
# A window of the scene sketch counts if a copy shows this share of it.
_SHOWN = 0.9


def same_pictures(
    reader: Reader, entries: Sequence[Entry], sketches: np.ndarray, compared: Collection[str], work: Work
) -> set[tuple[str, str]]:
    """Pairs of SHA-256, leaving out those of two photos that are `compared` already."""
    among = [index for index, entry in enumerate(entries) if entry.sha256 not in compared]
    detail = reader.sketches(sketches).detail

    def of_whole_frames(share: Sequence[int]) -> list[tuple[int, int]]:
        return find_duplicates(
            detail,
            lambda index: reader.region(entries[index]),
            reader.method.denoiser,
            among=share,
            rounded_of=lambda index: reader.plane(entries[index], 0),
        )

    new_originals = any(entries[index].copy is None for index in among)
    edited = [
        n for n, each in enumerate(entries) if each.copy and (new_originals or each.sha256 not in compared)
    ]
    shares = in_shares(among, _SHARE)
    found = [
        *work.local.map("Comparing copies", partial(_copied_pairs, reader, entries, detail), edited),
        *work.local.map("Looking for duplicates", of_whole_frames, shares),
    ]
    return {(entries[first].sha256, entries[second].sha256) for pairs in found for first, second in pairs}


def _copied_pairs(
    reader: Reader, entries: Sequence[Entry], detail: np.ndarray, copy: int
) -> list[tuple[int, int]]:
    """As `find_duplicates`, for the cropped or resized entry with the index `copy`.

    Resizing and compression leave little of a residual, so the others are first edited as it was.
    """
    geometry = reader.geometry
    placement = entries[copy].placement(geometry.frame)
    x, y, width, height = geometry.placement.within(placement)
    covered = np.zeros(geometry.shape, np.float32)
    covered[y : y + height, x : x + width] = 1
    shown = tiles(cell_means(covered, Grid(geometry.shape).cell), WINDOW).mean(axis=1) > _SHOWN
    if not shown.any():
        return []

    @cache
    def edit() -> Edit:
        part = placement.part(workable(placement, geometry.placement)).unposed
        return Edit(part, jpeg_quality(part.render(reader.original(entries[copy]).pixels, placement)))

    def pixels_of(index: int) -> np.ndarray:
        return edit().apply(reader.original(entries[index]))

    return find_duplicates(detail[:, shown], pixels_of, reader.method.denoiser, among=[copy])
