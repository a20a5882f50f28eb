"""The records of `detect` to and from a camera's stored arrays. docs/camera-format.md lists them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import cache, partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from sensorprint.camera.camera import Camera
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.description import Sketch
from sensorprint.detect.echo.model import EchoModel
from sensorprint.detect.echo.tails import Tails
from sensorprint.detect.extent.gauge import Gauge
from sensorprint.detect.extent.measuring import Meter
from sensorprint.detect.extent.pools import Pools, ResidualOf
from sensorprint.detect.grid import Grid
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Support
from sensorprint.detect.summary import Summary
from sensorprint.geometry.region import Geometry
from sensorprint.noise.overlay import Overlay
from sensorprint.noise.strips import is_large
from sensorprint.store.index import Entry
from sensorprint.store.packing import json_array, json_value, unpack
from sensorprint.store.planes import StoredPlanes
from sensorprint.store.shelf import Blob, Shelf


def as_sketch(packed: np.ndarray, geometry: Geometry) -> Sketch:
    """One stored sketch, or a stack of them."""
    return unpack(Sketch, packed, Sketch.shapes(Grid(geometry.shape)))


def as_panel(
    entries: Sequence[Entry], sketches: np.ndarray, summaries: np.ndarray, geometry: Geometry
) -> Panel:
    """The counted photos as the tests see them, from the stacks of their stored sketches and summaries."""
    summary = unpack(Summary, summaries, Summary.shapes(Grid(geometry.shape)))
    roles, kept = tuple(entry.role for entry in entries), np.array([entry.kept for entry in entries])
    return Panel(roles, as_sketch(sketches, geometry), summary, kept)


def stored_planes(shelf: Shelf, entries: Sequence[Entry], geometry: Geometry, channels: int) -> StoredPlanes:
    """The planes of some photos: the residual, then the trace."""
    return StoredPlanes.of(shelf, entries, 1 + channels, math.prod(geometry.shape))


def calibration_arrays(calibration: Calibration | None, support: Support) -> dict[str, np.ndarray]:
    """A calibration as it is stored."""
    values = {"support": asdict(support), "tails": calibration and asdict(calibration.tails)}
    model = vars(calibration.model) if calibration else {}
    arrays = {"values": json_array(values)}
    return arrays | {name: np.asarray(value) for name, value in model.items()}


def read_calibration(camera: Camera) -> Calibration | None:
    """The inverse of `calibration_arrays`."""
    blobs = camera.index.calibration
    arrays = {name: camera.shelf.get(blob, f"calibration, {name}") for name, blob in blobs.items()}
    tails = json_value(arrays.pop("values"))["tails"]
    if tails is None:
        return None
    model: dict[str, Any] = {name: array if array.ndim else array.item() for name, array in arrays.items()}
    fitted = Tails.from_fields(tails)
    return Calibration(EchoModel(**model), fitted, camera.index.support.stand_in_scores)


def residual_reader(shelf: Shelf, entries: Sequence[Entry], geometry: Geometry, channels: int) -> ResidualOf:
    """Gives the stored residual of each of the entries."""
    return partial(_residual, stored_planes(shelf, entries, geometry, channels), geometry.shape)


def _residual(planes: StoredPlanes, shape: tuple[int, int], index: int) -> np.ndarray:
    return planes.plane(index, 0).reshape(shape)


def read_pools(shelf: Shelf, arrays: Mapping[str, Blob]) -> Pools:
    """From among a camera's arrays."""
    return Pools(*(shelf.get(arrays[name], name) for name in ("pools", "pool weights")))


def read_overlay(camera: Camera) -> Overlay:
    """What was found to be drawn on the camera's photos, and is left out of every test."""
    return Overlay(camera.array("overlay"))


def read_meter(camera: Camera, panel: Panel, calibration: Calibration) -> Meter:
    """What measures a photo against the pools of a camera that has a calibration."""
    index, gauge = camera.index, Gauge.from_fields(json_value(camera.array("gauge")))
    residual_of = residual_reader(camera.shelf, index.counted, index.geometry, index.channels)
    read, shape = partial(read_pools, camera.shelf, index.arrays), index.geometry.shape
    pools = _while_needed(read) if is_large(shape) else cache(read)
    return Meter(panel, calibration, shape, pools, gauge, residual_of, read_overlay(camera).share)


def _while_needed(read: Callable[[], Pools]) -> Callable[[], Pools]:
    """Reads them again unless someone still holds them."""
    held: WeakValueDictionary[None, Pools] = WeakValueDictionary()
    return lambda: held.get(None) or held.setdefault(None, read())
