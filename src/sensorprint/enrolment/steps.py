"""The steps of an enrolment, in their order."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sensorprint.camera.camera import Camera, Reader
from sensorprint.enrolment.calibration import Calibrated, calibrate_camera
from sensorprint.enrolment.duplicates import left_out, precedence, same_pictures
from sensorprint.enrolment.estimate import Findings
from sensorprint.enrolment.photos import CopyPlacer, Measured, Measurer, store, with_picture_hash
from sensorprint.enrolment.plan import Arrival, Changes
from sensorprint.enrolment.references import (
    references_among,
    safe_for_the_whole,
    strangers_among,
    summed,
    surveyed,
    whole_fingerprint,
)
from sensorprint.enrolment.reuse import Against
from sensorprint.enrolment.sifting import FEWEST_RIVALS, split_error
from sensorprint.enrolment.sorting import dated, with_private
from sensorprint.errors import CameraError
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.method import Method
from sensorprint.photos import Fingerprint, Problem
from sensorprint.runtime.executor import Item, Result, Work
from sensorprint.store.index import Entry, Index
from sensorprint.store.layout import Blob
from sensorprint.store.storage import DamageError, Storage

_SHARE, _FEWEST = 32, 3
_PIXELS_TOGETHER = 2**23

Secure = Callable[[Iterable[Blob]], None]


class Builder:
    """One enrolment in progress, in a storage that also holds the arrays of the `previous` one.

    Photos that fail go to `changes.problems`. `secure` is told of each photo's arrays once they are stored.
    """

    def __init__(
        self,
        name: str,
        storage: Storage,
        previous: Camera | None,
        changes: Changes,
        method: Method,
        work: Work,
        secure: Secure | None = None,
    ) -> None:
        self.name, self.storage, self.previous, self.changes = name, storage, previous, changes
        self.method, self.work, self.secure = method, work, secure
        self.photos, self._strangers = dict(changes.staying), set[str]()
        copies = previous.index.copies if previous else ()
        self.copies = {pair for pair in copies if all(sha256 in self.photos for sha256 in pair)}

    def build(self, crop: Crop = None, damaged: Collection[Blob] = ()) -> Camera:
        """Store what is new or `damaged`, and bring all up to date. Only a new camera heeds `crop`."""
        if self.previous is None:
            return self.finish(self._store_first_references(crop))
        self.work = self.work.sized_for(self.previous.geometry.shape)
        self._restore(self.previous.geometry, damaged)
        self._store_further_references(self.previous)
        return self.finish(self.previous.geometry)

    def finish(self, geometry: Geometry, *, is_view: bool = False) -> Camera:
        """The steps that follow once the reference photos are stored.

        A view knows which of its photos are warped, and attributes nothing by itself.
        """
        self.work = self.work.sized_for(geometry.shape)
        monochrome = all(entry.monochrome for entry in references_among(self.photos.values()))
        reader = Reader(self.storage, geometry, 1 if monochrome else 3, self.method)
        compared = self._forget_what_is_outdated(reader)
        against = self._against_fingerprint(reader, is_view)
        self._refuse_two_sensors(against.findings)

        edited = self._measure(against, self._other_arrivals())
        self._store_edited_copies(against.measurer, edited)
        if not is_view:
            self.photos = {key: dated(each, self.changes.controls_after) for key, each in self.photos.items()}
        self._measure(against)

        references = self._references()
        sketches = {
            sha256: entry.array(self.storage, "sketch") for sha256, entry in sorted(self.photos.items())
        }
        if self.photos.keys() - compared:
            entries = [self.photos[sha256] for sha256 in sketches]
            self.copies |= same_pictures(reader, entries, np.stack([*sketches.values()]), compared, self.work)
        # A reference photo that has turned out to be a copy must leave the fingerprint again.
        if self._references() != references:
            against = self._against_fingerprint(reader, is_view)
        self._measure(against)

        if not is_view:
            self.photos |= {entry.sha256: entry for entry in with_private(self._counted())}
        counted = self._counted()
        calibrated = calibrate_camera(
            against, counted, np.stack([sketches[each.sha256] for each in counted]), self.work
        )
        if not is_view:
            calibrated = self._with_whole(reader, counted, calibrated)
        return Camera(self.name, self._index(reader, calibrated), self.storage, self.method)

    def _store_first_references(self, crop: Crop) -> Geometry:
        if not (survey := surveyed(self.storage, self.changes, crop, self.method, self.work)):
            raise self._no_references()
        geometry, turns, stored = survey
        for entry in stored.values():
            self._keep(entry)
        others = [sha256 for sha256 in turns if sha256 not in stored]
        self._store(
            "Storing reference photos",
            geometry,
            [(self.changes.new[each], Placement(turns[each])) for each in others],
        )
        return geometry

    def _restore(self, geometry: Geometry, damaged: Collection[Blob]) -> None:
        """Store again each picture that is damaged, or that an earlier release kept only in part."""
        hit = [
            entry for entry in self.photos.values() if any(blob in damaged for blob in entry.arrays.values())
        ]
        self.photos |= {entry.sha256: entry.undescribed() for entry in hit}
        lost = [
            entry for entry in hit if any(blob in damaged for blob in entry.undescribed().arrays.values())
        ]
        if lacking := [entry.path for entry in lost if entry.sha256 not in self.changes.given_again]:
            raise DamageError(
                f"The camera {self.name} is damaged: it has lost the stored picture of "
                f"{', '.join(lacking[:5])}{' and others' if lacking[5:] else ''}, so nothing was changed. "
                "Give the originals again in their roles, with --repair, or take them out with --withdraw."
            )
        entries = lost + [entry for entry in self.changes.restorable(geometry) if entry not in lost]
        jobs = [
            (self.changes.given_again[entry.sha256], entry.placement(geometry.frame)) for entry in entries
        ]
        for stored, entry in zip(
            self.work.map("Restoring photos", partial(store, self.storage, geometry), jobs),
            entries,
            strict=True,
        ):
            if isinstance(stored, Entry):
                self._keep(replace(stored, path=entry.path, kept=entry.kept))
            elif entry in lost:
                raise DamageError(f"The camera {self.name} could not be repaired. {stored.message}")
            else:
                self.changes.problems.append(stored)

    def _store_further_references(self, previous: Camera) -> None:
        """They are placed by the last fingerprint. If that is damaged, the photos that stay make another."""
        if not (arrivals := self.changes.new_references):
            return
        reader, blob = previous.reader, previous.index.arrays["fingerprint"]
        if self.storage.fault(blob, thorough=True):
            references = references_among(self._counted()) or references_among(previous.index.counted)
            blob = summed(reader, references, previous, self.work)["fingerprint"]
        measurer = Measurer(**vars(reader), fingerprint=blob)
        arrived = []
        for found in self._map("Storing reference photos", measurer.measure, arrivals):
            assert isinstance(found, Measured)
            self._keep(found.entry)
            arrived.append(found)
        if references_among(self.changes.staying.values()):
            self._strangers = strangers_among(arrived, previous) - self.changes.kept

    def _other_arrivals(self) -> list[Arrival]:
        """Those that are no reference photos. An unsorted one that has failed as such may still be a copy."""
        failed = [
            each for each in self.changes.new_references if each.unsorted and each.sha256 not in self.photos
        ]
        paths = {each.path for each in failed}
        self.changes.problems[:] = [each for each in self.changes.problems if each.path not in paths]
        others = [each for each in self.changes.new.values() if each.role != "reference"]
        return others + [replace(each, role="public") for each in failed]

    def _forget_what_is_outdated(self, reader: Reader) -> set[str]:
        """Returns the SHA-256 of the photos that have been searched for duplicates among themselves."""
        if self.previous and not self.previous.outdated and self.previous.index.channels == reader.channels:
            return set(self.changes.staying)
        self.photos = {sha256: entry.undescribed() for sha256, entry in self.photos.items()}
        self.copies = set()
        return set()

    def _against_fingerprint(self, reader: Reader, warps_known: bool) -> Against:
        """Sum the fingerprint, and begin with all that the previous enrolment measured against the same."""
        if not (references := references_among(self._counted())):
            raise self._no_references()
        arrays = summed(reader, references, self.previous, self.work)
        photos: list[Entry | Arrival] = [*self._counted(), *self.changes.new.values()]
        public = sorted({photo.sha256 for photo in photos if photo.role == "public"})
        stand_ins = frozenset(public[: self.method.most_stand_ins])
        measurer = Measurer(
            **vars(reader), fingerprint=arrays["fingerprint"], stand_ins=stand_ins, warps_known=warps_known
        )
        return Against(measurer, arrays, self.previous)

    def _refuse_two_sensors(self, findings: Findings) -> None:
        # A camera that stands as it is must still open, so it only gets a warning.
        if findings.split and (self.changes.new_references or self.changes.moved):
            raise CameraError(f"{self.name} was not changed. {split_error(findings.split)}")
        summed_in = {each for n, each in enumerate(self._references()) if n not in findings.strays}
        strangers = sorted(self.photos[sha256].path for sha256 in self._strangers & summed_in)
        if len(strangers) >= max(FEWEST_RIVALS, len(self.changes.new_references) / 3):
            raise CameraError(
                f"{self.name} was not changed. {len(strangers)} of the new photos for the fingerprint lack "
                f"the one that it has, such as {strangers[0]}. They may be from another camera or lens. "
                "Enrol them as a camera of their own, or vouch for them with --keep."
            )

    def _measure(self, against: Against, arrivals: Sequence[Arrival] = ()) -> list[Arrival]:
        """Describe each photo, and summarise each that counts. Returns the arrivals of other sizes."""
        wanted = {entry.sha256 for entry in self._counted()} - against.summaries.keys()
        jobs: list[Arrival | Entry] = [
            *(entry for sha256, entry in self.photos.items() if sha256 in wanted or not entry.described),
            *arrivals,
        ]
        # Even large photos go a few together, so that one slow search for a warp holds up no other core.
        together = min(_SHARE, max(_FEWEST, _PIXELS_TOGETHER // math.prod(against.measurer.geometry.frame)))
        edited = []
        for found in self._map("Measuring photos", against.measurer.measure, jobs, together):
            if isinstance(found, Arrival):
                edited.append(found)
            else:
                self._keep(found.entry)
                against.summaries[found.entry.sha256] = found.summary
        return edited

    def _store_edited_copies(self, measurer: Measurer, arrivals: Sequence[Arrival]) -> None:
        if not arrivals:
            return
        references = references_among(self._counted())
        whole, arrays = whole_fingerprint(
            measurer, references, measurer.fingerprint, self.previous, self.work
        )
        geometry = replace(measurer.geometry, region=whole.region)
        fingerprint = Fingerprint(self.storage.get(arrays["whole"], "whole"), geometry)
        placed = list(self._map("Placing copies", CopyPlacer(fingerprint, self.method), arrivals))
        self._store("Storing copies", measurer.geometry, placed)

    def _with_whole(self, reader: Reader, counted: Sequence[Entry], calibrated: Calibrated) -> Calibrated:
        """Add what attribution needs: the fingerprint of the whole frame, and each photo's picture hash."""
        unhashed = [entry for entry in self.photos.values() if not entry.picture_hash]
        for entry in self.work.local.map("Hashing pictures", partial(with_picture_hash, reader), unhashed):
            self.photos[entry.sha256] = entry
        fields = calibrated.fields
        photos = safe_for_the_whole(counted, calibrated.enrolled, fields["strays"])
        whole, arrays = whole_fingerprint(
            reader, photos, fields["arrays"]["fingerprint"], self.previous, self.work
        )
        scored = [
            replace(each, picture_hash=self.photos[each.sha256].picture_hash) for each in calibrated.scored
        ]
        fields = fields | {"whole": whole, "arrays": fields["arrays"] | arrays}
        return calibrated._replace(fields=fields, scored=scored)

    def _index(self, reader: Reader, calibrated: Calibrated) -> Index:
        scored = {entry.sha256: entry for entry in calibrated.scored}
        photos = sorted((self.photos | scored).items())
        return Index(
            geometry=reader.geometry,
            channels=reader.channels,
            photos=tuple(entry.lasting(score=sha256 in scored) for sha256, entry in photos),
            copies=tuple(sorted(self.copies)),
            left_out=self._left_out(),
            method_digest=self.method.digest,
            controls_after=self.changes.controls_after,
            label=self.previous.index.label if self.previous else None,
            **calibrated.fields,
        )

    def _map(
        self, stage: str, job: Callable[[Item], Result | Problem], items: Sequence[Item], together: int = 1
    ) -> Iterator[Result]:
        return self.changes.without_problems(self.work.map(stage, job, items, together=together))

    def _store(self, stage: str, geometry: Geometry, jobs: Sequence[tuple[Arrival, Placement]]) -> None:
        for entry in self._map(stage, partial(store, self.storage, geometry), jobs):
            self._keep(entry)

    def _keep(self, entry: Entry) -> None:
        self.photos[entry.sha256] = replace(entry, kept=True) if entry.sha256 in self.changes.kept else entry
        if self.secure:
            self.secure(entry.lasting(score=False).arrays.values())

    def _left_out(self) -> dict[str, str]:
        return left_out(self.copies, lambda sha256: precedence(self.photos[sha256]))

    def _counted(self) -> list[Entry]:
        copies = self._left_out()
        return [entry for sha256, entry in sorted(self.photos.items()) if sha256 not in copies]

    def _references(self) -> list[str]:
        return [entry.sha256 for entry in references_among(self._counted())]

    def _no_references(self) -> CameraError:
        causes = [problem.message for problem in self.changes.problems[:3]]
        if references_among(self.photos.values()):
            causes = ["Each reference photo is the same picture as a public one."]
        return no_references(self.name, causes)


def no_references(camera: str, causes: Sequence[str] = ()) -> CameraError:
    """The error for an enrolment that would leave a camera without a fingerprint."""
    return CameraError(
        f"The camera {camera} would have no usable reference photo, so nothing was changed. Give some with "
        "--reference: unpublished photos, best of a bright, even field." + "".join(f" {c}" for c in causes)
    )
