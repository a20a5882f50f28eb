"""`examine`: the verdict on each questioned photo, against an enrolled camera."""

import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path

from sensorprint.camera.camera import Camera, open_camera
from sensorprint.enrolment.derived import renewed, within_reach
from sensorprint.errors import CameraError, UsageError
from sensorprint.examination.steps import Examiner, Options
from sensorprint.examination.targets import Named, load_targets
from sensorprint.files import private_folder
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Photos, gather
from sensorprint.photos.read import versions
from sensorprint.report.sentences.cameras import describe_camera, sibling_warnings, with_limits
from sensorprint.report.sentences.reasons import worded
from sensorprint.results.examinations import Examination
from sensorprint.roles import MINIMUM
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.store.cache import caching
from sensorprint.store.layout import enclosing_camera


def examine(
    camera: str | os.PathLike[str],
    photos: Photos,
    *,
    pfa: float = 0.001,
    siblings: Named | Iterable[Named] = (),
    search: bool = True,
    thumbnails: bool = False,
    maps: bool = False,
    cache: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Examination:
    """Test whether each photo carries the camera's fingerprint, and whether that was planted.

    `photos` are paths, folders or arrays, alone or in a sequence; the results come in that order. A file
    that cannot be read gets the verdict `error`. `pfa` is the share of genuine photos that may be called
    forged. `thumbnails` keeps a small JPEG of each photo and of the enrolled photos that its result names.
    `siblings` are other units of the camera's model, as camera folders, fingerprint files or fingerprints.
    Without `search`, a photo is tested only as a whole frame, and one of another size is an `error`.
    `maps` keeps each photo's map of where the fingerprint is missing or planted, which changes no verdict.
    A photo in which it is missing somewhere keeps its map in any case, and its first reason says so.
    Photos that share noise beyond the fingerprint are `linked`; nothing else depends on the batch.
    `cache` is a folder that keeps views and renewed cameras for later calls; `SENSORPRINT_CACHE` names one
    too. Without either, nothing of the evidence outlives the call.

    Raises:
        CameraError: The camera cannot be opened, is damaged, or has too few photos for the triangle test.
        PhotoError: A sibling cannot be read, or has another frame.
    """
    if not (isinstance(pfa, Real) and 0 < pfa < 1):
        raise UsageError(f"The false-alarm rate must lie between 0 and 1, such as 0.001; {pfa!r} does not.")
    work, inputs = (
        Work.of(executor, progress),
        gather(photos, array_name="array", empty_folders=False, clips=True),
    )
    if cache is not None:
        _check_cache(cache)
    with caching(cache):
        if (opened := open_camera(camera, METHOD)).outdated:
            opened, work = within_reach(renewed(opened, work), work)
        _check_ready(opened)
        others = load_targets(siblings, METHOD, work, array_name="sibling {}")
        examiner = Examiner(
            opened,
            work,
            Options(float(pfa), search, thumbnails, maps=True, links=len(inputs.found) > 1),
            others,
        )
        results = tuple(worded(conclusion, opened) for conclusion in examiner.conclusions(inputs.found))
        named = {photo.index for result in results for photo in (*(result.stolen or ()), *result.set_aside)}
        pictures = {index: opened.thumbnail(index) for index in sorted(named) if thumbnails}
    relations = examiner.tester.recogniser.relations
    examination = Examination(
        results=results,
        pfa=float(pfa),
        camera=describe_camera(opened),
        settings=METHOD.settings,
        versions=dict(versions()),
        skipped=inputs.skipped,
        siblings=relations,
        warnings=tuple(sibling_warnings(opened.name, others, relations)),
        thumbnails=pictures,
    )
    return examination if maps else examination.without_maps()


def _check_cache(folder: str | os.PathLike[str]) -> None:
    if camera := enclosing_camera(folder):
        raise UsageError(
            f"The cache {folder} is inside the camera folder {camera}, which only `enroll` may change. "
            "Choose a place outside it."
        )
    try:
        private_folder(Path(folder))
    except OSError as error:
        raise UsageError(
            f"The cache {folder} cannot be made a folder ({error.strerror}). Choose another place."
        ) from error


def _check_ready(camera: Camera) -> None:
    if camera.support.ready:
        return
    unsorted = any(entry.unsorted for entry in camera.index.photos)
    needs = [
        f"It needs {MINIMUM[role] - count} more {role} photo{'s' * (MINIMUM[role] - count > 1)} "
        f"(it has {count}, and the least is {MINIMUM[role]})."
        for role, count in camera.index.counts.items()
        if count < MINIMUM[role] and not unsorted
    ]
    raise CameraError(
        f"The camera {camera.name} cannot run the triangle test yet. "
        f"{' '.join(needs or with_limits(camera).limits)} Add photos with `sensorprint enroll`; "
        "`sensorprint match` can already look for its fingerprint."
    )
