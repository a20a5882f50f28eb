"""Colour channels: apart, mixed, and as the other kernels read them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.wide import LANES, load, load_channel, store

_NOTHING = np.empty(0, np.float32)


class Channel(NamedTuple):
    """One colour channel: a float32 H×W plane, or every third of H×3W bytes from column `first` on."""

    samples: np.ndarray
    first: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        """H and W."""
        height, length = self.samples.shape
        return height, length // 3 if self.samples.dtype == np.uint8 else length

    @property
    def flat(self) -> np.ndarray:
        """The samples from its first on, in one row."""
        return self.samples.reshape(-1)[self.first :]


@helper
def read_row(samples: np.ndarray, y: int, channel: int, width: int, out: np.ndarray) -> None:
    """Put row `y` of a channel into `out`. The `samples` are float32 C×H×W, or 1×H×3W interleaved bytes."""
    colour = samples.itemsize == 1
    row, first, step = (samples[0, y], channel, 3) if colour else (samples[channel, y], 0, 1)
    # Loading colour pixels reads two pixels beyond them.
    whole = max(width - 2, 0) // LANES * LANES
    for x in range(0, whole, LANES):
        store(out, (x,), load_channel(row, (step * x + first,)))
    for x in range(whole, width):
        out[x] = row[step * x + first]


@kernel
def _separate(samples: np.ndarray, planes: np.ndarray) -> None:
    for y in range(planes.shape[1]):
        for channel in range(3):
            read_row(samples, y, channel, planes.shape[2], planes[channel, y])


def separate(samples: np.ndarray) -> np.ndarray:
    """1×H×3W interleaved bytes as float32 3×H×W planes."""
    planes = aligned_empty(3, samples.shape[1], samples.shape[2] // 3)
    _separate(samples, planes)
    return planes


@helper
def _weighted(a: Any, b: Any, c: Any, weights: Any) -> Any:
    return a * weights[0] + b * weights[1] + c * weights[2]


@kernel
def _mix(red: np.ndarray, green: np.ndarray, blue: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    step, each = 3 if red.itemsize == 1 else 1, (weights[0], weights[1], weights[2])
    whole = max(len(out) - 2, 0) // LANES * LANES
    for i in range(0, whole, LANES):
        at = (step * i,)
        store(
            out, (i,), _weighted(load_channel(red, at), load_channel(green, at), load_channel(blue, at), each)
        )
    for i in range(whole, len(out)):
        out[i] = _weighted(
            np.float32(red[step * i]), np.float32(green[step * i]), np.float32(blue[step * i]), each
        )


def mix(channels: Sequence[Channel], weights: np.ndarray) -> np.ndarray:
    """The sum of three channels, each times its float32 weight."""
    red, green, blue = channels
    out = aligned_empty(*red.shape)
    _mix(red.flat, green.flat, blue.flat, weights, out.reshape(-1))
    return out


@kernel
def remix_run(
    planes: np.ndarray,
    start: int,
    stop: int,
    red: np.ndarray,
    green: np.ndarray,
    blue: np.ndarray,
    m: np.ndarray,
    leaving: np.ndarray,
    out: np.ndarray,
) -> None:
    """`remix` some of the values of flat planes, whose `factors` these are, into the start of `out`.

    Unless `leaving` is empty, the planes are overwritten: with the first result, with their own sum under
    these three weights, and with that of the factors.
    """
    step, keep = 3 if red.itemsize == 1 else 1, len(leaving) > 0
    rows = (m[0, 0], m[0, 1], m[0, 2]), (m[1, 0], m[1, 1], m[1, 2]), (m[2, 0], m[2, 1], m[2, 2])
    weights = (leaving[0], leaving[1], leaving[2]) if keep else rows[0]
    whole = start + max(min(stop, planes.shape[1] - 2) - start, 0) // LANES * LANES
    for i in range(start, whole, LANES):
        a, b, c, at = load(planes, (0, i)), load(planes, (1, i)), load(planes, (2, i)), (step * i,)
        if len(red):
            r, g, v = load_channel(red, at), load_channel(green, at), load_channel(blue, at)
            if keep:
                store(planes, (0, i), _weighted(a * r, b * g, c * v, rows[0]))
                store(planes, (1, i), _weighted(a, b, c, weights))
                store(planes, (2, i), _weighted(r, g, v, weights))
            a, b, c = a * r, b * g, c * v
        for k in range(3):
            store(out, (k, i - start), _weighted(a, b, c, rows[k]))
    for i in range(whole, stop):
        x, y, z = planes[0, i], planes[1, i], planes[2, i]
        if len(red):
            p, q, s = np.float32(red[step * i]), np.float32(green[step * i]), np.float32(blue[step * i])
            if keep:
                planes[0, i] = _weighted(x * p, y * q, z * s, rows[0])
                planes[1, i], planes[2, i] = _weighted(x, y, z, weights), _weighted(p, q, s, weights)
            x, y, z = x * p, y * q, z * s
        for k in range(3):
            out[k, i - start] = _weighted(x, y, z, rows[k])


def factors(planes: np.ndarray, times: Sequence[Channel]) -> list[np.ndarray]:
    """Three channels of the planes' shape, or none, as `remix_run` takes them."""
    if any(channel.shape != planes.shape[1:] for channel in times):
        raise ValueError(f"Planes of shape {planes.shape} cannot be multiplied with channels of another.")
    return [channel.flat for channel in times] or [_NOTHING] * 3


def remix(planes: np.ndarray, matrix: np.ndarray, times: Sequence[Channel] = ()) -> np.ndarray:
    """Contiguous float32 3×H×W planes, each `times` its channel, times a float32 3×3 matrix, in place."""
    red, green, blue = factors(planes, times)
    flat = planes.reshape(3, -1)
    remix_run(flat, 0, flat.shape[1], red, green, blue, matrix, _NOTHING, flat)
    return planes
