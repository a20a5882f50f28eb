"""Peaks for a picture that was straightened or zoomed about the frame's centre.

Both planes are laid out by angle and by the logarithm of the radius. A rotation and a zoom are then shifts,
so one cross-correlation tries them all.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from sensorprint.geometry.placement import Placement
from sensorprint.geometry.pyramid import Pyramid
from sensorprint.geometry.resampling import extent, whole_pixels
from sensorprint.kernels import fourier
from sensorprint.kernels.patterns import spectral_product
from sensorprint.locate.edits.planes import Noise, Peak, Sensor
from sensorprint.locate.edits.scan import fraction

STEEPEST_ANGLE = 15.0
"""Degrees either way from a quarter turn."""
# How many times the frame's diagonal is the picture's. An editor that keeps the corners enlarges the canvas.
LEAST_ZOOM, MOST_ZOOM = 0.75, 3.0

_MOST_ANGLES = 4096
# A step of the angle is one pixel at this share of the radius. A plane's innermost share is left out.
_PITCH_AT, _INNERMOST = 0.7, 0.25
# The grid has so many radii for each angle, and so reaches inward to a tenth of the radius.
_RADII = 3 / 8
# A refinement can end at about so many places for each place of the grid: the centre may move too.
_REFINED = 1000


def turned_or_zoomed(noise: Noise, sensor: Sensor) -> Iterator[Peak]:
    """The best peak of an editor's straightening, of a mere zoom, and of any angle and zoom."""
    radius = math.hypot(*sensor.frame) / 2
    angles = int(np.clip(2 ** round(math.log2(2 * math.pi * _PITCH_AT * radius)), 256, _MOST_ANGLES))
    step = 2 * math.pi / angles
    if angles not in sensor.spectra:
        sensor.spectra[angles] = _spectrum(
            sensor.weighted, sensor.frame / 2 - sensor.corner, radius, angles, 0
        )
    if angles not in noise.spectra:
        centre = extent(noise.luminance) / 2
        noise.spectra[angles] = _spectrum(noise.weighted, centre, noise.radius, angles, _INNERMOST)

    zooms = np.arange(math.floor(math.log(LEAST_ZOOM) / step), math.ceil(math.log(MOST_ZOOM) / step))
    reach = math.ceil(math.radians(STEEPEST_ANGLE) / step)
    slants = np.arange(-reach, reach + 1)
    # For each mirror and quarter turn: the correlations by zoom and slant.
    surfaces, whole = np.empty((2, 4, len(zooms), len(slants)), np.float32), _canvas(angles)
    for mirrored, turns in enumerate(surfaces):
        # Reversing the angles conjugates the spectrum and reverses its rows.
        product = spectral_product(
            sensor.spectra[angles], noise.spectra[angles], conjugate=not mirrored, upended=bool(mirrored)
        )
        rows = fourier.inverse(product, whole).take(zooms, 0, mode="wrap")
        turns[:] = [rows.take(slants + turn * angles // 4, 1, mode="wrap") for turn in range(4)]
        turns /= float(rows[:: 1 + len(rows) // 32].std()) or np.inf

    families = (
        _largest_crops(noise, sensor, slants * step, zooms * step),
        np.broadcast_to(slants == 0, surfaces.shape[1:]),
        np.ones(surfaces.shape[1:], bool),
    )
    inner = (..., slice(1, -1), slice(1, -1))
    for family in (each[inner] for each in families):
        if not (count := 2 * int(family.sum())):
            continue
        heights = np.where(family, surfaces[inner], -np.inf)
        mirrored, turn, row, column = np.add(np.unravel_index(heights.argmax(), heights.shape), (0, 0, 1, 1))
        around = surfaces[mirrored, turn, row - 1 : row + 2, column - 1 : column + 2]
        zoom = math.exp(step * (zooms[row] + fraction(around[:, 1])))
        angle = step * (slants[column] + fraction(around[1])) + turn * math.pi / 2
        placement = _placed(noise, sensor, angle, radius / (zoom * noise.radius), bool(mirrored))
        yield Peak(float(around[1, 1]), placement, max(step * _PITCH_AT * radius, 1), count, _REFINED)


def _canvas(angles: int) -> np.ndarray:
    return np.zeros((round(_RADII * angles), angles), np.float32)


def _spectrum(
    planes: Pyramid, centre: np.ndarray, radius: float, angles: int, innermost: float
) -> np.ndarray:
    """That of a plane about a `centre`, with a row for each radius, from the `radius` inward."""
    step, canvas = 2 * math.pi / angles, _canvas(angles)
    # Somewhat finer than the grid, since it is read by linear interpolation.
    pitch = step * _PITCH_AT * radius / 1.25
    plane = planes.resampled(np.zeros(2), pitch, whole_pixels(extent(planes.plane) / pitch))
    directions = np.array([np.sin(step * np.arange(angles)), np.cos(step * np.arange(angles))]) / pitch
    for row, share in zip(canvas, np.exp(-step * np.arange(len(canvas))), strict=True):
        if share >= innermost:
            places = directions * (share * radius) + (centre[::-1, None] / pitch - 0.5)
            scipy.ndimage.map_coordinates(plane, places, row, order=1)
            # Each sample counts by the area that it stands for.
            row *= share
    return fourier.forward(canvas)


def _largest_crops(noise: Noise, sensor: Sensor, slants: np.ndarray, zooms: np.ndarray) -> np.ndarray:
    """By quarter turn, logarithm of the zoom and slant: a mask of where the picture just fits the frame."""
    cosine, sine, masks = np.cos(slants), np.abs(np.sin(slants)), []
    for width, height in (noise.size, noise.size[::-1]) * 2:
        sides = np.array([width * cosine + height * sine, width * sine + height * cosine])
        scales = np.max(sides / sensor.frame[:, None], axis=0)
        fitting = np.log(scales * math.hypot(*sensor.frame) / (2 * noise.radius))
        masks.append(np.abs(zooms[:, None] - fitting) <= zooms[1] - zooms[0])
    return np.array(masks)


def _placed(noise: Noise, sensor: Sensor, angle: float, stretch: float, mirrored: bool) -> Placement:
    """The picture is mirrored top for bottom, rotated and stretched, all about the centres."""
    cosine, sine = stretch * math.cos(angle), stretch * math.sin(angle)
    linear = np.array([[cosine, -sine], [sine, cosine]]) * (1, -1 if mirrored else 1)
    shift = sensor.frame / 2 - linear @ noise.size / 2
    return Placement.of_matrix(np.vstack([np.column_stack([linear, shift]), (0, 0, 1)]), (0, 0, *noise.size))
