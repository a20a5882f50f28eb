"""Colour channels: apart, mixed, and as the other kernels read them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.vectors.ends import COLOUR_STEP, FLOAT_STEP, load_channel, load_part, store_part
from sensorprint.kernels.vectors.operations import store
from sensorprint.kernels.vectors.wide import LANES

_NOTHING = np.empty(0, np.float32)


def in_bytes(samples: np.ndarray) -> tuple[np.ndarray, int]:
    """Float32 samples or interleaved bytes as `load_channel` takes them: their bytes, and its step."""
    return samples.view(np.uint8), COLOUR_STEP if samples.dtype == np.uint8 else FLOAT_STEP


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
        """The bytes from its first sample on, in one row."""
        return self.samples.reshape(-1)[self.first :].view(np.uint8)

    @property
    def step(self) -> int:
        """The bytes from one of its samples to the next."""
        return in_bytes(self.samples)[1]


@helper
def read_row(samples: np.ndarray, step: int, y: int, channel: int, width: int, out: np.ndarray) -> None:
    """Put row `y` of a channel into a padded `out`, from C×H×W floats or 1×H×3W bytes, each `in_bytes`."""
    plane, first = (0, channel) if step == COLOUR_STEP else (channel, 0)
    for x in range(0, width, LANES):
        store(out, (x,), load_channel(samples, (plane, y, step * x + first), step))


def separate(samples: np.ndarray) -> np.ndarray:
    """1×H×3W interleaved bytes as float32 3×H×W planes."""
    planes = aligned_empty(3, samples.shape[1], samples.shape[2] // 3)
    planes[:] = samples.reshape(samples.shape[1], -1, 3).transpose(2, 0, 1)
    return planes


@helper
def _weighted(a: Any, b: Any, c: Any, weights: Any) -> Any:
    return a * weights[0] + b * weights[1] + c * weights[2]


@kernel
def _mix(red: Input, green: Input, blue: Input, step: int, weights: Input, out: np.ndarray) -> None:
    each = weights[0], weights[1], weights[2]
    for i in range(0, len(out), LANES):
        at = (step * i,)
        r, g, b = load_channel(red, at, step), load_channel(green, at, step), load_channel(blue, at, step)
        store_part(out, (i,), _weighted(r, g, b, each))


def mix(channels: Sequence[Channel], weights: np.ndarray) -> np.ndarray:
    """The sum of three channels, each times its float32 weight."""
    out = aligned_empty(*channels[0].shape)
    _mix(*flattened(*channels), weights, out.reshape(-1))
    return out


@kernel
def remix_run(
    planes: np.ndarray,
    red: Input,
    green: Input,
    blue: Input,
    step: int,
    m: Input,
    leaving: Input,
    start: int,
    out: np.ndarray,
) -> None:
    """`remix` the values of flat planes from `start` on, until `out` is full. The channels come `flattened`.

    Unless `leaving` is empty, the planes are overwritten: with the first result, with their own sum under
    these three weights, and with that of the channels.
    """
    rows = (m[0, 0], m[0, 1], m[0, 2]), (m[1, 0], m[1, 1], m[1, 2]), (m[2, 0], m[2, 1], m[2, 2])
    weights = (leaving[0], leaving[1], leaving[2]) if len(leaving) else rows[0]
    for x in range(0, out.shape[1], LANES):
        i, at = start + x, (step * (start + x),)
        a, b, c = load_part(planes, (0, i)), load_part(planes, (1, i)), load_part(planes, (2, i))
        if len(red):
            r, g, v = load_channel(red, at, step), load_channel(green, at, step), load_channel(blue, at, step)
            if len(leaving):
                store_part(planes, (0, i), _weighted(a * r, b * g, c * v, rows[0]))
                store_part(planes, (1, i), _weighted(a, b, c, weights))
                store_part(planes, (2, i), _weighted(r, g, v, weights))
            a, b, c = a * r, b * g, c * v
        for k in range(3):
            store_part(out, (k, x), _weighted(a, b, c, rows[k]))


def flattened(red: Channel, green: Channel, blue: Channel) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Three channels of one photo as kernels take them: each one's bytes in a row, and their step."""
    return red.flat, green.flat, blue.flat, red.step


def factors(planes: np.ndarray, times: Sequence[Channel]) -> list[Channel]:
    """The three channels that multiply `planes`, if they have their shape; or three empty ones for none."""
    if any(channel.shape != planes.shape[1:] for channel in times):
        raise ValueError(f"Planes of shape {planes.shape} cannot be multiplied with channels of another.")
    return list(times) or [Channel(_NOTHING)] * 3


def remix(planes: np.ndarray, matrix: np.ndarray, times: Sequence[Channel] = ()) -> np.ndarray:
    """Contiguous float32 3×H×W planes, each `times` its channel, times a float32 3×3 matrix, in place."""
    flat = planes.reshape(3, -1)
    remix_run(flat, *flattened(*factors(planes, times)), matrix, _NOTHING, 0, flat)
    return planes
