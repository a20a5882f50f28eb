"""The records of `detect` to and from a camera's stored arrays. docs/camera-format.md lists them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from sensorprint.camera.camera import Camera
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.description import Sketch
from sensorprint.detect.echo.model import EchoModel
from sensorprint.detect.echo.tails import Tails
from sensorprint.detect.grid import Grid
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Support
from sensorprint.detect.summary import Summary
from sensorprint.geometry.region import Geometry
from sensorprint.store.index import Entry
from sensorprint.store.packing import json_array, json_value, unpack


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


def planes_shape(geometry: Geometry, channels: int) -> tuple[int, int]:
    """That of each photo's planes."""
    return 1 + channels, geometry.shape[0] * geometry.shape[1]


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
