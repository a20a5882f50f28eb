"""Cameras that are derived from another without a write to its folder, which may be read-only and sealed.

One that an earlier method computed is renewed. A *view* is made of the enrolled photos as they would be after
one edit. Both are built in the call's cache.
"""

import math
import os
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import gettempdir

import numpy as np

from sensorprint.attribution.scores import unusable
from sensorprint.camera.camera import Camera, Notice, Reader, open_camera
from sensorprint.camera.originals import Edit
from sensorprint.enrolment.plan import Changes
from sensorprint.enrolment.steps import Builder, Secure
from sensorprint.errors import CameraError
from sensorprint.files import exclusive
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import Geometry
from sensorprint.method import Method
from sensorprint.photos.read import versions
from sensorprint.runtime.executor import Work
from sensorprint.store.cache import VARIABLE, current_cache
from sensorprint.store.encoding import digest
from sensorprint.store.folder import Folder
from sensorprint.store.index import Entry, Index, read_index
from sensorprint.store.integrity import array_faults
from sensorprint.store.layout import INDEX, LOCK, PIXELS
from sensorprint.store.storage import DamageError, Storage, intact, put_all
from sensorprint.store.transaction import Transaction

# A copy may be enlarged by this much and still serve a view better than its original.
COPY_ENLARGEMENT = 1.1


def open_current(path: str | os.PathLike[str], method: Method, work: Work) -> Camera:
    """The camera folder at `path`, with the arrays of this method."""
    camera = open_camera(path, method)
    return renewed(camera, work) if camera.outdated else camera


def renewed(camera: Camera, work: Work) -> Camera:
    """A camera folder that another method computed, with what is missing derived from its pictures."""

    def build(storage: Folder, secure: Secure) -> Camera:
        changes = Changes(
            {photo.sha256: photo for photo in camera.index.photos}, controls_after=camera.index.controls_after
        )
        return Builder(camera.name, storage, camera, changes, camera.method, work.local, secure).build()

    derived = _derived(camera, None, build, beneath=Path(camera.name).absolute())
    return replace(derived, notices=(Notice("renewed", current_cache().lasting), *camera.notices))


def within_reach(camera: Camera, work: Work) -> tuple[Camera, Work]:
    """A renewed camera and the work on it. If a cluster cannot read it, this machine does that work."""
    storage = camera.storage
    if work.local is work or not (isinstance(storage, Folder) and storage.beneath):
        return camera, work
    if all(work.executor.map(os.path.exists, [storage.root / INDEX] * 2 * work.workers)):
        return camera, work
    return replace(camera, notices=(*camera.notices, Notice("out of reach"))), work.local


def open_view(camera: Camera, edit: Edit, work: Work) -> Camera | None:
    """The camera after an edit. None if that leaves nothing of any reference photo."""
    with suppress(_BlankError):
        return _derived(camera, edit, partial(_view, camera, edit, work.local))
    return None


class _BlankError(Exception):
    pass


def _derived(
    camera: Camera, edit: Edit | None, build: Callable[[Folder, Secure], Camera], beneath: Path | None = None
) -> Camera:
    """What `build` makes, unless the cache has it whole. A view stays until the next one is asked for."""
    cache, key = current_cache(), digest(repr(camera.index), camera.method.digest, versions(), repr(edit))
    try:
        storage = Folder(cache.entry(key, passing=edit is not None), beneath)
        with exclusive(storage.root / LOCK, busy=None):
            if index := _whole_index(storage):
                return Camera(camera.name, index, storage, camera.method)
            with Transaction(storage, safe=()) as transaction:
                derived = build(storage, transaction.secure)
                transaction.publish(derived.index)
    except OSError as error:
        raise CameraError(
            f"What must be derived from the camera {camera.name} cannot be written to "
            f"{cache.lasting or gettempdir()} ({error.strerror or error}). The camera is unharmed. Make room "
            f"there, or name a folder with room in --cache or {VARIABLE}."
        ) from error
    cache.trim()
    return derived


def _whole_index(storage: Folder) -> Index | None:
    with suppress(DamageError):
        index = read_index(storage.root / INDEX)
        derived = [blob for blob, _ in index.blobs() if storage.path(blob).is_relative_to(storage.root)]
        if not array_faults(index, storage) and intact(storage, derived):
            return index
    return None


def _view(camera: Camera, edit: Edit, work: Work, storage: Folder, secure: Secure) -> Camera:
    job = partial(_edited, camera.reader, edit, storage)
    made = [each for each in work.map("Making a view", job, _sources(camera.index, edit.placement)) if each]
    if not any(entry.role == "reference" for entry, _ in made):
        raise _BlankError
    changes = Changes({entry.sha256: entry for entry, _ in made}, controls_after=camera.index.controls_after)
    builder = Builder(camera.name, storage, None, changes, camera.method, work, secure)
    view = builder.finish(Geometry.choose(edit.placement.size, "full"), is_view=True)
    cautions = {**view.index.cautions, "drifted": any(drifted for _, drifted in made)}
    return replace(view, index=replace(view.index, cautions=cautions))


def _sources(index: Index, placement: Placement) -> list[tuple[Entry, Entry]]:
    """Each counted photo, with that copy of it which a forger who worked at `placement` most likely had."""
    copies = defaultdict(list)
    for entry in index.photos:
        copies[index.left_out.get(entry.sha256, entry.sha256)].append(entry)

    def unlikeness(counted: Entry, copy: Entry) -> tuple[float, bool, float, bool]:
        own = copy.placement(index.geometry.frame)
        covered, enlarged = (
            math.prod(placement.within(own)[2:]) / math.prod(placement.size),
            placement.scale / own.scale,
        )
        return -round(covered, 1), enlarged > COPY_ENLARGEMENT, abs(math.log(enlarged)), copy is not counted

    return [(entry, min(copies[entry.sha256], key=partial(unlikeness, entry))) for entry in index.counted]


def _edited(
    reader: Reader, edit: Edit, storage: Storage, job: tuple[Entry, Entry]
) -> tuple[Entry, bool] | None:
    """The photo's entry in the view, and whether its decoder has drifted. None if it is blank there."""
    counted, original = job[0], reader.original(job[1])
    # Compression would only weaken the fingerprint.
    pixels = (replace(edit, quality=None) if counted.role == "reference" else edit).apply(original)
    if unusable(pixels):
        return None
    arrays = put_all(storage, {PIXELS: pixels, "thumbnail": np.empty(0, np.uint8)})
    return replace(counted, turn=0, copy=None, metadata={}, arrays=arrays, score_steps=()), original.drifted
