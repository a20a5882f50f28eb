"""Sums of square maps, each read at its own whole offset (x, y)."""

import numpy as np

from sensorprint.kernels.jit import kernel


@kernel
def _add(maps: np.ndarray, starts: np.ndarray, first: int, total: np.ndarray) -> None:
    """Add flat maps from `first` plus their `starts` on. One long run is faster than a run for each row."""
    total[:] = 0
    for k in range(len(maps)):
        start = first + starts[k]
        low, high = max(-start, 0), min(len(total), maps.shape[1] - start)
        if low < high:
            source, target = maps[k, start + low : start + high], total[low:high]
            for i in range(high - low):
                target[i] += source[i]


@kernel
def _add_groups(groups: np.ndarray, starts: np.ndarray, totals: np.ndarray) -> None:
    for g in range(len(groups)):
        _add(groups[g], starts, 0, totals[g])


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
    columns = room[side * side :]
    for n in range(len(starts)):
        across, down = plays[n, 0], plays[n, 1]
        width, height = 2 * across + 1, 2 * down + 1
        total = room[: (height - 1) * side + width]
        _add(maps, starts[n], (side // 2 - down) * side + side // 2 - across, total)
        for x in range(width):
            columns[x] = total[x]
        for y in range(1, height):
            row = total[y * side :]
            for x in range(width):
                columns[x] = max(columns[x], row[x])
        best = np.argmax(columns[:width])
        heights[n], at[n, 0], at[n, 1] = columns[best], best - across, np.argmax(total[best::side]) - down


def _flat(maps: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.ascontiguousarray(offsets[..., 1] * maps.shape[-1] + offsets[..., 0], np.int64)
    return np.ascontiguousarray(maps, np.float32).reshape(*maps.shape[:-2], -1), starts


def shifted_sums(groups: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Σₖ maps[k, y + offsets[k, 1], x + offsets[k, 0]] in G groups of K maps of S×S, for K×2 offsets.

    A sum is right only where every term lies within its map.
    """
    flat, starts = _flat(groups, offsets)
    totals = np.empty((len(flat), flat.shape[-1]), np.float32)
    _add_groups(flat, starts, totals)
    return totals.reshape(len(flat), *groups.shape[2:])


def shifted_peaks(maps: np.ndarray, offsets: np.ndarray, plays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of N×K×2 offsets, the peak of such a sum of K maps: its height and (x, y) from the middle.

    The peak is sought up to N×2 `plays` from the middle. S is odd, and no play exceeds S // 2.
    """
    heights, at = np.empty(len(offsets), np.float32), np.empty((len(offsets), 2), np.int64)
    flat, starts = _flat(maps, offsets)
    side = maps.shape[-1]
    room = np.empty((side + 1) * side, np.float32)
    _peaks(flat, side, starts, np.ascontiguousarray(plays, np.int64), heights, at, room)
    return heights, at
