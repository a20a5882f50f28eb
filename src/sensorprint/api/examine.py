"""`examine`: the verdict on each questioned photo, against an enrolled camera."""

import os
from collections.abc import Iterable
from numbers import Real

from sensorprint.api.info import describe_camera
from sensorprint.api.results import Examination, Sibling
from sensorprint.camera.camera import Camera
from sensorprint.camera.examining import Examiner
from sensorprint.camera.provenance import versions
from sensorprint.camera.renewal import open_current
from sensorprint.camera.settings import SETTINGS
from sensorprint.camera.targets import Named, load_targets, sibling_warnings
from sensorprint.camera.views.examining import SearchingExaminer
from sensorprint.errors import CameraError, UsageError
from sensorprint.executor import Progress, Work, no_progress
from sensorprint.photos.inputs import Photos, gather
from sensorprint.roles import MINIMUM


def examine(
    camera: str | os.PathLike[str],
    photos: Photos,
    *,
    pfa: float = 0.001,
    siblings: Named | Iterable[Named] = (),
    search: bool = True,
    thumbnails: bool = False,
    progress: Progress = no_progress,
) -> Examination:
    """Test whether each photo carries the camera's fingerprint, and whether that was planted.

    `photos` are paths, folders or arrays, alone or in a sequence; the results come in that order. A file
    that cannot be read gets the verdict `error`. `pfa` is the share of genuine photos that may be called
    forged. `thumbnails` keeps a small JPEG of each photo and of the enrolled photos that its result names.
    `siblings` are other units of the camera's model, as camera folders, fingerprint files or fingerprints.
    Without `search`, a photo is tested only as a whole frame, and one of another size is an `error`.

    Raises:
        CameraError: The camera cannot be opened, is damaged, or has too few photos for the triangle test.
        PhotoError: A sibling cannot be read, or has another frame.
    """
    if not (isinstance(pfa, Real) and 0 < pfa < 1):
        raise UsageError(f"The false-alarm rate must lie between 0 and 1, such as 0.001; {pfa!r} does not.")
    work, inputs = Work.of(None, progress), gather(photos, array_name="array", empty_folders=False)
    opened = open_current(camera, work)
    _check_ready(opened)
    others = load_targets(siblings, work, array_name="sibling {}")
    examiner = Examiner(opened, work, pfa=float(pfa), siblings=others, thumbnails=thumbnails)
    results = tuple((SearchingExaminer(examiner) if search else examiner).results(inputs.found))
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
