"""`enroll`: create a camera folder from photos, or extend, correct or repair one."""

import os
from collections.abc import Mapping
from pathlib import Path

from sensorprint.camera.building import Builder, no_references
from sensorprint.camera.copies import explain
from sensorprint.camera.index import METHOD, Index
from sensorprint.camera.inspection import array_faults, index_faults
from sensorprint.camera.layout import UNFINISHED
from sensorprint.camera.planning import Plan, plan
from sensorprint.camera.results import Enrolment
from sensorprint.camera.sources import Photos, problem
from sensorprint.camera.store import Camera, has_index, open_camera
from sensorprint.camera.writing import Draft, Syncer, sole_writer
from sensorprint.detect.results import Role
from sensorprint.errors import CameraError, SensorprintError
from sensorprint.executor import Executor, Progress, Threads, no_progress
from sensorprint.geometry.region import Crop
from sensorprint.photos import Geometry, parse_crop


def enroll(
    camera: str | os.PathLike[str],
    *,
    reference: Photos = (),
    private: Photos = (),
    public: Photos = (),
    crop: str | tuple[int, int] | None = None,
    withdraw: Photos = (),
    move: Mapping[Role, Photos] | None = None,
    repair: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Enrolment:
    """Enrol photos in the folder `camera`, which is created if need be. Only new work is done.

    Photos are paths, folders or arrays, alone or in a sequence. One that cannot be used is named in the
    result's `problems`, and the others are enrolled. After an interruption, the same call finishes the job.

    Args:
        reference: Unpublished photos for the fingerprint. A new camera needs at least one.
        private: Unpublished photos of ordinary scenes, for the inference line.
        public: Photos that a forger could have had.
        crop: The centred region, as "WxH", (width, height) or "full". It is fixed by the first enrolment.
        withdraw: Photos to take out, by path, folder, recorded name or SHA-256 (at least its first
            8 digits). The originals need not exist any more.
        move: For each role, the photos to move into it, named in the same way.
        repair: Check every stored byte, and rebuild what is damaged.
        executor: Where the work on each photo runs; by default in one thread a core.

    Raises:
        CameraError: The folder is not a camera, is in use, is damaged or cannot be written, or the camera
            would have no reference photo. It is then as it was before.
    """
    name, region, executor = os.fspath(camera), parse_crop(crop), executor or Threads()
    folder = Path(name)
    existed = folder.exists()
    with sole_writer(folder):
        draft = Draft(folder.absolute())
        interrupted = (folder / UNFINISHED).exists()
        try:
            previous = open_camera(name) if has_index(folder) else None
            if previous and region:
                _check_crop(previous, region)
            given: dict[Role, Photos] = {"reference": reference, "private": private, "public": public}
            stored = previous.index.photos if previous else ()
            changes = plan(stored, given, withdraw, move or {}, executor, progress)
            if "reference" not in changes.roles:
                raise no_references(name, [fault.message for fault in changes.problems[:3]])
            index = _update(draft, previous, changes, region, repair, executor, progress)
        except SensorprintError:
            if not interrupted:
                draft.abandon(keep_folder=existed)
            raise
        return _outcome(Camera(name, index), previous, changes)


def _check_crop(camera: Camera, crop: Crop) -> None:
    if Geometry.choose(camera.geometry.frame, crop) != camera.geometry:
        width, height = camera.geometry.region[2:]
        raise CameraError(
            f"The camera {camera.path} was enrolled with a region of {width}×{height}, which cannot change. "
            "Leave out --crop, or enrol the photos in a new folder."
        )


def _update(
    draft: Draft,
    previous: Camera | None,
    changes: Plan,
    crop: Crop,
    repair: bool,
    executor: Executor,
    progress: Progress,
) -> Index:
    damaged = array_faults(previous, thorough=repair, progress=progress) if previous else {}
    current = previous.index if previous and previous.index.method == METHOD else None
    index = None if changes.new or changes.withdrawn or changes.moved or damaged else current
    if previous and index and not (draft.camera / UNFINISHED).exists() and not any(index_faults(previous)):
        return index
    draft.begin()
    safe = [blob for blob, _ in previous.index.blobs() if blob not in damaged] if previous else []
    with Syncer(draft, safe) as syncer:
        if index is None:
            builder = Builder(draft, previous, changes, executor, progress, syncer)
            builder.repair(damaged)
            index = builder.build(crop)
        draft.publish(index, syncer)
    return index


def _outcome(camera: Camera, previous: Camera | None, changes: Plan) -> Enrolment:
    index = camera.index
    photos = {entry.sha256: entry for entry in index.photos}
    already_out = previous.index.left_out.keys() - changes.given_again.keys() if previous else set()
    copies = [
        problem(photos[copy].path, explain(photos[copy], photos[kept]))
        for copy, kept in index.left_out.items()
        if copy not in already_out
    ]
    counted = {entry.sha256 for entry in index.counted}
    return Enrolment(
        camera=camera.info(),
        added=tuple(photo.path for sha256, photo in changes.new.items() if sha256 in counted),
        unchanged=tuple(photo.path for sha256, photo in changes.given_again.items() if sha256 in counted),
        withdrawn=tuple(changes.withdrawn),
        moved=tuple(changes.moved),
        duplicates=(*changes.duplicates, *copies),
        problems=tuple(changes.problems),
        skipped=tuple(dict.fromkeys(changes.skipped)),
    )
