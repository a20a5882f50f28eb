"""The simulated camera's two passes over a frame: drawing a scene, and exposing a channel to it."""

import numpy as np

from sensorprint.kernels.jit import Input, kernel

f32 = np.float32

BYTE_SPREAD = float(np.sqrt((256**2 - 1) / 12))
"""The standard deviation of a uniform random byte."""


def rows_for(width: int) -> np.ndarray:
    """The room that either pass needs, for a frame of this width."""
    return np.empty((10, width + 2), f32)


@kernel
def _between_knots(knots: np.ndarray, cell: int, y: int, ends: np.ndarray, row: np.ndarray) -> None:
    """Row `y` of a map, by bilinear interpolation. Rows come in order, and `ends` keeps two knot rows."""
    if y % cell == 0:
        for end in range(2):
            line = knots[y // cell + end]
            for knot in range((len(row) + cell - 1) // cell):
                left, rise, run = line[knot], line[knot + 1] - line[knot], ends[end, knot * cell :]
                for x in range(min(cell, len(run))):
                    run[x] = left + rise * (f32(x) * f32(1 / cell))
    share = f32(y % cell) * f32(1 / cell)
    for x in range(len(row)):
        row[x] = ends[0, x] + (ends[1, x] - ends[0, x]) * share


@kernel
def draw_scene(
    maps: np.ndarray,
    cell: int,
    sharpness: float,
    step: float,
    fine: np.ndarray,
    coarse: np.ndarray,
    scene: np.ndarray,
    room: np.ndarray,
) -> None:
    """Light × objects with sharp outlines × texture with grains of one and two pixels.

    The three `maps` have a knot every `cell` pixels. The light changes by ±`step` across an outline.
    `room` is what `rows_for` gives.
    """
    height, width = scene.shape
    light, outline, contrast, grains = room[6, :width], room[7, :width], room[8, :width], room[9, :width]
    for y in range(height):
        _between_knots(maps[0], cell, y, room[0:2], light)
        _between_knots(maps[1], cell, y, room[2:4], outline)
        _between_knots(maps[2], cell, y, room[4:6], contrast)
        if y % 2 == 0:
            for x in range(width):
                grains[x] = coarse[y // 2, x // 2]
        for x in range(width):
            side = min(max(outline[x] * f32(sharpness), f32(-1)), f32(1))
            detail = (f32(fine[y, x]) + grains[x] - f32(255)) * f32(0.5**0.5)
            scene[y, x] = light[x] * (f32(1) + f32(step) * side) * (f32(1) + contrast[x] * detail)


def noise_mixture(shared: float) -> np.ndarray:
    """The weights that give one of two pairs of bytes `shared` of the variance, and their sum's offset."""
    weights = np.sqrt([shared, 1 - shared]).astype(f32)
    return np.append(weights, np.sum(f32(-255) * weights))


@kernel
def expose(
    scene: np.ndarray,
    tint: np.ndarray,
    cell: int,
    sensitivity: Input,
    dark_pattern: Input,
    shared: np.ndarray,
    own: np.ndarray,
    mixture: Input,
    settings: np.ndarray,
    tones: Input,
    pixels: np.ndarray,
    channel: int,
    room: np.ndarray,
) -> None:
    """One channel from light to 8 bits. `ring` holds the three rows that the smoothing needs."""
    height, width = scene.shape
    prnu, dark, shot, read, side = settings[0], settings[1], settings[2], settings[3], settings[4]
    shared_weight, own_weight, centring = mixture[0], mixture[1], mixture[2]
    levels = f32(len(tones) - 1)
    middle = f32(1) - side - side
    ends, ring, colour, line = room[0:2], room[2:5], room[5, :width], room[6]
    level, result = room[7].view(np.uint32), room[8].view(np.uint8)
    for y in range(height + 1):
        if y < height:
            _between_knots(tint, cell, y, ends, colour)
            for x in range(width):
                light = scene[y, x] * colour[x]
                noise = (f32(shared[y, 0, x]) + f32(shared[y, 1, x])) * shared_weight + centring
                noise += (f32(own[y, 0, x]) + f32(own[y, 1, x])) * own_weight
                noise *= np.sqrt(shot * light + read) * f32(0.5**0.5 / BYTE_SPREAD)
                signal = light * (f32(1) + prnu * sensitivity[y, x]) + dark * dark_pattern[y, x] + noise
                level[x] = np.int32(np.sqrt(min(max(signal, f32(0)), f32(1))) * levels + f32(0.5))
            row = ring[y % 3]
            for x in range(width):
                row[x] = tones[level[x]]
        if y > 0:
            above, here, below = ring[max(y - 2, 0) % 3], ring[(y - 1) % 3], ring[min(y, height - 1) % 3]
            for x in range(width):
                line[x + 1] = middle * here[x] + side * (above[x] + below[x])
            line[0], line[width + 1] = line[1], line[width]
            for x in range(width):
                result[x] = np.int32(middle * line[x + 1] + side * (line[x] + line[x + 2]) + f32(0.5))
            target = pixels[y - 1, :, channel]
            for x in range(width):
                target[x] = result[x]
