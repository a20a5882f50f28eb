"""A new camera's frame and region, as its first reference photos show them."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from sensorprint.attribution.consensus import Sample, orient, take_sample
from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.camera.enrolling.planning import Arrival, Changes
from sensorprint.camera.enrolling.preparing import check_usable, store
from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.photos import Problem
from sensorprint.photos.inputs import problem
from sensorprint.runtime.executor import Work
from sensorprint.store.holding import Holding
from sensorprint.store.index import Entry
from sensorprint.store.sealing import digest


class Survey(NamedTuple):
    """The geometry; and by SHA-256, each readable photo's turn and the photos `stored` as if unturned."""

    geometry: Geometry
    turns: dict[str, int]
    stored: dict[str, Entry]


def surveyed(
    shelf: Holding, arrivals: Sequence[Arrival], crop: Crop, work: Work, changes: Changes
) -> Survey | None:
    """None if no photo can be used. Those that cannot go to `changes.problems`."""
    key = digest("survey", [arrival.sha256 for arrival in arrivals])
    if receipt := shelf.recall(key):
        return Survey(_geometry(tuple(receipt["frame"]), crop), receipt["turns"], {})
    outcomes = work.map("Reading reference photos", partial(_seen, shelf, crop), arrivals)
    if not (found := list(changes.without_problems(outcomes))):
        return None
    orientation = orient([each.sample for each in found])
    # A photo of another size has no placement. Storing it then fails, and names both sizes.
    placements = zip(found, orientation.placements, strict=True)
    turns = {each.sha256: (placement or Placement()).turn for each, placement in placements}
    if len(turns) == len(arrivals):
        shelf.note(key, {}, frame=orientation.frame, turns=turns)
    stored = {
        each.sha256: each.entry for each in found if each.entry and each.sample.size == orientation.frame
    }
    return Survey(_geometry(orientation.frame, crop), turns, stored)


def _geometry(frame: Size, crop: Crop) -> Geometry:
    geometry = Geometry.choose(frame, crop)
    if min(geometry.shape) < MIN_SIDE:
        raise UsageError(
            f"A crop of {geometry.region[2]}×{geometry.region[3]} is too small for a camera. "
            f"Give at least {MIN_SIDE}x{MIN_SIDE}."
        )
    return geometry


class _Seen(NamedTuple):
    """What tells a reference photo's turn and a new camera's frame; and its entry, were it that frame."""

    sha256: str
    sample: Sample
    entry: Entry | None


def _seen(shelf: Holding, crop: Crop, arrival: Arrival) -> _Seen | Problem:
    """Most reference photos prove to be unturned frames. Storing them so at once spares a second decoding."""
    try:
        photo, original = arrival.photo.read_with_original()
        check_usable(photo.pixels)
    except PhotoError as error:
        return problem(arrival.path, error)
    entry = None
    with suppress(UsageError):
        geometry = _geometry(size_of(photo.pixels), crop)
        if geometry.frame[0] >= geometry.frame[1]:
            entry = store(shelf, geometry, (arrival, Placement()), (photo, original))
    return _Seen(arrival.sha256, take_sample(photo.pixels), entry if isinstance(entry, Entry) else None)
