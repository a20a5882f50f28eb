"""From a photo's region to its finished evidence, against one camera or one view of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.camera.camera import Camera
from sensorprint.camera.planes import StoredPlanes, stream_products
from sensorprint.detect.evidence import under_a_warp, weigh
from sensorprint.detect.extent.baseline import Baseline
from sensorprint.detect.extent.mapping import Scene, marks
from sensorprint.detect.extent.measuring import PoolTest
from sensorprint.detect.extent.pools import Pools
from sensorprint.detect.links import Sample, Yardstick
from sensorprint.detect.records.findings import Evidence
from sensorprint.detect.records.observation import Observation
from sensorprint.examination.targets import Finder, Target
from sensorprint.geometry.warp import Warp
from sensorprint.locate.recognition import Location
from sensorprint.noise.cells import Cells, Grid, Overlay
from sensorprint.noise.denoising import Denoised
from sensorprint.roles import OUTSIDE_FINGERPRINT
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.store.encoding import json_value

_RUNS, _RUN = 4, 12


@dataclass(frozen=True, eq=False)
class Observed:
    """A photo that waits for its products with the enrolled ones.

    A warped photo has two `observations`: on the sensor, and as it lies. It may have been planted before the
    warp, on the sensor's pixels, or from stolen photos that have this very warp. `scene` is what a map needs,
    and `sample` what a link does.
    If only the camera's whole fingerprint matched, the region is that `share` of what matched.
    """

    attribution: Attribution
    observations: list[Observation]
    scene: Scene | None
    share: float | None = None
    sample: Sample | None = None

    @property
    def nbytes(self) -> int:
        """About the memory that it holds."""
        return sum(each.planes.nbytes for each in self.observations) + self.observations[0].pixels.nbytes


class Stack:
    """Room for a batch of so many observed `photos`, whose planes lie side by side in its `rows`."""

    def __init__(self, planes: StoredPlanes, room: int) -> None:
        # A warped photo takes two rows. Those that stay empty take no memory.
        self._room = planes.empty_stack(2 * room)
        self.clear()

    def clear(self) -> None:
        """Make it ready for the next batch."""
        self.photos, self.rows = list[Observed](), self._room[:0]

    def add(self, photo: Observed) -> None:
        """Move a photo's planes in at once, so that the memory which they had serves the next photo."""
        self.photos.append(photo)
        for number, each in enumerate(photo.observations):
            self.rows = self._room[: len(self.rows) + 1]
            self.rows[-1] = each.planes
            photo.observations[number] = replace(each, planes=self.rows[-1])


class Tested(NamedTuple):
    """A photo's evidence, and perhaps the `marks` of its region. Those may still need the `warp`."""

    evidence: Evidence
    marks: np.ndarray | None = None
    warp: Warp | None = None


class Tester:
    """A camera, prepared for any number of photos. `pfa` is the false-alarm rate."""

    def __init__(
        self, camera: Camera, siblings: Sequence[Target], pfa: float, *, maps: bool, links: bool
    ) -> None:
        self.camera, self.pfa, self.maps, self.links = camera, pfa, maps, links
        self.finder = Finder(Target.of(camera), camera.method, siblings, tentative=True)
        self.recogniser = self.finder.recogniser
        self.enrolled, self.calibration = camera.enrolled(), camera.calibration()
        self.overlay, self.planes = (
            Overlay(camera.array("overlay")),
            camera.reader.planes(camera.index.counted),
        )

    @cached_property
    def yardstick(self) -> Yardstick:
        """For links: from a few runs of photos that follow each other, by their time or else their names."""
        photos, enrolled = self.camera.index.counted, self.enrolled
        outside = [index for role in OUTSIDE_FINGERPRINT for index in enrolled.trusted(role)]
        outside.sort(key=lambda index: (str(photos[index].metadata.get("time", "")), photos[index].path))
        starts = np.linspace(0, max(len(outside) - _RUN, 0), _RUNS).astype(int)
        chosen = dict.fromkeys(index for start in starts for index in outside[start : start + _RUN])
        sketches, shape = enrolled.sketches, self.camera.geometry.shape
        unknown = np.ones(Cells(shape).shape)
        return Yardstick.of(
            [
                Sample.of(
                    self.overlay.cleared(enrolled.residual_of(n)),
                    Scene(Grid(shape).spread_out(sketches.light[n], Cells(shape)), unknown, unknown > 0),
                    sketches.detail[n],
                    self.camera.fingerprint.values,
                )
                for n in chosen
            ]
        )

    def observed(self, region: Denoised, location: Location) -> Observed:
        """Reduce a photo's region to what the tests need."""
        observe = partial(
            Observation.of,
            fingerprint=self.camera.fingerprint.values,
            channels=self.camera.index.channels,
            overlay=self.overlay,
        )
        warps = dict.fromkeys([location.placement.warp, None])
        own, share = location.beyond or (location.attribution, None)
        scene = Scene.of(region, self.overlay) if self.maps or self.links else None
        seen, *_ = observations = [observe(region, own, warp) for warp in warps]
        sample = None
        if scene and self.links:
            sample = Sample.of(seen.plane(0), scene, seen.detail, self.camera.fingerprint.values)
        return Observed(location.attribution, observations, scene if self.maps else None, share, sample)

    def tested(self, stack: Stack, work: Work) -> list[Tested]:
        """Test a batch. One pass over the stored planes serves all of it."""
        photos, products = stack.photos, iter(stream_products(stack.rows, self.planes, work.executor))
        jobs = [(photo, list(islice(products, len(photo.observations)))) for photo in photos]
        pools = (
            (self.camera.pools(), json_value(self.camera.array("baseline"), Baseline))
            if self.calibration and photos
            else None
        )
        return list(work.each(lambda job: self._tested(*job, pools), jobs))

    def _tested(
        self, photo: Observed, products: list[np.ndarray], pools: tuple[Pools, Baseline] | None
    ) -> Tested:
        test = partial(weigh, self.enrolled, self.calibration, attribution=photo.attribution, pfa=self.pfa)
        tried = [test(*each, tries=len(products)) for each in zip(photo.observations, products, strict=True)]
        evidence, number = (tried[0], 0) if len(tried) == 1 else under_a_warp(*tried)
        evidence = replace(evidence, recognisable=self.camera.support.quality != "none")
        if self.calibration is None or pools is None or evidence.aside is None:
            return Tested(evidence)

        deciding = photo.observations[number]
        pool_test = PoolTest(self.enrolled, *pools, deciding, photo.observations[0], evidence)
        evidence = pool_test.with_doubt(evidence)
        if piece := pool_test.piece(evidence):
            within = deciding.within(piece.pixels)
            (own,) = stream_products(within.planes[None], self.planes, InTurn())
            evidence = pool_test.with_piece(
                evidence, piece, test(within, own, part=piece.pixels), self.calibration
            )
        evidence = pool_test.with_misfit(evidence, self.overlay.share, photo.share)
        evidence = pool_test.with_strength(evidence, self.calibration)
        if photo.scene is None or not (evidence.planted or evidence.matched):
            return Tested(evidence)
        return Tested(evidence, marks(pool_test, evidence, photo.scene), deciding.warp)
