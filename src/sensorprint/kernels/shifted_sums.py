"""Peaks in sums of square maps, each read at its own whole offset (x, y).

The maps have an odd side S. A peak is sought up to its play (x, y) from the middle, at most S // 2.
The maps are rounded so that their sums fit 16 bits, and the heights are in those steps.
"""

import numpy as np

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.wide import LANES, MOST_LANES, added, higher, load_shorts, no_shorts, store

Peaks = tuple[np.ndarray, np.ndarray]
"""Their heights, and their (x, y) from the middle."""

_LARGEST = 32_000


@helper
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
def _peaks(
    maps: np.ndarray,
    side: int,
    starts: np.ndarray,
    plays: np.ndarray,
    heights: np.ndarray,
    at: np.ndarray,
    room: np.ndarray,
) -> None:
    total, columns = room[0], room[1]
    for n in range(len(starts)):
        across, down = plays[n, 0], plays[n, 1]
        if min(across, down) < 0:
            continue
        _add(maps, starts[n], side, across, down, total)
        corner = (side // 2 - down) * side + side // 2 - across
        for x in range(0, 2 * across + 1, 2 * LANES):
            highest = load_shorts(total, (corner + x,))
            for y in range(1, 2 * down + 1):
                highest = higher(highest, load_shorts(total, (corner + y * side + x,)))
            store(columns, (x,), highest)
        best, row = np.argmax(columns[: 2 * across + 1]), 0
        while row < 2 * down and total[np.uint64(corner + row * side + best)] < columns[best]:
            row += 1
        heights[n], at[n, 0], at[n, 1] = columns[best], best - across, row - down


@kernel
def _lattice(
    groups: np.ndarray,
    side: int,
    inner: np.ndarray,
    outer: np.ndarray,
    plays: np.ndarray,
    spans: np.ndarray,
    heights: np.ndarray,
    at: np.ndarray,
    sums: np.ndarray,
    room: np.ndarray,
) -> None:
    length = len(sums) // len(groups)
    for n in range(len(inner)):
        for g in range(len(groups)):
            _add(groups[g], inner[n], side, spans[n, 0], spans[n, 1], sums[g * length :])
        _peaks(sums, side, outer, plays[n], heights[n], at[n], room)


def _flat(maps: np.ndarray, margin: int) -> np.ndarray:
    """Each map in one row, between zeros. There is room for a last vector."""
    size = maps.shape[-1] ** 2
    flat = np.zeros((*maps.shape[:-2], size + 2 * margin + 2 * MOST_LANES), np.int16)
    maps = maps.reshape(*maps.shape[:-2], size)
    # Rounding may add half a step to each map.
    scale = (_LARGEST - maps[..., 0].size / 2) / max(float(np.abs(maps).max(axis=-1).sum()), 1e-30)
    flat[..., margin : margin + size] = np.rint(maps * np.float32(scale))
    return flat


def _starts(offsets: np.ndarray, side: int, length: int) -> np.ndarray:
    """Where to read flat maps of this `length` that follow one another."""
    moved = offsets[..., 1] * side + offsets[..., 0]
    return np.ascontiguousarray(moved + length * np.arange(offsets.shape[-2]), np.int64)


def _prepared(plays: np.ndarray, side: int) -> tuple[np.ndarray, Peaks, np.ndarray]:
    if plays.max() > side // 2:
        raise ValueError(f"A play of {plays.max()} reaches beyond maps of {side}×{side}.")
    peaks = np.full(plays.shape[:-1], -np.inf, np.float32), np.zeros(plays.shape, np.int64)
    return np.ascontiguousarray(plays, np.int64), peaks, np.zeros((2, side**2 + 2 * MOST_LANES), np.int16)


def shifted_peaks(maps: np.ndarray, offsets: np.ndarray, plays: np.ndarray) -> Peaks:
    """The peak of Σₖ maps[k, y + offsets[n, k, 1], x + offsets[n, k, 0]] for each of N×2 `plays`.

    A sum is right only where every term lies within its map.
    """
    side = maps.shape[-1]
    margin = int(np.abs(offsets).max()) * (side + 1)
    flat, (plays, peaks, room) = _flat(maps, margin), _prepared(plays, side)
    _peaks(flat.ravel(), side, margin + _starts(offsets, side, flat.shape[-1]), plays, *peaks, room)
    return peaks


def lattice_peaks(groups: np.ndarray, inner: np.ndarray, outer: np.ndarray, plays: np.ndarray) -> Peaks:
    """As `shifted_peaks` of G×K maps, for each of A×K×2 `inner` offsets plus each of B×G×2 `outer` ones.

    Each group is summed once for each inner offset. The `plays` are A×B×2, and must keep every term within
    its map. A negative one skips its sum, whose height is then −∞.
    """
    side, flat = groups.shape[-1], _flat(groups, 0)
    length, (plays, peaks, room) = flat.shape[-1], _prepared(plays, side)
    wanted = (plays >= 0).all(axis=-1, keepdims=True)
    spans = np.where(wanted, plays + np.abs(outer).max(axis=1), 0).max(axis=1)
    if (spans + np.abs(inner).max(axis=1)).max() > side // 2:
        raise ValueError(f"These offsets and plays reach beyond maps of {side}×{side}.")
    inner, outer = _starts(inner, side, length), _starts(outer, side, length)
    sums = np.zeros(len(flat) * length, np.int16)
    _lattice(flat.reshape(len(flat), -1), side, inner, outer, plays, spans, *peaks, sums, room)
    return peaks
