"""Questioned photos against a camera, from their files to their verdicts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from sensorprint import noise
from sensorprint.attribution.placing import Cuts
from sensorprint.attribution.recognition import Recognition
from sensorprint.attribution.scores import unusable
from sensorprint.camera.arrays import as_panel, planes_shape, read_calibration
from sensorprint.camera.camera import Camera
from sensorprint.camera.provenance import recorded_metadata
from sensorprint.camera.reasons import conclude
from sensorprint.camera.results import PhotoResult
from sensorprint.camera.targets import Target
from sensorprint.detect.content.pieces import content_check
from sensorprint.detect.description import Probe, question
from sensorprint.detect.evidence import under_a_warp, weigh
from sensorprint.detect.results import SetAside
from sensorprint.errors import PhotoError
from sensorprint.executor import Work
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.store.index import Entry
from sensorprint.store.planes import StoredPlanes, stream_products

_BATCH_BYTES = 2**28
_BATCH_PHOTOS = 256


@dataclass(frozen=True, eq=False)
class _Pending:
    """A photo that waits for its products. `result` holds what is known of the file.

    It has a probe for each placement that it is tested at. A warped photo has two, since it may have been
    planted before the warp, on the sensor's pixels, or from stolen photos that have this very warp.
    """

    photo: Input
    result: PhotoResult
    recognition: Recognition
    probes: dict[Placement, Probe]


class Examiner:
    """Takes photos in batches, since one pass over the stored planes serves a whole batch."""

    def __init__(
        self,
        camera: Camera,
        work: Work,
        *,
        pfa: float,
        siblings: Sequence[Target] = (),
        thumbnails: bool = False,
    ) -> None:
        self.camera, self.work, self.pfa, self.thumbnails = camera, work.local, pfa, thumbnails
        index = camera.index
        self.recogniser = Target.of(camera).recogniser(siblings)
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
        # Room that no warped photo needs is never touched, and so takes no memory.
        stack = self.planes.room_for(2 * size)
        for start in range(0, len(photos), size):
            batch: list[PhotoResult | _Pending] = []
            rows = 0
            for item in executor.map(self._prepare, photos[start : start + size]):
                probes = item.probes if isinstance(item, _Pending) else {}
                for placement, probe in probes.items():
                    stack[rows], probes[placement] = probe.planes, probe.without_planes()
                    rows += 1
                batch.append(item)
                self.work.progress("Reading photos", start + len(batch), len(photos))
            compared = partial(self._compared, start // size, -(-len(photos) // size))
            products = iter(stream_products(stack[:rows], self.planes, executor, compared))
            jobs = [
                (item, list(islice(products, len(item.probes))))
                for item in batch
                if isinstance(item, _Pending)
            ]
            judged = iter(list(executor.map(self._judge, jobs)))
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
            size=size_of(photo.pixels),
            metadata=recorded_metadata(photo),
            thumbnail=thumbnail(photo.pixels) if self.thumbnails else None,
        )
        cuts = Cuts(photo.pixels)
        try:
            recognition = self.recogniser.recognise(cuts)
        except PhotoError as error:
            if entry := self.enrolled.get(photo.sha256):
                return self._enrolled_result(result, entry)
            return replace(result, verdict="error", reasons=(str(error),))
        placement, found = recognition.placement, recognition.attribution
        cut = cuts.get(placement, self.camera.geometry.region)
        if reason := unusable(cut.pixels):
            return replace(result, reasons=(reason,))
        result = replace(result, turn=placement.turn, placement=placement if found.matched else None)
        if entry := self.enrolled.get(photo.sha256):
            return self._enrolled_result(replace(result, attribution=found), entry)
        ask = partial(
            question, cut, self.camera.fingerprint.values, found, channels=self.camera.index.channels
        )
        probes = {
            each: ask(warp=each.warp) for each in dict.fromkeys([placement, replace(placement, warp=None)])
        }
        return _Pending(replace(given, sha256=photo.sha256), result, recognition, probes)

    def _enrolled_result(self, result: PhotoResult, entry: Entry) -> PhotoResult:
        index = self.camera.index
        counted = self.enrolled[index.left_out.get(entry.sha256, entry.sha256)]
        reason = (
            f"This file is byte for byte the enrolled {entry.role} photo {entry.path}, and a photo cannot be "
            "tested against itself. To test it, first withdraw it from the camera."
        )
        same = SetAside(counted.path, index.counted.index(counted), counted.role, "It is the same picture.")
        return replace(result, reasons=(reason,), set_aside=(same,))

    def _judge(self, job: tuple[_Pending, list[np.ndarray]]) -> PhotoResult:
        pending, products = job
        try:
            tried = [
                weigh(
                    self.panel,
                    self.calibration,
                    probe,
                    own,
                    attribution=pending.recognition.attribution,
                    pfa=self.pfa,
                    shares=content_check(
                        partial(self._region_again, pending.photo, placement), self.camera.photo_array
                    ),
                    tries=len(products),
                )
                for (placement, probe), own in zip(pending.probes.items(), products, strict=True)
            ]
        except PhotoError as error:
            return replace(pending.result, verdict="error", reasons=(str(error),))
        evidence = tried[0] if len(tried) == 1 else under_a_warp(*tried)
        evidence = replace(evidence, recognisable=self.camera.index.support.quality != "none")
        return replace(pending.result, **vars(conclude(evidence, self.camera.index)))

    def _region_again(self, photo: Input, placement: Placement) -> np.ndarray:
        """Pixels are seldom needed twice, so they are not kept while a batch waits."""
        pixels = placement.cut(photo.read().pixels, self.camera.geometry.region)
        if placement.warp is None:
            return pixels
        return np.moveaxis(placement.warp.onto_sensor(noise.to_planes(pixels), extend=True), 0, 2)


def _sha256_if_readable(photo: Input) -> str | None:
    with suppress(PhotoError):
        return photo.identify()[0]
    return None
