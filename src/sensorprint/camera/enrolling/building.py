"""Carry out the changes of an enrolment, step by step, up to the finished camera."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sensorprint.camera import provenance
from sensorprint.camera.arrays import as_panel, calibration_arrays
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling import preparing
from sensorprint.camera.enrolling.calibration.reusing import Reusable, keeps_work
from sensorprint.camera.enrolling.calibration.steps import calibrated
from sensorprint.camera.enrolling.calibration.trials import hosts_among
from sensorprint.camera.enrolling.copies import left_out, precedence
from sensorprint.camera.enrolling.duplicates import same_pictures
from sensorprint.camera.enrolling.planning import Arrival, Changes
from sensorprint.camera.enrolling.published import CopyPlacer
from sensorprint.camera.enrolling.repairing import repaired
from sensorprint.camera.enrolling.room import lighter, room_for_holding, settled
from sensorprint.camera.enrolling.summing import Findings, references_among, summed, wide_fingerprint
from sensorprint.camera.enrolling.support import assess, overlay_notes, warnings_for
from sensorprint.camera.enrolling.surveying import surveyed
from sensorprint.camera.sifting import split_message
from sensorprint.detect.panel import MOST_STAND_INS
from sensorprint.detect.strays import strays
from sensorprint.errors import CameraError
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.noise.strips import takes_turns
from sensorprint.photos import Problem
from sensorprint.runtime.executor import Item, Result, Work
from sensorprint.runtime.memory import release_buffers
from sensorprint.store.holding import Holding
from sensorprint.store.index import ORIGINAL, Entry, Index
from sensorprint.store.shelf import Blob, DamageError, Shelf, put_all

_SHARE, _FEWEST = 32, 3
_PIXELS_TOGETHER = 2**23

Secure = Callable[[Iterable[Blob]], None]


class Builder:
    """One enrolment in progress on a shelf, which also holds the arrays of the `previous` one.

    Photos that fail go to `changes.problems`.
    """

    def __init__(
        self, name: str, shelf: Shelf, previous: Camera | None, changes: Changes, work: Work
    ) -> None:
        self.name, self.previous, self.changes, self.work = name, previous, changes, work
        self.shelf = Holding(shelf)
        self.secure: Secure | None = None
        self.most_stand_ins, self.warps_known = MOST_STAND_INS, False
        self.photos = dict(changes.staying)
        self.summaries: dict[tuple[Blob, str], np.ndarray] = {}
        self.sketches: dict[Blob, np.ndarray] = {}
        self.fingerprints: dict[tuple[str, ...], dict[str, Blob]] = {}
        self.reusable: dict[tuple[Blob, int], Reusable] = {}
        copies = previous.index.copies if previous else ()
        self.copies = {pair for pair in copies if all(sha256 in self.photos for sha256 in pair)}

    def repair(self, damaged: Collection[Blob]) -> None:
        """Store again what is `damaged` and cannot be computed. `build` makes all else that is lacking."""
        if self.previous is not None:
            self.photos |= repaired(self.previous, self.shelf, self.changes, damaged, self.work)

    def build(
        self,
        crop: Crop = None,
        *,
        secure: Secure | None = None,
        most_stand_ins: int = MOST_STAND_INS,
    ) -> Camera:
        """Store what is new, and bring everything that depends on it up to date.

        Only a new camera heeds `crop`. `secure` is told of each photo's arrays as soon as they are stored.
        """
        self.secure, self.most_stand_ins = secure, most_stand_ins
        self.shelf.room = room_for_holding(self.work, self.previous.geometry if self.previous else None)
        arrivals = [arrival for _, arrival in sorted(self.changes.new.items()) if arrival.role == "reference"]
        if self.previous is not None:
            geometry = self._adopt(self.previous.geometry)
            self._store_originals(geometry)
            self._store_further_references(arrivals, self.previous)
        else:
            geometry = self._store_first_references(arrivals, crop)
        # A camera that stands as it is must still open, so it only gets a warning.
        if (arrivals or self.changes.moved) and (split := self._findings(geometry).split):
            raise CameraError(f"{self.name} was not changed. {split_message(split)}")
        return self._finish(geometry)

    def build_derived(self, geometry: Geometry, secure: Secure) -> Camera:
        """As `build`, for stored photos that were made from those of a finished camera."""
        self.secure, self.warps_known = secure, True
        return self._finish(self._adopt(geometry))

    def _adopt(self, geometry: Geometry) -> Geometry:
        self.work = self.work.sparing(takes_turns(geometry.shape))
        return geometry

    def _finish(self, geometry: Geometry) -> Camera:
        basis = self._basis(geometry)
        compared = set(self.changes.staying)
        if not self._same_method(basis.channels):
            self.photos = {sha256: entry.undescribed() for sha256, entry in self.photos.items()}
            self.copies, compared = set(), set()
        others = [arrival for arrival in self.changes.new.values() if arrival.role != "reference"]
        self._store_copies(basis, self._measure(basis, others))
        self._find_copies(basis, compared)
        # A reference photo that has turned out to be a copy must leave the fingerprint again.
        basis = self._basis(geometry)
        self._measure(basis, [])
        return Camera(self.name, self._calibrate(basis), self.shelf.shelf)

    def _hold_at_most(self, room: int) -> None:
        self.shelf.room = room
        if self.shelf.held > room:
            self.photos = {sha256: settled(self.shelf, entry) for sha256, entry in self.photos.items()}
            self.shelf.clear()
            release_buffers()

    def _map(
        self, stage: str, job: Callable[[Item], Result | Problem], items: Sequence[Item], together: int = 1
    ) -> Iterator[Result]:
        return self.changes.without_problems(self.work.map(stage, job, items, together=together))

    def _keep(self, entry: Entry) -> None:
        self.photos[entry.sha256] = replace(entry, kept=True) if entry.sha256 in self.changes.kept else entry
        if self.secure:
            self.secure(entry.lasting(score=False).arrays.values())

    def _left_out(self) -> dict[str, str]:
        return left_out(self.copies, lambda sha256: precedence(self.photos[sha256]))

    def _counted(self) -> list[Entry]:
        copies = self._left_out()
        return [entry for sha256, entry in sorted(self.photos.items()) if sha256 not in copies]

    def _store_first_references(self, arrivals: Sequence[Arrival], crop: Crop) -> Geometry:
        if not (survey := surveyed(self.shelf, arrivals, crop, self.work, self.changes)):
            raise self._no_references()
        geometry, turns, presumed = survey
        self._adopt(geometry)
        jobs = []
        for arrival in (arrival for arrival in arrivals if arrival.sha256 in turns):
            if (entry := presumed.get(arrival.sha256)) and not turns[arrival.sha256]:
                self._keep(entry)
            else:
                jobs.append((arrival, Placement(turns[arrival.sha256])))
        self._hold_at_most(room_for_holding(self.work, geometry))
        self._store("Storing reference photos", geometry, jobs)
        return geometry

    def _store_further_references(self, arrivals: Sequence[Arrival], previous: Camera) -> None:
        """They are placed by the last fingerprint. If that is damaged, the photos that stay make another."""
        if not arrivals:
            return
        index = previous.index
        blob = index.arrays["fingerprint"]
        if self.shelf.fault(blob, thorough=True):
            references = references_among(self._counted()) or references_among(index.counted)
            blob = self._fingerprint(references, index.geometry)["fingerprint"]
        basis = preparing.Basis(self.shelf, index.geometry, index.channels, blob)
        self._store("Storing reference photos", index.geometry, [(arrival, basis) for arrival in arrivals])

    def _store(
        self, stage: str, geometry: Geometry, jobs: Sequence[tuple[Arrival, Placement | preparing.Basis]]
    ) -> None:
        for entry in self._map(stage, partial(preparing.store, self.shelf, geometry), jobs):
            self._keep(entry)

    def _store_originals(self, geometry: Geometry) -> None:
        job = partial(preparing.keep_original, self.shelf)
        for sha256, blob in self._map("Keeping originals", job, self.changes.lacking_originals(geometry)):
            entry = self.photos[sha256]
            self._keep(replace(entry, arrays={**entry.arrays, ORIGINAL: blob}))

    def _store_copies(self, basis: preparing.Basis, arrivals: Sequence[Arrival]) -> None:
        """Place and store the public photos that have turned out not to be whole frames."""
        if not arrivals:
            return
        geometry = basis.geometry
        self._hold_at_most(0)
        wide = wide_fingerprint(
            references_among(self._counted()), self.shelf, geometry, self.work, into=self.shelf
        )
        place = CopyPlacer(self.shelf, *(wide or (basis.fingerprint, geometry)))
        self._store("Storing copies", geometry, list(self._map("Placing copies", place, arrivals)))
        self._measure(basis, [])

    def _no_references(self) -> CameraError:
        causes = [problem.message for problem in self.changes.problems[:3]]
        if references_among(self.photos.values()):
            causes = ["Each reference photo is the same picture as a public one."]
        return no_references(self.name, causes)

    def _fingerprint(self, references: Sequence[Entry], geometry: Geometry) -> dict[str, Blob]:
        if not references:
            raise self._no_references()
        key = tuple(entry.sha256 for entry in references)
        if key not in self.fingerprints:
            self.fingerprints[key] = summed(references, self.shelf, geometry, self.previous, self.work)
        return self.fingerprints[key]

    def _findings(self, geometry: Geometry) -> Findings:
        return Findings.read(self.shelf, self._fingerprint(references_among(self._counted()), geometry))

    def _basis(self, geometry: Geometry) -> preparing.Basis:
        counted = self._counted()
        blob = self._fingerprint(references_among(counted), geometry)["fingerprint"]
        channels = 1 if all(entry.monochrome for entry in references_among(self.photos.values())) else 3
        awaited = [each for sha256, each in self.changes.new.items() if sha256 not in self.photos]
        photos: list[Entry | Arrival] = [*counted, *awaited]
        public = sorted(photo.sha256 for photo in photos if photo.role == "public")
        stand_ins = frozenset(public[: self.most_stand_ins])
        keeps = keeps_work(stand_ins, photos)
        hosts = frozenset(hosts_among(sorted(each.sha256 for each in photos if each.role == "private")))
        return preparing.Basis(
            self.shelf, geometry, channels, blob, stand_ins, self.warps_known, keeps, hosts
        )

    def _same_method(self, channels: int) -> bool:
        return (
            self.previous is not None
            and not self.previous.outdated
            and self.previous.index.channels == channels
        )

    def _reusable(self, basis: preparing.Basis) -> Reusable:
        key, camera = (basis.fingerprint, basis.channels), self.previous
        if key not in self.reusable:
            self.reusable[key] = Reusable()
            if camera and self._same_method(basis.channels) and camera.index.arrays["fingerprint"] == key[0]:
                with suppress(DamageError):
                    self.reusable[key] = Reusable.of(camera, self.work)
        return self.reusable[key]

    def _measure(self, basis: preparing.Basis, arrivals: Sequence[Arrival]) -> list[Arrival]:
        """Give every photo a description, and every one that counts a summary against this fingerprint.

        Returns the arrivals that must be placed first.
        """
        known = self._reusable(basis)
        for sha256, column in known.columns.items():
            self.summaries[basis.fingerprint, sha256] = known.summaries[column]
        self.sketches |= known.sketches
        counted = {entry.sha256 for entry in self._counted()}
        stale = [
            entry
            for sha256, entry in self.photos.items()
            if not entry.described
            or (sha256 in counted and (basis.fingerprint, sha256) not in self.summaries)
        ]
        jobs: list[Arrival | Entry] = [*stale, *arrivals]
        # Even large photos go a few together, so that one slow search for a warp holds up no other core.
        together = min(_SHARE, max(_FEWEST, _PIXELS_TOGETHER // math.prod(basis.geometry.frame)))
        unplaced = []
        for outcome in self._map("Measuring photos", partial(preparing.measure, basis), jobs, together):
            if isinstance(outcome, preparing.Unplaced):
                unplaced.append(self.changes.new[outcome.sha256])
            else:
                self._keep(lighter(self.shelf, outcome[0]))
                self.summaries[basis.fingerprint, outcome[0].sha256] = outcome[1]
        return unplaced

    def _sketches(self, entries: Sequence[Entry]) -> np.ndarray:
        for entry in entries:
            if entry.arrays["sketch"] not in self.sketches:
                self.sketches[entry.arrays["sketch"]] = entry.array(self.shelf, "sketch")
        return np.stack([self.sketches[entry.arrays["sketch"]] for entry in entries])

    def _find_copies(self, basis: preparing.Basis, compared: set[str]) -> None:
        if self.photos.keys() - compared:
            entries = [entry for _, entry in sorted(self.photos.items())]
            self.copies |= same_pictures(basis, entries, self._sketches(entries), compared, self.work.local)

    def _calibrate(self, basis: preparing.Basis) -> Index:
        entries = self._counted()
        sketches = self._sketches(entries)
        summaries = np.stack([self.summaries[basis.fingerprint, entry.sha256] for entry in entries])
        panel = as_panel(entries, sketches, summaries, basis.geometry)
        stacked = {"sketches": sketches, "summaries": summaries}
        with self.work.meanwhile(partial(put_all, self.shelf, stacked)) as stored:
            calibration, together, chosen, scored, overlay, marked = calibrated(
                basis, entries, panel, self.most_stand_ins, self._reusable(basis), self.work
            )
        self.photos |= {entry.sha256: entry for entry in scored}
        kept = {entry.sha256 for entry in scored if keeps_work(chosen, entries)}

        arrays = self._fingerprint(references_among(entries), basis.geometry)
        doubtful, periods, absent, split, covered = Findings.read(self.shelf, arrays)
        support = assess(
            panel,
            calibration,
            pixels=math.prod(basis.geometry.shape),
            periods=periods,
            absent=absent,
            covered=covered,
        )
        foreign = strays(panel)
        foreign[panel.having("reference")] = doubtful
        stray_indices = tuple(np.flatnonzero(foreign).tolist())
        photos = [entry.lasting(score=sha256 in kept) for sha256, entry in sorted(self.photos.items())]
        return Index(
            method=provenance.METHOD,
            geometry=basis.geometry,
            channels=basis.channels,
            photos=tuple(settled(self.shelf, entry) for entry in photos),
            copies=tuple(sorted(self.copies)),
            left_out=self._left_out(),
            stand_ins=tuple(map(int, chosen)),
            arrays=arrays | self.shelf.settled(together) | stored(),
            calibration=put_all(self.shelf, calibration_arrays(calibration, support)),
            support=support,
            warnings=(
                *overlay_notes(max(covered, overlay.share), marked=marked),
                *warnings_for(entries, stray_indices, split),
            ),
            strays=stray_indices,
        )


def no_references(camera: str, causes: Sequence[str] = ()) -> CameraError:
    """The error for an enrolment that would leave a camera without a fingerprint."""
    return CameraError(
        f"The camera {camera} would have no usable reference photo, so nothing was changed. Give some with "
        "--reference: unpublished photos, best of a bright, even field." + "".join(f" {c}" for c in causes)
    )
