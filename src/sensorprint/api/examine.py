"""`examine`: the verdict on each questioned photo, against an enrolled camera."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Real

from sensorprint.api.info import describe_camera
from sensorprint.api.results import Examination, Sibling
from sensorprint.camera.camera import Camera
from sensorprint.camera.examining import Examiner, Options
from sensorprint.camera.provenance import versions
from sensorprint.camera.renewal import open_current
from sensorprint.camera.results import PhotoResult
from sensorprint.camera.settings import SETTINGS
from sensorprint.camera.targets import Named, load_targets, sibling_warnings
from sensorprint.camera.views.examining import SearchingExaminer
from sensorprint.errors import CameraError, PhotoError, UsageError
from sensorprint.executor import Executor, Progress, Work, no_progress
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input, Photos, gather
from sensorprint.roles import MINIMUM

_PREVIEW_SIDE = 720


def examine(
    camera: str | os.PathLike[str],
    photos: Photos,
    *,
    pfa: float = 0.001,
    siblings: Named | Iterable[Named] = (),
    search: bool = True,
    thumbnails: bool = False,
    maps: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Examination:
    """Test whether each photo carries the camera's fingerprint, and whether that was planted.

    `photos` are paths, folders or arrays, alone or in a sequence; the results come in that order. A file
    that cannot be read gets the verdict `error`. `pfa` is the share of genuine photos that may be called
    forged. `thumbnails` keeps a small JPEG of each photo and of the enrolled photos that its result names.
    `siblings` are other units of the camera's model, as camera folders, fingerprint files or fingerprints.
    Without `search`, a photo is tested only as a whole frame, and one of another size is an `error`.
    `maps` finds where in each photo the fingerprint is missing or planted, which changes no verdict.

    Raises:
        CameraError: The camera cannot be opened, is damaged, or has too few photos for the triangle test.
        PhotoError: A sibling cannot be read, or has another frame.
    """
    if not (isinstance(pfa, Real) and 0 < pfa < 1):
        raise UsageError(f"The false-alarm rate must lie between 0 and 1, such as 0.001; {pfa!r} does not.")
    work, inputs = Work.of(executor, progress), gather(photos, array_name="array", empty_folders=False)
    opened = open_current(camera, work)
    _check_ready(opened)
    others = load_targets(siblings, work, array_name="sibling {}")
    examiner = Examiner(opened, work, Options(float(pfa), thumbnails, maps), others)
    results = tuple((SearchingExaminer(examiner) if search else examiner).results(inputs.found))
    if thumbnails and maps:
        results = tuple(work.local.executor.map(_with_preview, zip(results, inputs.found, strict=True)))
    named = {photo.index for result in results for photo in (*(result.stolen or ()), *result.set_aside)}
    return Examination(
        results=results,
        pfa=float(pfa),
        camera=describe_camera(opened),
        settings=dict(SETTINGS),
        versions=dict(versions()),
        skipped=inputs.skipped,
        siblings=tuple(
            Sibling(name, **vars(kinship)) for name, kinship in examiner.recogniser.kinships.items()
        ),
        warnings=sibling_warnings(others, examiner.recogniser, opened.name),
        thumbnails={
            index: opened.photo_array(index, "thumbnail").tobytes() for index in sorted(named) if thumbnails
        },
    )


def _with_preview(job: tuple[PhotoResult, Input | Problem]) -> PhotoResult:
    result, photo = job
    with suppress(PhotoError):
        if result.regions and isinstance(photo, Input):
            pixels = replace(photo, sha256=result.sha256).read().pixels
            return replace(result, preview=thumbnail(pixels, _PREVIEW_SIDE))
    return result


def _check_ready(camera: Camera) -> None:
    if camera.index.support.ready:
        return
    needs = [
        f"It needs {MINIMUM[role] - count} more {role} photo{'s' * (MINIMUM[role] - count > 1)} "
        f"(it has {count}, and the least is {MINIMUM[role]})."
        for role, count in camera.index.counts.items()
        if count < MINIMUM[role]
    ]
    raise CameraError(
        f"The camera {camera.name} cannot run the triangle test yet. "
        f"{' '.join(needs or camera.index.support.limits)} Add photos with `sensorprint enroll`; "
        "`sensorprint match` can already look for its fingerprint."
    )
