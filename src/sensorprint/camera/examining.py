"""Questioned photos against a camera, from their files to their verdicts."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, pairwise

import numpy as np

from sensorprint import noise
from sensorprint.attribution.missing import Scene
from sensorprint.attribution.placing import Cuts
from sensorprint.attribution.recognition import Recognition
from sensorprint.attribution.scores import unusable
from sensorprint.camera.arrays import as_panel, read_calibration, read_meter, stored_planes
from sensorprint.camera.camera import Camera
from sensorprint.camera.provenance import recorded_metadata
from sensorprint.camera.reasons import conclude
from sensorprint.camera.results import PhotoResult
from sensorprint.camera.targets import Target
from sensorprint.detect.content.pieces import content_check
from sensorprint.detect.description import Probe, question
from sensorprint.detect.evidence import under_a_warp, weigh
from sensorprint.detect.extent.mapping import marks
from sensorprint.detect.extent.measuring import Meter, Part
from sensorprint.detect.results import Evidence, SetAside
from sensorprint.detect.verdict import decide
from sensorprint.errors import PhotoError
from sensorprint.executor import InTurn, Work
from sensorprint.geometry.marks import Map
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.noise.strips import is_large, takes_turns
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.store.index import Entry
from sensorprint.store.planes import stream_products

_BATCH_BYTES = 2**29
_BATCH_PHOTOS = 256
# For up to so many, only the products go to a cluster.
_SENT_PHOTOS = 8


@dataclass(frozen=True, eq=False)
class _Pending:
    """A photo that waits for its products. `result` holds what is known of the file.

    It has a probe for each placement that it is tested at. A warped photo has two, since it may have been
    planted before the warp, on the sensor's pixels, or from stolen photos that have this very warp.
    `scene` is what a map needs of its pixels.
    """

    photo: Input
    result: PhotoResult
    recognition: Recognition
    probes: dict[Placement, Probe]
    scene: Scene | None


@dataclass(frozen=True)
class Options:
    """What is asked of each photo. `pfa` is the false-alarm rate.

    A photo that is `edited` may have been resized or compressed after a planting.
    """

    pfa: float
    thumbnails: bool = False
    maps: bool = False
    edited: bool = False


class Examiner:
    """Takes photos in batches, since one pass over the stored planes serves a whole batch."""

    def __init__(self, camera: Camera, work: Work, options: Options, siblings: Sequence[Target] = ()) -> None:
        self.camera, self.options, self.siblings, index = camera, options, siblings, camera.index
        self.work = work.sparing(takes_turns(index.geometry.shape))
        self.recogniser = Target.of(camera).recogniser(siblings)
        self.enrolled = {entry.sha256: entry for entry in index.photos}
        self.panel = as_panel(
            index.counted, camera.array("sketches"), camera.array("summaries"), index.geometry
        )
        self.calibration = read_calibration(camera)
        self.meter = self.calibration and read_meter(camera, self.panel, self.calibration)
        self.planes = stored_planes(camera.shelf, index.counted, index.geometry, index.channels)

    def results(self, photos: Sequence[Input | Problem]) -> Iterator[PhotoResult]:
        """One result for each, in order."""
        if self.work.local is not self.work and len(photos) > _SENT_PHOTOS:
            yield from self._sent(photos)
        elif is_large(self.camera.geometry.shape):
            for before, photo in enumerate(photos):
                yield from self._in_batches([photo], before, len(photos))
        else:
            yield from self._in_batches(photos, 0, len(photos))

    def _in_batches(
        self, photos: Sequence[Input | Problem], before: int, total: int
    ) -> Iterator[PhotoResult]:
        """Some photos of a `total`, of which so many came `before`."""
        work, executor, most = self.work, self.work.local.executor, self._batch_size
        batches = math.ceil(len(photos) / most)
        size = math.ceil(len(photos) / max(batches, 1))
        # A warped photo takes two rows, so a batch of such ends earlier, and may need one more.
        stack, rows, batch = self.planes.room_for(min(most + 1, 2 * size)), 0, []
        for done, item in enumerate(executor.map(self._prepare, photos), 1):
            probes = item.probes if isinstance(item, _Pending) else {}
            for key in probes:
                stack[rows], probes[key] = probes[key].planes, replace(probes[key], planes=stack[rows])
                rows += 1
            batch.append(item)
            work.progress("Reading photos", before + done, total)
            if len(batch) == size or rows >= most or done == len(photos):
                compared = partial(self._compared, before + done - len(batch), len(batch), total)
                yield from self._judged(
                    batch, stream_products(stack[:rows], self.planes, work.executor, compared)
                )
                rows, batch = 0, []

    @property
    def _batch_size(self) -> int:
        return min(max(_BATCH_BYTES // self.planes.room_for(1).nbytes, 1), _BATCH_PHOTOS)

    def _judged(self, batch: list[PhotoResult | _Pending], products: np.ndarray) -> Iterator[PhotoResult]:
        rows = iter(products)
        jobs = [(item, list(islice(rows, len(item.probes)))) for item in batch if isinstance(item, _Pending)]
        judged = iter(list(self.work.local.executor.map(self._judge, jobs)))
        return (next(judged) if isinstance(item, _Pending) else item for item in batch)

    def _sent(self, photos: Sequence[Input | Problem]) -> Iterator[PhotoResult]:
        """Whole batches go to a cluster's workers, who read the camera themselves and return only results."""
        # Each batch reads the whole camera, so there are few; but two for each worker even out their times.
        workers = self.work.workers
        count = min(2 * workers, math.ceil(len(photos) / _SENT_PHOTOS))
        count = max(count + count % 2, math.ceil(len(photos) / self._batch_size))
        count += -count % workers if count > workers else 0
        edges = np.unique(np.linspace(0, len(photos), count + 1).round().astype(int)).tolist()
        # Without what it has loaded so far, a camera is only its index.
        job = _Remote(replace(self.camera), self.options, self.siblings)
        batches = self.work.executor.map(job, (photos[start:end] for start, end in pairwise(edges)))
        for results, done in zip(batches, edges[1:], strict=True):
            yield from results
            self.work.progress("Examining photos", done, len(photos))

    def _compared(self, earlier: int, count: int, photos: int, done: int) -> None:
        self.work.progress("Comparing", earlier * len(self.planes) + count * done, photos * len(self.planes))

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
            thumbnail=thumbnail(photo.pixels) if self.options.thumbnails else None,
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
        # Of a turned photo, only the upright pixels are needed now.
        sha256 = photo.sha256
        del photo, cuts
        result = replace(result, turn=placement.turn, placement=placement if found.matched else None)
        if entry := self.enrolled.get(sha256):
            return self._enrolled_result(replace(result, attribution=found), entry)
        scene = Scene.of(cut.luminance, cut.rough) if self.options.maps else None
        ask = partial(
            question, cut, self.camera.fingerprint.values, found, channels=self.camera.index.channels
        )
        probes = {
            each: ask(warp=each.warp) for each in dict.fromkeys([placement, replace(placement, warp=None)])
        }
        return _Pending(replace(given, sha256=sha256), result, recognition, probes, scene)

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
                self._weigh(pending, placement, probe, own, tries=len(products))
                for (placement, probe), own in zip(pending.probes.items(), products, strict=True)
            ]
            evidence = tried[0] if len(tried) == 1 else under_a_warp(*tried)
            evidence = replace(evidence, recognisable=self.camera.index.support.quality != "none")
            result = pending.result
            if self.meter and evidence.pooled:
                placement = next(
                    key
                    for key, each in zip(pending.probes, tried, strict=True)
                    if each.pooled is evidence.pooled
                )
                evidence, result = self._measure(self.meter, pending, placement, evidence)
        except PhotoError as error:
            return replace(pending.result, verdict="error", reasons=(str(error),))
        return replace(result, **vars(conclude(evidence, self.camera.index)))

    def _weigh(
        self,
        pending: _Pending,
        placement: Placement,
        probe: Probe,
        products: np.ndarray,
        *,
        tries: int = 1,
        part: Part = np.s_[:, :],
    ) -> Evidence:
        shares = content_check(
            lambda: self._region_again(pending.photo, placement)[part],
            lambda index: self.camera.pixels(index)[part],
        )
        return weigh(
            self.panel,
            self.calibration,
            probe,
            products,
            attribution=pending.recognition.attribution,
            pfa=self.options.pfa,
            shares=shares,
            tries=tries,
        )

    def _measure(
        self, meter: Meter, pending: _Pending, placement: Placement, evidence: Evidence
    ) -> tuple[Evidence, PhotoResult]:
        """The evidence with a piece, a share and a likelihood ratio; and the result with its map."""
        probe, result, geometry = pending.probes[placement], pending.result, self.camera.geometry

        def test_within(part: Part) -> Evidence:
            piece = probe.within(geometry.shape, part)
            (products,) = stream_products(piece.planes[None], self.planes, InTurn())
            return self._weigh(pending, placement, piece, products, part=part)

        evidence = meter.with_strength(
            meter.with_piece(evidence, probe, test_within), probe, self.options.edited
        )
        verdict = decide(evidence).verdict
        if pending.scene is None or result.size is None or verdict not in ("forged", "consistent"):
            return evidence, result
        # A warped photo that was tested as it lies shows no fingerprint there.
        matched = evidence.attribution.matched and placement == pending.recognition.placement
        found = marks(meter, probe, evidence, pending.scene, matched=matched)
        mapped = Map.of(found, geometry.region[2:]).in_photo(placement, geometry.region[:2], result.size)
        return evidence, replace(result, map=mapped)

    def _region_again(self, photo: Input, placement: Placement) -> np.ndarray:
        """Pixels are seldom needed twice, so they are not kept while a batch waits. Their light is enough."""
        pixels = placement.cut(photo.read().pixels, self.camera.geometry.region)
        if placement.warp is None:
            return pixels
        pixels = noise.pixel_luminance(pixels)
        return placement.warp.onto_sensor(pixels, extend=True)


@dataclass(frozen=True, eq=False)
class _Remote:
    """A job for a worker, which opens the camera once."""

    camera: Camera
    options: Options
    siblings: Sequence[Target]

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self.camera, Work(InTurn()), self.options, self.siblings)

    def __call__(self, photos: Sequence[Input | Problem]) -> list[PhotoResult]:
        return list(self._examiner.results(photos))


def _sha256_if_readable(photo: Input) -> str | None:
    with suppress(PhotoError):
        return photo.identify()[0]
    return None
