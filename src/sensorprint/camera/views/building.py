"""A view: a camera of its own, made of the enrolled photos as they would be after one edit."""

import math
from collections import defaultdict
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from sensorprint.attribution.scores import unusable
from sensorprint.camera.camera import Camera
from sensorprint.camera.derived import derived_camera, derived_folder
from sensorprint.camera.enrolling.building import Builder, Secure
from sensorprint.camera.enrolling.edits import Edit
from sensorprint.camera.enrolling.planning import Changes
from sensorprint.camera.originals import read_whole
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.runtime.executor import Work
from sensorprint.store.folder import Folder
from sensorprint.store.index import PIXELS, Entry, Index
from sensorprint.store.shelf import Shelf

# A copy may be enlarged by this much and still serve a view better than its original.
COPY_ENLARGEMENT = 1.1

DRIFT = (
    "Today's decoders give slightly other pixels for some of the camera's originals than at enrolment, so "
    "the figures can differ a little from those under the versions that `sensorprint info --json` lists."
)


def open_view(camera: Camera, edit: Edit, work: Work) -> Camera | None:
    """From the cache, or built there. None if the edit leaves nothing of any reference photo."""
    with derived_folder(camera, asdict(edit)) as entry:
        shelf = Folder(entry)
        try:
            return derived_camera(camera.name, shelf, partial(_build, camera, edit, shelf, work.local))
        except _BlankError:
            return None


class _BlankError(Exception):
    pass


def _build(camera: Camera, edit: Edit, shelf: Shelf, work: Work, secure: Secure) -> Camera:
    job = partial(_edited, camera, edit, shelf)
    made = [each for each in work.map("Making a view", job, _sources(camera.index, edit.window)) if each]
    if not any(entry.role == "reference" for entry, _ in made):
        raise _BlankError
    builder = Builder(camera.name, shelf, None, Changes({entry.sha256: entry for entry, _ in made}), work)
    view = builder.build_derived(Geometry.choose(edit.window.size, "full"), secure)
    warnings = (DRIFT,) if any(drifted for _, drifted in made) else ()
    return replace(view, index=replace(view.index, warnings=warnings))


def _sources(index: Index, window: Window) -> list[tuple[Entry, Entry]]:
    """Each counted photo, with that copy of it which a forger who worked in `window` most likely had."""
    copies = defaultdict(list)
    for entry in index.photos:
        copies[index.left_out.get(entry.sha256, entry.sha256)].append(entry)

    def unlikeness(counted: Entry, copy: Entry) -> tuple[float, bool, float, bool]:
        own = copy.window(index.geometry.frame)
        covered, enlarged = (
            math.prod(window.within(own)[2:]) / math.prod(window.size),
            own.step[0] / window.step[0],
        )
        return -round(covered, 1), enlarged > COPY_ENLARGEMENT, abs(math.log(enlarged)), copy is not counted

    return [(entry, min(copies[entry.sha256], key=partial(unlikeness, entry))) for entry in index.counted]


def _edited(camera: Camera, edit: Edit, shelf: Shelf, job: tuple[Entry, Entry]) -> tuple[Entry, bool] | None:
    """The photo's entry in the view, and whether its decoder has drifted. None if it is blank there."""
    counted, source = job
    whole = read_whole(camera.shelf, camera.geometry, source)
    # Compression would only weaken the fingerprint.
    pixels = (replace(edit, quality=None) if counted.role == "reference" else edit).apply(whole)
    if unusable(pixels):
        return None
    arrays = {PIXELS: shelf.put(pixels), "thumbnail": shelf.put(np.empty(0, np.uint8))}
    return replace(
        counted, placement=Placement(), size=None, metadata={}, arrays=arrays, score_steps=()
    ), whole.drifted
