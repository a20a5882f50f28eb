"""Carry out the changes of an enrolment, step by step, up to the finished camera."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sensorprint.attribution.consensus import Sample, orient
from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.camera import provenance
from sensorprint.camera.arrays import as_panel, as_sketch, calibration_arrays
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling import preparing
from sensorprint.camera.enrolling.copies import left_out, precedence
from sensorprint.camera.enrolling.originals import wide_fingerprint
from sensorprint.camera.enrolling.planning import Arrival, Changes
from sensorprint.camera.enrolling.published import CopyPlacer, copied_pairs
from sensorprint.camera.enrolling.stand_ins import NOTHING, Reusable, stand_in_products
from sensorprint.camera.enrolling.summing import Findings, references_among, summed
from sensorprint.camera.enrolling.support import assess, copies_warning, stray_warning
from sensorprint.camera.sifting import split_message
from sensorprint.detect.calibration import calibrate
from sensorprint.detect.content.duplicates import find_duplicates
from sensorprint.detect.panel import MOST_STAND_INS, choose_stand_ins
from sensorprint.detect.strays import strays
from sensorprint.errors import CameraError, UsageError
from sensorprint.executor import Item, Result, Work
from sensorprint.geometry.placement import Placement, Size
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.photos import Problem
from sensorprint.store.index import ORIGINAL, Entry, Index
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import Blob, DamageError, Shelf

_SHARE = 32

Secure = Callable[[Iterable[Blob]], None]


class Builder:
    """One enrolment in progress on a shelf, which also holds the arrays of the `previous` one.

    Photos that fail go to `changes.problems`.
    """

    def __init__(
        self, name: str, shelf: Shelf, previous: Camera | None, changes: Changes, work: Work
    ) -> None:
        self.name, self.shelf, self.previous, self.changes, self.work = name, shelf, previous, changes, work
        self.secure: Secure | None = None
        self.measured_elsewhere = False
        self.photos = dict(changes.staying)
        self.summaries: dict[tuple[Blob, str], np.ndarray] = {}
        copies = previous.index.copies if previous else ()
        self.copies = {pair for pair in copies if all(sha256 in self.photos for sha256 in pair)}

    def repair(self, damaged: Collection[Blob]) -> None:
        """Store again, from their originals, the photos whose pixels or thumbnail are `damaged`.

        Damaged planes and sketches are only dropped here, since `build` makes those that are lacking.
        """
        if self.previous is None:
            return
        hurt = [entry for entry in self.photos.values() if any(b in damaged for b in entry.arrays.values())]
        self.photos |= {entry.sha256: entry.undescribed() for entry in hurt}
        lost = [entry for entry in hurt if any(b in damaged for b in entry.undescribed().arrays.values())]
        if lacking := [entry.path for entry in lost if entry.sha256 not in self.changes.given_again]:
            raise DamageError(
                f"The camera {self.name} is damaged: it has lost the stored picture of "
                f"{', '.join(lacking[:5])}{' and others' if lacking[5:] else ''}, so nothing was changed. "
                "Give the originals again in their roles, with --repair, or take them out with --withdraw."
            )
        jobs = [(self.changes.given_again[entry.sha256], entry.placement) for entry in lost]
        job = partial(preparing.store, self.shelf, self.previous.geometry)
        for stored, entry in zip(self.work.map("Repairing", job, jobs), lost, strict=True):
            if isinstance(stored, Problem):
                raise DamageError(f"The camera {self.name} could not be repaired. {stored.message}")
            self.photos[entry.sha256] = replace(stored, path=entry.path, kept=entry.kept)

    def build(
        self,
        crop: Crop | Geometry = None,
        *,
        secure: Secure | None = None,
        most_stand_ins: int = MOST_STAND_INS,
    ) -> Camera:
        """Store what is new, and bring everything that depends on it up to date.

        Only a new camera heeds `crop`. A `Geometry` there is that of photos that were measured before.
        `secure` is told of each photo's arrays as soon as they are stored.
        """
        self.secure = secure
        arrivals = [arrival for _, arrival in sorted(self.changes.new.items()) if arrival.role == "reference"]
        if self.previous is not None:
            geometry = self.previous.geometry
            self._store_originals(geometry)
            self._store_further_references(arrivals, self.previous)
        elif isinstance(crop, Geometry):
            geometry, self.measured_elsewhere = crop, True
        else:
            geometry = self._store_first_references(arrivals, crop)
        basis = self._basis(geometry)
        # A camera that stands as it is must still open, so it only gets a warning.
        if (arrivals or self.changes.moved) and (split := self._findings().split):
            raise CameraError(f"{self.name} was not changed. {split_message(split)}")
        compared = set(self.changes.staying)
        if not self._same_method(basis.channels):
            self.photos = {sha256: entry.undescribed() for sha256, entry in self.photos.items()}
            self.copies, compared = set(), set()
        self._measure(
            basis, [arrival for arrival in self.changes.new.values() if arrival.role != "reference"]
        )
        self._store_copies(basis)
        self._find_copies(geometry, compared)
        # A reference photo that has turned out to be a copy must leave the fingerprint again.
        basis = self._basis(geometry)
        self._measure(basis, [])
        return Camera(self.name, self._calibrate(basis, most_stand_ins), self.shelf)

    def _map(
        self, stage: str, job: Callable[[Item], Result | Problem], items: Sequence[Item]
    ) -> Iterator[Result]:
        for result in self.work.map(stage, job, items):
            if isinstance(result, Problem):
                self.changes.problems.append(result)
            else:
                yield result

    def _keep(self, entry: Entry) -> None:
        self.photos[entry.sha256] = replace(entry, kept=True) if entry.sha256 in self.changes.kept else entry
        if self.secure:
            self.secure(entry.arrays.values())

    def _left_out(self) -> dict[str, str]:
        return left_out(self.copies, lambda sha256: precedence(self.photos[sha256]))

    def _counted(self) -> list[Entry]:
        copies = self._left_out()
        return [entry for sha256, entry in sorted(self.photos.items()) if sha256 not in copies]

    def _store_first_references(self, arrivals: Sequence[Arrival], crop: Crop) -> Geometry:
        frame, turns = self._survey(arrivals)
        geometry = Geometry.choose(frame, crop)
        _check_region(geometry)
        jobs = [
            (arrival, Placement(turns[arrival.sha256])) for arrival in arrivals if arrival.sha256 in turns
        ]
        for entry in self._map(
            "Storing reference photos", partial(preparing.store, self.shelf, geometry), jobs
        ):
            self._keep(entry)
        return geometry

    def _store_further_references(self, arrivals: Sequence[Arrival], previous: Camera) -> None:
        """They are placed by the last fingerprint. If that is damaged, the photos that stay make another."""
        if not arrivals:
            return
        index = previous.index
        blob = index.arrays["fingerprint"]
        if self.shelf.fault(blob, thorough=True):
            blob = self._fingerprint(references_among(self._counted()) or references_among(index.counted))[
                "fingerprint"
            ]
        basis = preparing.Basis(
            self.shelf, index.geometry, index.channels, blob, self.shelf.get(blob, "fingerprint")
        )
        for entry in self._map(
            "Storing reference photos", partial(preparing.place_and_store, basis), arrivals
        ):
            self._keep(entry)

    def _store_originals(self, geometry: Geometry) -> None:
        job = partial(preparing.keep_original, self.shelf)
        for sha256, blob in self._map("Keeping originals", job, self.changes.lacking_originals(geometry)):
            entry = self.photos[sha256]
            self._keep(replace(entry, arrays={**entry.arrays, ORIGINAL: blob}))

    def _store_copies(self, basis: preparing.Basis) -> None:
        """Place and store the public photos that have turned out not to be whole frames."""
        problems, geometry = self.changes.problems, basis.geometry
        arrivals = [
            self.changes.new[each.sha256] for each in problems if isinstance(each, preparing.Unplaced)
        ]
        if not arrivals:
            return
        problems[:] = [each for each in problems if not isinstance(each, preparing.Unplaced)]
        wide = wide_fingerprint(
            references_among(self._counted()), self.shelf, geometry, self.work, into=self.shelf
        )
        place = CopyPlacer(self.shelf, *(wide or (basis.fingerprint, geometry)))
        placed = list(self._map("Placing copies", place, arrivals))
        for entry in self._map("Storing copies", partial(preparing.store, self.shelf, geometry), placed):
            self._keep(entry)
        self._measure(basis, [])

    def _survey(self, arrivals: Sequence[Arrival]) -> tuple[Size, dict[str, int]]:
        """A new camera's frame, and the turn of each reference photo that could be read."""
        key = digest("survey", [arrival.sha256 for arrival in arrivals])
        if receipt := self.shelf.recall(key):
            return tuple(receipt["frame"]), receipt["turns"]
        samples: dict[str, Sample] = dict(self._map("Reading reference photos", preparing.survey, arrivals))
        if not samples:
            raise self._no_references()
        orientation = orient(list(samples.values()))
        # A photo of another size has no placement. Storing it then fails, and names both sizes.
        placements = zip(samples, orientation.placements, strict=True)
        turns = {sha256: (placement or Placement()).turn for sha256, placement in placements}
        if len(turns) == len(arrivals):
            self.shelf.note(key, {}, frame=orientation.frame, turns=turns)
        return orientation.frame, turns

    def _no_references(self) -> CameraError:
        causes = [problem.message for problem in self.changes.problems[:3]]
        if references_among(self.photos.values()):
            causes = ["Each reference photo is the same picture as a public one."]
        return no_references(self.name, causes)

    def _fingerprint(self, references: Sequence[Entry]) -> dict[str, Blob]:
        return summed(references, self.shelf, self.previous, self.work)

    def _findings(self) -> Findings:
        return Findings.read(self.shelf, self._fingerprint(references_among(self._counted())))

    def _basis(self, geometry: Geometry) -> preparing.Basis:
        references = references_among(self._counted())
        if not references:
            raise self._no_references()
        channels = 1 if all(entry.monochrome for entry in references_among(self.photos.values())) else 3
        blob = self._fingerprint(references)["fingerprint"]
        values = self.shelf.get(blob, "fingerprint")
        return preparing.Basis(self.shelf, geometry, channels, blob, values, self.measured_elsewhere)

    def _same_method(self, channels: int) -> bool:
        return (
            self.previous is not None
            and not self.previous.outdated
            and self.previous.index.channels == channels
        )

    def _reusable(self, basis: preparing.Basis) -> Reusable:
        camera = self.previous
        if (
            camera
            and self._same_method(basis.channels)
            and camera.index.arrays["fingerprint"] == basis.fingerprint
        ):
            with suppress(DamageError):
                return Reusable.of(camera)
        return NOTHING

    def _measure(self, basis: preparing.Basis, arrivals: Sequence[Arrival]) -> None:
        """Give every photo a description, and every one that counts a summary against this fingerprint."""
        known = self._reusable(basis)
        for sha256, column in known.columns.items():
            self.summaries[basis.fingerprint, sha256] = known.summaries[column]
        counted = {entry.sha256 for entry in self._counted()}
        stale = [
            entry
            for sha256, entry in self.photos.items()
            if not entry.described
            or (sha256 in counted and (basis.fingerprint, sha256) not in self.summaries)
        ]
        jobs: list[Arrival | Entry] = [*stale, *arrivals]
        for entry, summary in self._map("Measuring photos", partial(preparing.measure, basis), jobs):
            self._keep(entry)
            self.summaries[basis.fingerprint, entry.sha256] = summary

    def _sketches(self, entries: Sequence[Entry]) -> np.ndarray:
        return np.stack([entry.array(self.shelf, "sketch") for entry in entries])

    def _pixels(self, entries: Sequence[Entry], index: int) -> np.ndarray:
        return entries[index].array(self.shelf, "pixels")

    def _find_copies(self, geometry: Geometry, compared: set[str]) -> None:
        entries = [entry for _, entry in sorted(self.photos.items())]
        among = [index for index, entry in enumerate(entries) if entry.sha256 not in compared]
        if not among:
            return
        detail, pixels_of = (
            as_sketch(self._sketches(entries), geometry).detail,
            partial(self._pixels, entries),
        )
        new_originals = any(entries[index].size is None for index in among)
        edited = [
            n
            for n, entry in enumerate(entries)
            if entry.size and (new_originals or entry.sha256 not in compared)
        ]
        job = partial(copied_pairs, entries, detail, self.shelf, geometry)
        found = [pair for pairs in self.work.local.map("Comparing copies", job, edited) for pair in pairs]
        shares = [among[start : start + _SHARE] for start in range(0, len(among), _SHARE)]
        for pairs in self.work.local.map(
            "Looking for duplicates", lambda share: find_duplicates(detail, pixels_of, among=share), shares
        ):
            found += pairs
        self.copies |= {(entries[first].sha256, entries[second].sha256) for first, second in found}

    def _calibrate(self, basis: preparing.Basis, most_stand_ins: int) -> Index:
        entries = self._counted()
        sketches = self._sketches(entries)
        summaries = np.stack([self.summaries[basis.fingerprint, entry.sha256] for entry in entries])
        panel = as_panel(entries, sketches, summaries, basis.geometry)
        chosen = choose_stand_ins(panel.roles, most_stand_ins)
        stand_ins = [entries[index] for index in chosen]
        score_norms, products = stand_in_products(basis, entries, stand_ins, self._reusable(basis), self.work)
        calibration = calibrate(panel, chosen, score_norms, products, partial(self._pixels, entries))

        arrays = self._fingerprint(references_among(entries))
        doubtful, periods, absent, split = Findings.read(self.shelf, arrays)
        support = assess(panel, calibration, pixels=basis.values.size, periods=periods, absent=absent)
        foreign = strays(panel)
        foreign[panel.having("reference")] = doubtful
        stray_indices = tuple(np.flatnonzero(foreign).tolist())
        warnings = [split_message(split)] if split else []
        warnings += copies_warning(entries)
        warnings += sorted(stray_warning(entries[index]) for index in stray_indices)
        stacked = {
            "sketches": sketches,
            "summaries": summaries,
            "traits": score_norms[:, None],
            "products": products,
        }
        return Index(
            method=provenance.METHOD,
            geometry=basis.geometry,
            channels=basis.channels,
            photos=tuple(entry for _, entry in sorted(self.photos.items())),
            copies=tuple(sorted(self.copies)),
            left_out=self._left_out(),
            stand_ins=tuple(map(int, chosen)),
            arrays=arrays | self._put(stacked),
            calibration=self._put(calibration_arrays(calibration, support)),
            support=support,
            warnings=tuple(warnings),
            strays=stray_indices,
        )

    def _put(self, arrays: Mapping[str, np.ndarray]) -> dict[str, Blob]:
        return {name: self.shelf.put(array) for name, array in arrays.items()}


def no_references(camera: str, causes: Sequence[str] = ()) -> CameraError:
    """The error for an enrolment that would leave a camera without a fingerprint."""
    return CameraError(
        f"The camera {camera} would have no usable reference photo, so nothing was changed. Give some with "
        "--reference: unpublished photos, best of a bright, even field." + "".join(f" {c}" for c in causes)
    )


def _check_region(geometry: Geometry) -> None:
    if min(geometry.shape) < MIN_SIDE:
        raise UsageError(
            f"A crop of {geometry.region[2]}×{geometry.region[3]} is too small for a camera. "
            f"Give at least {MIN_SIDE}x{MIN_SIDE}."
        )
