"""Questioned photos against a camera, from their files to their verdicts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sensorprint.attribution.placing import Cuts, find_placement
from sensorprint.attribution.scores import attribute, decide, unusable
from sensorprint.camera.arrays import as_panel, planes_shape, read_calibration
from sensorprint.camera.camera import Camera
from sensorprint.camera.provenance import recorded_metadata
from sensorprint.camera.reasons import conclude
from sensorprint.camera.results import PhotoResult
from sensorprint.detect.content.pieces import content_check
from sensorprint.detect.description import Probe, question
from sensorprint.detect.evidence import weigh
from sensorprint.detect.results import SetAside
from sensorprint.errors import PhotoError
from sensorprint.executor import Work
from sensorprint.geometry.placement import Placement
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.store.index import Entry
from sensorprint.store.planes import StoredPlanes, stream_products

_BATCH_BYTES = 2**28
_BATCH_PHOTOS = 256


@dataclass(frozen=True, eq=False)
class _Pending:
    """A photo that waits for its products. `result` holds what is known of the file."""

    photo: Input
    placement: Placement
    result: PhotoResult
    probe: Probe


class Examiner:
    """Takes photos in batches, since one pass over the stored planes serves a whole batch."""

    def __init__(self, camera: Camera, work: Work, *, pfa: float, thumbnails: bool = False) -> None:
        self.camera, self.work, self.pfa, self.thumbnails = camera, work.local, pfa, thumbnails
        index = camera.index
        self.fingerprint = camera.fingerprint.values
        self.enrolled = {entry.sha256: entry for entry in index.photos}
        self.panel = as_panel(
            index.counted, camera.array("sketches"), camera.array("summaries"), index.geometry
        )
        self.calibration = read_calibration(camera)
        self.planes = StoredPlanes.of(
            camera.shelf, index.counted, planes_shape(index.geometry, index.channels)
        )

    def results(self, photos: Sequence[Input | Problem]) -> Iterator[PhotoResult]:
        """One result for each, in order."""
        executor = self.work.executor
        size = max(1, min(_BATCH_BYTES // int(np.prod(self.planes.shape)), _BATCH_PHOTOS, len(photos)))
        stack = self.planes.room_for(size)
        for start in range(0, len(photos), size):
            batch: list[PhotoResult | _Pending] = []
            pending: list[_Pending] = []
            for item in executor.map(self._prepare, photos[start : start + size]):
                if isinstance(item, _Pending):
                    stack[len(pending)] = item.probe.planes
                    item = replace(item, probe=item.probe.without_planes())
                    pending.append(item)
                batch.append(item)
                self.work.progress("Reading photos", start + len(batch), len(photos))
            compared = partial(self._compared, start // size, -(-len(photos) // size))
            products = stream_products(stack[: len(pending)], self.planes, executor, compared)
            judged = iter(list(executor.map(self._judge, zip(pending, products, strict=True))))
            yield from (next(judged) if isinstance(item, _Pending) else item for item in batch)

    def _compared(self, batch: int, batches: int, done: int) -> None:
        self.work.progress("Comparing", batch * len(self.planes) + done, batches * len(self.planes))

    def _prepare(self, given: Input | Problem) -> PhotoResult | _Pending:
        if isinstance(given, Problem):
            return PhotoResult("error", (given.message,), path=given.path, sha256=None)
        try:
            photo = given.read()
        except PhotoError as error:
            return PhotoResult("error", (str(error),), path=given.name, sha256=_sha256_if_readable(given))
        result = PhotoResult(
            "inconclusive",
            (),
            path=given.name,
            sha256=photo.sha256,
            metadata=recorded_metadata(photo),
            thumbnail=thumbnail(photo.pixels) if self.thumbnails else None,
        )
        try:
            placement = find_placement(Cuts(photo.pixels), self.camera.geometry, self.fingerprint)
        except PhotoError as error:
            return replace(result, verdict="error", reasons=(str(error),))
        pixels = placement.cut(photo.pixels, self.camera.geometry.region)
        if reason := unusable(pixels):
            return replace(result, reasons=(reason,))
        result = replace(result, turn=placement.turn)
        if entry := self.enrolled.get(photo.sha256):
            return self._enrolled_result(result, entry, pixels)
        probe = question(pixels, self.fingerprint, channels=self.camera.index.channels)
        return _Pending(replace(given, sha256=photo.sha256), placement, result, probe)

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
        summary = pending.probe.summary
        try:
            evidence = weigh(
                self.panel,
                self.calibration,
                pending.probe,
                products,
                attribution=decide(summary.rho, summary.pce, self.camera.rho_threshold),
                pfa=self.pfa,
                shares=content_check(partial(self._region_again, pending), self.camera.photo_array),
            )
        except PhotoError as error:
            return replace(pending.result, verdict="error", reasons=(str(error),))
        return replace(pending.result, **vars(conclude(evidence, self.camera.index)))

    def _region_again(self, pending: _Pending) -> np.ndarray:
        """Pixels are seldom needed twice, so they are not kept while a batch waits."""
        return pending.placement.cut(pending.photo.read().pixels, self.camera.geometry.region)


def _sha256_if_readable(photo: Input) -> str | None:
    with suppress(PhotoError):
        return photo.identify()[0]
    return None
