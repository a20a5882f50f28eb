"""`group`: sort unlabelled photos by sensor."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from sensorprint.attribution.scores import unusable
from sensorprint.errors import PhotoError, SensorprintError, naming
from sensorprint.grouping.steps import sort_album
from sensorprint.grouping.tokens import Token
from sensorprint.method import METHOD
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input, Photos, gather_some
from sensorprint.report.sentences.notes import overlaid_photos
from sensorprint.results.groupings import Grouped, Grouping
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.store.folder import Folder
from sensorprint.store.scratch import scratch_folder
from sensorprint.store.storage import Storage


def group(
    photos: Photos,
    *,
    thumbnails: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Grouping:
    """Sort photos by the sensor that took them, from their pixels alone. A doubtful photo stays alone.

    `photos` are paths, folders or arrays, alone or in a sequence; the results come in that order. A file
    that cannot be used gets an `error`. `thumbnails` keeps a small JPEG of each photo, for the report.
    The temporary folder needs room for up to 1 MB a photo, and a cluster's workers must share it.
    """
    work, inputs = Work.of(executor, progress), gather_some(photos)
    with scratch_folder() as scratch:
        storage = Folder(scratch)
        storage.begin()
        if not all(work.executor.map(Path.is_dir, [storage.root] * 2)):
            raise SensorprintError(
                f"The workers cannot see the temporary folder {scratch}. Set TMPDIR to one that they share."
            )
        read = list(work.map("Reading photos", partial(_read, storage, thumbnails), inputs.found))
        results = [result for result, _ in read]
        # By content, so that the groups depend neither on the photos' order nor on their names.
        order = sorted(range(len(read)), key=lambda index: results[index].sha256 or "")
        tokens = {index: token for index in order if (token := read[index][1])}
        groups, shown, similarity, overlaid = sort_album(
            tokens, lambda index: cast("Input", inputs.found[index]).read().pixels, storage, METHOD, work
        )
    for number, members in enumerate(groups, 1):
        for index in members:
            results[index] = replace(results[index], group=number)
    warnings = (overlaid_photos([results[index].path for index in sorted(overlaid)]),) if overlaid else ()
    return Grouping(tuple(results), inputs.skipped, shown, similarity, warnings=warnings)


def _read(storage: Storage, thumbnails: bool, given: Input | Problem) -> tuple[Grouped, Token | None]:
    if isinstance(given, Problem):
        return Grouped(given.path, error=given.message), None
    try:
        photo = given.read()
    except PhotoError as error:
        return Grouped(given.name, error=str(error)), None
    result = Grouped(
        given.name, sha256=photo.sha256, thumbnail=thumbnail(photo.pixels) if thumbnails else None
    )
    if reason := unusable(photo.pixels):
        return replace(result, error=naming(given.name, reason)), None
    return result, Token.of(photo.pixels, storage, METHOD.denoiser)
