"""`enroll`: create a camera folder from photos, or extend, correct or repair one."""

import datetime
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from sensorprint.camera.camera import Camera, open_camera
from sensorprint.enrolment.plan import Changes, plan
from sensorprint.enrolment.sorting import checked_date, draw_references
from sensorprint.enrolment.steps import Builder, Secure, no_references
from sensorprint.errors import CameraError
from sensorprint.geometry.region import Crop, Geometry, parse_crop
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Photos, gather, problem
from sensorprint.report.sentences.cameras import describe_camera, duplicate_note
from sensorprint.results.cameras import Enrolment
from sensorprint.roles import GIVEN, Given
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.runtime.processes import Processes
from sensorprint.store.folder import Folder
from sensorprint.store.index import Index
from sensorprint.store.integrity import array_faults, index_faults
from sensorprint.store.layout import UNFINISHED, Blob, has_index
from sensorprint.store.transaction import Transaction, sole_writer

_WITHDRAWN = "withdrawn"


def enroll(
    camera: str | os.PathLike[str],
    *,
    photos: Photos = (),
    reference: Photos = (),
    private: Photos = (),
    public: Photos = (),
    controls_after: str | datetime.date | None = None,
    crop: str | tuple[int, int] | None = None,
    withdraw: Photos = (),
    move: Mapping[Given, Photos] | None = None,
    keep: Photos = (),
    repair: bool = False,
    label: str | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Enrolment:
    """Enrol photos in the folder `camera`, which is created if need be. Only new work is done.

    Photos are paths, folders or arrays, alone or in a sequence. One that cannot be used is named in the
    result's `problems`, and the others are enrolled. After an interruption, the same call finishes the job.

    Args:
        photos: The camera's photos, of which nobody knows whether they were published. They are "unsorted".
        reference: Unpublished photos for the fingerprint. Without unsorted ones, at least one is needed.
        private: Unpublished photos of ordinary scenes, for the inference line.
        public: Photos that a forger could have had. They may be cropped or resized copies.
        controls_after: A day by which the exhibits are known to have existed, such as "2024-05-31". Unsorted
            photos that are dated later count as unpublished. It stays until another, or "", is given.
        crop: The centred region, as "WxH", (width, height) or "full". It is fixed by the first enrolment.
        withdraw: Photos to take out, by path, folder, recorded name or SHA-256 (at least its first
            8 digits). The originals need not exist any more.
        move: For each role, the photos to move into it, named in the same way.
        keep: Photos that are the camera's own whatever their pixels show, named in the same way.
        repair: Check every stored byte, and rebuild what is damaged.
        label: The camera's name in the case, for results and reports. It stays until another is given.
        executor: Where the work on each photo runs; by default on all of this machine's cores.

    Raises:
        CameraError: The folder is not a camera, is in use, is damaged or cannot be written, or the camera
            would have no reference photo, or about as many of two sensors. It is then as it was before.
    """
    name, region = os.fspath(camera), parse_crop(crop)
    folder, date = (
        Folder(Path(name).absolute()),
        None if controls_after is None else checked_date(controls_after),
    )
    with sole_writer(Path(name)), Processes() as cores:
        work = Work(executor or cores, progress)
        previous = open_camera(name, METHOD) if has_index(name) else None
        if previous and region:
            _check_crop(previous, region)
        given = {
            role: gather(some, array_name=f"{role} array", empty_folders=False, clips=True)
            for role, some in zip(GIVEN, (reference, private, public, photos), strict=True)
        }
        if executor is None:
            cores.expect(sum(len(inputs.found) for inputs in given.values()), Builder.__module__)
        changes = plan(
            previous.index.photos if previous else (),
            given,
            work,
            withdraw=withdraw,
            move=move,
            keep=keep,
            gone=_withdrawn(folder),
        )
        stated = previous.index.controls_after if previous else None
        changes.controls_after = stated if date is None else date or None
        if changes.new or changes.withdrawn or changes.moved:
            draw_references(changes)
        if "reference" not in changes.roles:
            raise no_references(name, [fault.message for fault in changes.problems[:3]])
        damaged = array_faults(previous.index, folder, work if repair else None) if previous else {}
        builder = partial(Builder, name, folder, previous, changes, METHOD, work)
        index = _update(
            folder, previous, changes, damaged, label, lambda secure: builder(secure).build(region, damaged)
        )
        return _outcome(Camera(name, index, folder, METHOD), previous, changes)


def _check_crop(camera: Camera, crop: Crop) -> None:
    if Geometry.choose(camera.geometry.frame, crop) != camera.geometry:
        width, height = camera.geometry.region[2:]
        raise CameraError(
            f"The camera {camera.name} was enrolled with a region of {width}×{height}, which cannot change. "
            "Leave out --crop, or enrol the photos in a new folder."
        )


def _update(
    folder: Folder,
    previous: Camera | None,
    changes: Changes,
    damaged: Collection[Blob],
    label: str | None,
    build: Callable[[Secure], Camera],
) -> Index:
    """Publish the camera that `build` makes, unless the folder already holds just that."""
    changed: object = changes.new or changes.withdrawn or changes.moved or changes.kept or damaged
    changed = changed or (previous and changes.controls_after != previous.index.controls_after)
    current = previous and not previous.outdated and not changes.restorable(previous.geometry)
    index = previous.index if previous and current and not changed else None
    relabelled = index and label is not None and (label or None) != index.label
    if (
        index
        and not relabelled
        and not (folder.root / UNFINISHED).exists()
        and not any(index_faults(folder.root))
    ):
        return index
    safe = [blob for blob, _ in previous.index.blobs() if blob not in damaged] if previous else []
    with Transaction(folder, safe) as transaction:
        index = index or build(transaction.secure).index
        index = index if label is None else replace(index, label=label or None)
        if previous and changes.withdrawn:
            gone = [
                (each.path, each.sha256)
                for each in previous.index.photos
                if each.sha256 not in changes.staying
            ]
            folder.note(_WITHDRAWN, {}, photos=[*_withdrawn(folder), *gone])
        transaction.publish(index)
    return index


def _withdrawn(folder: Folder) -> list[tuple[str, str]]:
    """The path and SHA-256 of each photo that an unfinished enrolment may have taken out already."""
    receipt = folder.recall(_WITHDRAWN)
    return [(path, sha256) for path, sha256 in receipt["photos"]] if receipt else []


def _outcome(camera: Camera, previous: Camera | None, changes: Changes) -> Enrolment:
    index = camera.index
    photos = {entry.sha256: entry for entry in index.photos}
    already_out = previous.index.left_out.keys() - changes.given_again.keys() if previous else set()
    copies = [
        problem(photos[copy].path, duplicate_note(photos[copy], photos[kept]))
        for copy, kept in index.left_out.items()
        if copy not in already_out
    ]
    counted = {entry.sha256 for entry in index.counted}
    return Enrolment(
        camera=describe_camera(camera),
        added=tuple(photo.path for sha256, photo in changes.new.items() if sha256 in counted),
        unchanged=tuple(photo.path for sha256, photo in changes.given_again.items() if sha256 in counted),
        withdrawn=tuple(changes.withdrawn),
        moved=tuple(changes.moved),
        duplicates=(*changes.duplicates, *copies),
        problems=tuple(changes.problems),
        skipped=tuple(dict.fromkeys(changes.skipped)),
    )
