"""Peaks in sums of square maps, each read at its own whole offset (x, y).

The maps have an odd side S. A peak is sought up to its play (x, y) from the middle, at most S // 2.
The maps are rounded so that their sums fit 16 bits, and the heights are in those steps.
"""

import numpy as np

from sensorprint.kernels.jit import kernel
from sensorprint.kernels.vectors.operations import store
from sensorprint.kernels.vectors.wide import LANES, added, higher, load_shorts, no_shorts

Peaks = tuple[np.ndarray, np.ndarray]
"""Their heights, and their (x, y) from the middle."""

Grouping = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The flat groups of maps, the offsets within them, and how far from the middle their sums are needed."""

_UNGROUPED = np.empty((0, 0), np.int16), np.empty((0, 0), np.int64), np.empty((0, 0), np.int64)
_LARGEST = 32_000


@kernel
def _add(maps: np.ndarray, starts: np.ndarray, side: int, across: int, down: int, total: np.ndarray) -> None:
    """Fill the middle of a flat `total` from the flat maps at `starts`. Four rows' sums stay in registers."""
    middle = side // 2
    last = (middle + down) * side
    for a in range((middle - down) * side, last + 1, 4 * side):
        b, c, d = min(a + side, last), min(a + 2 * side, last), min(a + 3 * side, last)
        for x in range(middle - across, middle + across + 1, 2 * LANES):
            first = second = third = fourth = no_shorts()
            for k in range(len(starts)):
                at = starts[k] + x
                first, second = (
                    added(first, load_shorts(maps, (at + a,))),
                    added(second, load_shorts(maps, (at + b,))),
                )
                third, fourth = (
                    added(third, load_shorts(maps, (at + c,))),
                    added(fourth, load_shorts(maps, (at + d,))),
                )
            store(total, (a + x,), first)
            store(total, (b + x,), second)
            store(total, (c + x,), third)
            store(total, (d + x,), fourth)


@kernel
def _lattice(
    groups: np.ndarray,
    inner: np.ndarray,
    spans: np.ndarray,
    sums: np.ndarray,
    outer: np.ndarray,
    side: int,
    plays: np.ndarray,
    heights: np.ndarray,
    at: np.ndarray,
    room: np.ndarray,
) -> None:
    """Sum any `groups` into the flat maps `sums`, at each `inner` offset, and find the peaks of those."""
    total, columns = room[0], room[1]
    for m in range(len(plays)):
        for g in range(len(groups)):
            _add(groups[g], inner[m], side, spans[m, 0], spans[m, 1], sums[g * len(sums) // len(groups) :])
        for n in range(len(outer)):
            across, down = plays[m, n, 0], plays[m, n, 1]
            if across < 0 or down < 0:
                continue
            _add(sums, outer[n], side, across, down, total)
            corner = (side // 2 - down) * side + side // 2 - across
            for x in range(0, 2 * across + 1, 2 * LANES):
                highest = load_shorts(total, (corner + x,))
                for y in range(1, 2 * down + 1):
                    highest = higher(highest, load_shorts(total, (corner + y * side + x,)))
                store(columns, (x,), highest)
            height, best, row = columns[0], 0, 0
            for x in range(2 * across + 1):
                if columns[x] > height:
                    height, best = columns[x], x
            while row < 2 * down and total[np.uint64(corner + row * side + best)] < height:
                row += 1
            heights[m, n], at[m, n, 0], at[m, n, 1] = height, best - across, row - down


def _flat(maps: np.ndarray, margin: int) -> np.ndarray:
    """Each map in one row, between zeros. There is room for a last vector."""
    size = maps.shape[-1] ** 2
    flat = np.zeros((*maps.shape[:-2], size + 2 * margin + 2 * LANES), np.int16)
    maps = maps.reshape(*maps.shape[:-2], size)
    # Rounding may add half a step to each map.
    scale = (_LARGEST - maps[..., 0].size / 2) / max(float(np.abs(maps).max(axis=-1).sum()), 1e-30)
    flat[..., margin : margin + size] = np.rint(maps * np.float32(scale))
    return flat


def _starts(offsets: np.ndarray, side: int, length: int) -> np.ndarray:
    """Where to read flat maps of this `length` that follow one another."""
    moved = offsets[..., 1] * side + offsets[..., 0]
    return np.ascontiguousarray(moved + length * np.arange(offsets.shape[-2]), np.int64)


def _peaks(grouping: Grouping, sums: np.ndarray, outer: np.ndarray, side: int, plays: np.ndarray) -> Peaks:
    if plays.max() > side // 2:
        raise ValueError(f"A play of {plays.max()} reaches beyond maps of {side}×{side}.")
    peaks = np.full(plays.shape[:-1], -np.inf, np.float32), np.zeros(plays.shape, np.int64)
    room = np.zeros((2, side**2 + 2 * LANES), np.int16)
    _lattice(*grouping, sums, outer, side, np.ascontiguousarray(plays, np.int64), *peaks, room)
    return peaks


def shifted_peaks(maps: np.ndarray, offsets: np.ndarray, plays: np.ndarray) -> Peaks:
    """The peak of Σₖ maps[k, y + offsets[n, k, 1], x + offsets[n, k, 0]] for each of N×2 `plays`.

    A sum is right only where every term lies within its map.
    """
    side = maps.shape[-1]
    margin = int(np.abs(offsets).max()) * (side + 1)
    flat = _flat(maps, margin)
    starts = margin + _starts(offsets, side, flat.shape[-1])
    (heights,), (places,) = _peaks(_UNGROUPED, flat.ravel(), starts, side, plays[None])
    return heights, places


def lattice_peaks(groups: np.ndarray, inner: np.ndarray, outer: np.ndarray, plays: np.ndarray) -> Peaks:
    """As `shifted_peaks` of G×K maps, for each of A×K×2 `inner` offsets plus each of B×G×2 `outer` ones.

    Each group is summed once for each inner offset. The `plays` are A×B×2, and must keep every term within
    its map. A negative one skips its sum, whose height is then −∞.
    """
    side, flat = groups.shape[-1], _flat(groups, 0)
    length, wanted = flat.shape[-1], (plays >= 0).all(axis=-1, keepdims=True)
    spans = np.where(wanted, plays + np.abs(outer).max(axis=1), 0).max(axis=1)
    if (spans + np.abs(inner).max(axis=1)).max() > side // 2:
        raise ValueError(f"These offsets and plays reach beyond maps of {side}×{side}.")
    grouping = flat.reshape(len(flat), -1), _starts(inner, side, length), spans.astype(np.int64)
    return _peaks(grouping, np.zeros(len(flat) * length, np.int16), _starts(outer, side, length), side, plays)
