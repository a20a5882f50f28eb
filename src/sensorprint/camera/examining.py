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
from sensorprint.camera.arrays import as_panel, read_calibration, read_meter, read_overlay, stored_planes
from sensorprint.camera.camera import Camera
from sensorprint.camera.concluding import conclude
from sensorprint.camera.provenance import recorded_metadata
from sensorprint.camera.results import Examined, PhotoResult
from sensorprint.camera.targets import Target
from sensorprint.detect.content.pieces import Look
from sensorprint.detect.description import Probe, question
from sensorprint.detect.evidence import under_a_warp, weigh
from sensorprint.detect.extent.mapping import marks
from sensorprint.detect.extent.measuring import Meter, Part
from sensorprint.detect.results import Evidence
from sensorprint.errors import PhotoError
from sensorprint.geometry.marks import Map
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.noise.strips import is_large, takes_turns
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.store.index import Entry
from sensorprint.store.planes import stream_products

_BATCH_BYTES = 2**29
_BATCH_PHOTOS = 256
# For up to so many, only the products go to a cluster.
_SENT_PHOTOS = 8
_NOISELESS = "The region holds no noise at all, so it cannot be tested."


@dataclass(frozen=True, eq=False)
class _Pending:
    """A photo that waits for its products. `known` is what has been found so far.

    It has a probe for each placement that it is tested at. A warped photo has two, since it may have been
    planted before the warp, on the sensor's pixels, or from stolen photos that have this very warp.
    `scene` is what a map needs of its pixels.
    """

    photo: Input
    known: Examined
    recognition: Recognition
    probes: dict[Placement, Probe]
    scene: Scene | None


@dataclass(frozen=True)
class Options:
    """What is asked of each photo. `pfa` is the false-alarm rate."""

    pfa: float
    thumbnails: bool = False
    maps: bool = False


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
        self.overlay = read_overlay(camera)
        self.planes = stored_planes(camera.shelf, index.counted, index.geometry, index.channels)

    def results(self, photos: Sequence[Input | Problem]) -> Iterator[PhotoResult]:
        """One result for each, in order."""
        return (conclude(each, self.camera.index) for each in self.examined(photos))

    def examined(self, photos: Sequence[Input | Problem]) -> Iterator[Examined]:
        """Each photo with its evidence, in order."""
        if self.work.local is not self.work and len(photos) > _SENT_PHOTOS:
            yield from self._sent(photos)
        elif is_large(self.camera.geometry.shape):
            for before, photo in enumerate(photos):
                yield from self._in_batches([photo], before, len(photos))
        else:
            yield from self._in_batches(photos, 0, len(photos))

    def _in_batches(self, photos: Sequence[Input | Problem], before: int, total: int) -> Iterator[Examined]:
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

    def _judged(self, batch: list[Examined | _Pending], products: np.ndarray) -> Iterator[Examined]:
        rows = iter(products)
        jobs = [(item, list(islice(rows, len(item.probes)))) for item in batch if isinstance(item, _Pending)]
        judged = iter(list(self.work.local.executor.map(self._judge, jobs)))
        return (next(judged) if isinstance(item, _Pending) else item for item in batch)

    def _sent(self, photos: Sequence[Input | Problem]) -> Iterator[Examined]:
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

    def _prepare(self, given: Input | Problem) -> Examined | _Pending:
        nothing = Evidence(None, self.options.pfa)
        if isinstance(given, Problem):
            return Examined(path=given.path, sha256=None, evidence=nothing).stopped(
                "unreadable", given.message
            )
        try:
            photo = given.read()
        except PhotoError as error:
            known = Examined(path=given.name, sha256=_sha256_if_readable(given), evidence=nothing)
            return known.stopped("unreadable", str(error))
        known = Examined(
            path=given.name,
            sha256=photo.sha256,
            size=size_of(photo.pixels),
            metadata=recorded_metadata(photo),
            thumbnail=thumbnail(photo.pixels) if self.options.thumbnails else None,
            evidence=nothing,
        )
        cuts, entry = Cuts(photo.pixels), self.enrolled.get(photo.sha256)
        try:
            recognition = self.recogniser.recognise(cuts)
        except PhotoError as error:
            return self._enrolled(known, entry) if entry else known.stopped("other size", str(error))
        placement, found = recognition.placement, recognition.attribution
        cut = cuts.get(placement, self.camera.geometry.region)
        if reason := unusable(cut.pixels):
            return known.stopped("blank", reason)
        # Of a turned photo, only the upright pixels are needed now.
        del photo, cuts
        known = replace(
            known,
            turn=placement.turn,
            placement=placement if found.matched else None,
            evidence=replace(nothing, attribution=found),
        )
        if entry:
            return self._enrolled(known, entry)
        scene = Scene.of(cut.luminance, cut.rough, self.overlay) if self.options.maps else None
        values, channels = self.camera.fingerprint.values, self.camera.index.channels
        probes = {
            each: question(cut, values, found, channels=channels, overlay=self.overlay, warp=each.warp)
            for each in dict.fromkeys([placement, replace(placement, warp=None)])
        }
        return _Pending(replace(given, sha256=known.sha256), known, recognition, probes, scene)

    def _enrolled(self, known: Examined, entry: Entry) -> Examined:
        index = self.camera.index
        counted = index.counted.index(self.enrolled[index.left_out.get(entry.sha256, entry.sha256)])
        known = known.stopped(
            "enrolled",
            f"This file is byte for byte the enrolled {entry.role} photo {entry.path}, and a photo cannot be "
            "tested against itself. To test it, first withdraw it from the camera.",
        )
        return replace(known, evidence=replace(known.evidence, sharing={counted: "copy"}))

    def _judge(self, job: tuple[_Pending, list[np.ndarray]]) -> Examined:
        pending, products = job
        try:
            tried = [
                self._weigh(pending, placement, probe, own, tries=len(products))
                for (placement, probe), own in zip(pending.probes.items(), products, strict=True)
            ]
            evidence, deciding = (tried[0], 0) if len(tried) == 1 else under_a_warp(*tried)
            if evidence.obstacle:
                return pending.known.stopped(evidence.obstacle, _NOISELESS)
            evidence = replace(evidence, recognisable=self.camera.index.support.quality != "none")
            if self.meter and evidence.pooled:
                return self._measure(self.meter, pending, list(pending.probes)[deciding], evidence)
        except PhotoError as error:
            return pending.known.stopped("unreadable", str(error))
        return replace(pending.known, evidence=evidence)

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
        look = Look(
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
            look=look,
            tries=tries,
        )

    def _measure(self, meter: Meter, pending: _Pending, placement: Placement, evidence: Evidence) -> Examined:
        """The photo with its finished evidence, and its map."""
        probe, known, geometry = pending.probes[placement], pending.known, self.camera.geometry

        def test_within(part: Part) -> Evidence:
            piece = probe.within(geometry.shape, part)
            (products,) = stream_products(piece.planes[None], self.planes, InTurn())
            return self._weigh(pending, placement, piece, products, part=part)

        evidence = meter.measured(evidence, probe, pending.probes[pending.recognition.placement], test_within)
        if pending.scene is None or known.size is None or not (evidence.planted or evidence.matched):
            return replace(known, evidence=evidence)
        # A warped photo that was tested as it lies shows no fingerprint there.
        matched = evidence.matched and placement == pending.recognition.placement
        found = marks(meter, probe, evidence, pending.scene, matched=matched)
        mapped = Map.of(found, geometry.region[2:]).in_photo(placement, geometry.region[:2], known.size)
        return replace(known, evidence=evidence, map=mapped)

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

    def __call__(self, photos: Sequence[Input | Problem]) -> list[Examined]:
        return list(self._examiner.examined(photos))


def _sha256_if_readable(photo: Input) -> str | None:
    with suppress(PhotoError):
        return photo.identify()[0]
    return None
