"""`examine`: the verdict on each questioned photo, against an enrolled camera."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np

from sensorprint.attribution.orientation import find_turn
from sensorprint.attribution.scores import attribute, unusable
from sensorprint.camera.calibrating import make_panel
from sensorprint.camera.index import Entry
from sensorprint.camera.provenance import recorded_metadata, versions
from sensorprint.camera.results import Examination, PhotoResult
from sensorprint.camera.sources import Photos, Source, find_sources
from sensorprint.camera.store import Camera, open_camera
from sensorprint.camera.streaming import StoredPlanes, stream_products
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.description import Probe, question
from sensorprint.detect.results import SetAside
from sensorprint.detect.verdict import SETTINGS, judge
from sensorprint.errors import CameraError, PhotoError, UsageError
from sensorprint.executor import Progress, Threads, no_progress
from sensorprint.photos import Problem, file_sha256, read_photo, thumbnail
from sensorprint.roles import MINIMUM

_BATCH_BYTES = 2**28
_BATCH_PHOTOS = 256


def examine(
    camera: str | os.PathLike[str],
    photos: Photos,
    *,
    pfa: float = 0.001,
    thumbnails: bool = False,
    progress: Progress = no_progress,
) -> Examination:
    """Test whether each photo carries the camera's fingerprint, and whether that was planted.

    `photos` are paths, folders or arrays, alone or in a sequence; the results come in that order. A file
    that cannot be read gets the verdict `error`. `pfa` is the share of genuine photos that may be called
    forged. `thumbnails` keeps a small JPEG of each photo and of the enrolled photos that its result names.

    Raises:
        CameraError: The camera cannot be opened, is damaged, or has too few photos for the triangle test.
    """
    if not (isinstance(pfa, Real) and 0 < pfa < 1):
        raise UsageError(f"The false-alarm rate must lie between 0 and 1, such as 0.001; {pfa!r} does not.")
    opened = open_camera(camera)
    _check_ready(opened)
    sources = find_sources(photos)
    examiner = _Examiner(opened, float(pfa), thumbnails, progress)
    results = tuple(examiner.results(sources.found))
    named = {photo.index for result in results for photo in (*(result.stolen or ()), *result.set_aside)}
    return Examination(
        results=results,
        pfa=float(pfa),
        camera=opened.info(),
        settings=dict(SETTINGS),
        versions=dict(versions()),
        skipped=tuple(sources.skipped),
        thumbnails={
            place: opened.photo_array(place, "thumbnail").tobytes() for place in sorted(named) if thumbnails
        },
    )


def _check_ready(camera: Camera) -> None:
    if reason := camera.outdated():
        raise CameraError(reason)
    if camera.index.support.ready:
        return
    needs = [
        f"It needs {MINIMUM[role] - count} more {role} photo{'s' * (MINIMUM[role] - count > 1)} "
        f"(it has {count}, and the least is {MINIMUM[role]})."
        for role, count in camera.index.counts.items()
        if count < MINIMUM[role]
    ]
    raise CameraError(
        f"The camera {camera.path} cannot run the triangle test yet. "
        f"{' '.join(needs or camera.index.support.limits)} Add photos with `sensorprint enroll`; "
        "`sensorprint match` can already look for its fingerprint."
    )


@dataclass(frozen=True, eq=False)
class _Pending:
    """A photo that waits for its products. `result` holds what is known of the file."""

    source: Source
    result: PhotoResult
    probe: Probe


class _Examiner:
    """Takes photos in batches, since one pass over the stored planes serves a whole batch."""

    def __init__(self, camera: Camera, pfa: float, thumbnails: bool, progress: Progress) -> None:
        self.camera, self.pfa, self.thumbnails, self.progress = camera, pfa, thumbnails, progress
        index = camera.index
        self.fingerprint = camera.fingerprint.values
        self.enrolled = {entry.sha256: entry for entry in index.photos}
        sketches, summaries = camera.array("sketches"), camera.array("summaries")
        self.panel = make_panel(index.counted, sketches, summaries, index.geometry, index.channels)
        self.calibration = Calibration.from_arrays(
            {name: camera.blobs.get(blob, f"calibration, {name}") for name, blob in index.calibration.items()}
        )
        self.planes = StoredPlanes.of(camera.blobs, index.counted, camera.photo_array(0, "planes").shape)
        self.threads = Threads()

    def results(self, sources: Sequence[Source | Problem]) -> Iterator[PhotoResult]:
        size = max(1, min(_BATCH_BYTES // int(np.prod(self.planes.shape)), _BATCH_PHOTOS, len(sources)))
        stack = np.empty((size, *self.planes.shape), np.int8)
        for start in range(0, len(sources), size):
            batch: list[PhotoResult | _Pending] = []
            pending: list[_Pending] = []
            for item in self.threads.map(self._prepare, sources[start : start + size]):
                if isinstance(item, _Pending):
                    stack[len(pending)] = item.probe.planes
                    item = replace(item, probe=item.probe.light())
                    pending.append(item)
                batch.append(item)
                self.progress("Reading photos", start + len(batch), len(sources))
            compared = partial(self._compared, start // size, -(-len(sources) // size))
            products = stream_products(stack[: len(pending)], self.planes, self.threads, compared)
            judged = iter(list(self.threads.map(self._judge, zip(pending, products, strict=True))))
            yield from (next(judged) if isinstance(item, _Pending) else item for item in batch)

    def _compared(self, batch: int, batches: int, done: int) -> None:
        self.progress("Comparing", batch * len(self.planes) + done, batches * len(self.planes))

    def _prepare(self, source: Source | Problem) -> PhotoResult | _Pending:
        if isinstance(source, Problem):
            return PhotoResult("error", (source.message,), path=source.path, sha256=None)
        name = str(source) if isinstance(source, Path) else "array"
        try:
            photo = read_photo(source)
        except PhotoError as error:
            return PhotoResult("error", (str(error),), path=name, sha256=_sha256_if_readable(source))
        result = PhotoResult(
            "inconclusive",
            (),
            path=name,
            sha256=photo.sha256,
            metadata=recorded_metadata(photo),
            thumbnail=thumbnail(photo.pixels) if self.thumbnails else None,
        )
        try:
            turn = find_turn(photo.pixels, self.camera.geometry, self.fingerprint)
        except PhotoError as error:
            return replace(result, verdict="error", reasons=(str(error),))
        pixels = self.camera.geometry.cut(photo.pixels, turn)
        if reason := unusable(pixels):
            return replace(result, reasons=(reason,))
        result = replace(result, turn=turn)
        if entry := self.enrolled.get(photo.sha256):
            return self._enrolled_result(result, entry, pixels)
        return _Pending(source, result, question(pixels, self.fingerprint, channels=self.panel.channels))

    def _enrolled_result(self, result: PhotoResult, entry: Entry, pixels: np.ndarray) -> PhotoResult:
        index = self.camera.index
        counted = self.enrolled[index.left_out.get(entry.sha256, entry.sha256)]
        reason = (
            f"This file is byte for byte the enrolled {entry.role} photo {entry.path}, and a photo cannot be "
            "tested against itself. To test it, first withdraw it from the camera."
        )
        same = SetAside(counted.path, index.counted.index(counted), counted.role, "It is the same picture.")
        return replace(
            result,
            reasons=(reason,),
            attribution=attribute(pixels, self.fingerprint, rho_threshold=self.camera.rho_threshold),
            set_aside=(same,),
        )

    def _judge(self, job: tuple[_Pending, np.ndarray]) -> PhotoResult:
        pending, products = job
        try:
            finding = judge(
                self.panel,
                self.calibration,
                pending.probe,
                products,
                pfa=self.pfa,
                pixels=partial(self._region_again, pending),
                pixels_of=self.camera.photo_array,
            )
        except PhotoError as error:
            return replace(pending.result, verdict="error", reasons=(str(error),))
        return replace(pending.result, **vars(finding))

    def _region_again(self, pending: _Pending) -> np.ndarray:
        """Pixels are seldom needed twice, so they are not kept while a batch waits."""
        photo = read_photo(pending.source)
        if photo.sha256 != pending.result.sha256:
            raise PhotoError(f"{photo.name}: it changed while it was being examined. Examine it again.")
        return self.camera.geometry.cut(photo.pixels, pending.result.turn or 0)


def _sha256_if_readable(source: Source) -> str | None:
    try:
        return file_sha256(source) if isinstance(source, Path) else None
    except PhotoError:
        return None
