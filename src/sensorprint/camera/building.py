"""Carry out the plan of an enrolment, step by step, up to the index that is then published."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from sensorprint import noise
from sensorprint.attribution.orientation import Sample, orient
from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.camera import preparing
from sensorprint.camera.blobs import Blob, DamageError
from sensorprint.camera.calibrating import NOTHING, Reusable, examine_stand_ins, make_panel
from sensorprint.camera.copies import left_out
from sensorprint.camera.index import METHOD, Entry, Index, digest
from sensorprint.camera.planning import Arrival, Plan
from sensorprint.camera.store import Camera
from sensorprint.camera.writing import Draft, Syncer
from sensorprint.detect.calibration import calibrate
from sensorprint.detect.content import find_duplicates
from sensorprint.detect.panel import choose_stand_ins, strangers
from sensorprint.errors import CameraError, UsageError
from sensorprint.executor import Executor, Item, Progress, Threads
from sensorprint.geometry.region import Crop
from sensorprint.photos import Geometry, Problem

Result = TypeVar("Result")
_FINGERPRINT_ARRAYS = ("fingerprint", "doubtful")
_SHARE = 32


class Builder:
    """One enrolment in progress. `previous` is the last finished one; failures go to `plan.problems`."""

    def __init__(
        self,
        draft: Draft,
        previous: Camera | None,
        plan: Plan,
        executor: Executor,
        progress: Progress,
        syncer: Syncer,
    ) -> None:
        self.draft, self.previous, self.plan = draft, previous, plan
        self.executor, self.progress, self.syncer = executor, progress, syncer
        self.photos = dict(plan.staying)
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
        if lacking := [entry.path for entry in lost if entry.sha256 not in self.plan.given_again]:
            raise DamageError(
                f"The camera {self.previous.path} is damaged: it has lost the stored picture of "
                f"{', '.join(lacking[:5])}{' and others' if lacking[5:] else ''}, so nothing was changed. "
                "Give the originals again in their roles, with --repair, or take them out with --withdraw."
            )
        jobs = [(self.plan.given_again[entry.sha256], entry.turn) for entry in lost]
        job = partial(preparing.store, self.draft, self.previous.geometry)
        for entry, stored in zip(lost, self.executor.map(job, jobs), strict=True):
            if isinstance(stored, Problem):
                raise DamageError(f"The camera {self.previous.path} could not be repaired. {stored.message}")
            self.photos[entry.sha256] = replace(stored, path=entry.path)

    def build(self, crop: Crop) -> Index:
        """Store what is new, and bring everything that depends on it up to date."""
        geometry = self._store_references(crop)
        others = [arrival for arrival in self.plan.new.values() if arrival.role != "reference"]
        basis = self._basis(geometry)
        compared = set(self.plan.staying)
        if not self._same_method(basis.channels):
            self.photos = {sha256: entry.undescribed() for sha256, entry in self.photos.items()}
            self.copies, compared = set(), set()
        self._measure(basis, others)
        self._find_copies(compared)
        # A reference photo that has turned out to be a copy must leave the fingerprint again.
        basis = self._basis(geometry)
        self._measure(basis, [])
        return self._calibrate(basis)

    def _map(
        self, stage: str, job: Callable[[Item], Result | Problem], items: Sequence[Item]
    ) -> Iterator[Result]:
        for done, result in enumerate(self.executor.map(job, items), 1):
            self.progress(stage, done, len(items))
            if isinstance(result, Problem):
                self.plan.problems.append(result)
            else:
                yield result

    def _keep(self, entry: Entry) -> None:
        self.photos[entry.sha256] = entry
        self.syncer.add(entry.arrays.values())

    def _counted(self) -> list[Entry]:
        copies = left_out(self.photos, self.copies)
        return [entry for sha256, entry in sorted(self.photos.items()) if sha256 not in copies]

    def _store_references(self, crop: Crop) -> Geometry:
        arrivals = [arrival for _, arrival in sorted(self.plan.new.items()) if arrival.role == "reference"]
        jobs: list[tuple[Arrival, int | Blob]] = []
        if self.previous is None:
            frame, turns = self._survey(arrivals)
            geometry = Geometry.choose(frame, crop)
            _check_region(geometry)
            jobs += [(arrival, turns[arrival.sha256]) for arrival in arrivals if arrival.sha256 in turns]
        else:
            geometry = self.previous.geometry
            if arrivals:
                fingerprint = self._last_fingerprint(self.previous.index)
                jobs += [(arrival, fingerprint) for arrival in arrivals]
        for entry in self._map(
            "Storing reference photos", partial(preparing.store, self.draft, geometry), jobs
        ):
            self._keep(entry)
        return geometry

    def _last_fingerprint(self, index: Index) -> Blob:
        """What further reference photos are turned by. If it is damaged, those that stay make another."""
        blob = index.arrays["fingerprint"]
        if not self.draft.fault(blob, thorough=True):
            return blob
        return self._fingerprint(_references(self._counted()) or _references(index.counted))["fingerprint"]

    def _survey(self, arrivals: Sequence[Arrival]) -> tuple[tuple[int, int], dict[str, int]]:
        """A new camera's frame, and the turn of each reference photo that could be read."""
        key = digest("survey", [arrival.sha256 for arrival in arrivals])
        if receipt := self.draft.recall(key):
            return tuple(receipt["frame"]), receipt["turns"]
        samples: dict[str, Sample] = dict(self._map("Reading reference photos", preparing.survey, arrivals))
        if not samples:
            raise self._no_references()
        orientation = orient(list(samples.values()))
        # A photo of another size has no turn. Storing it then fails, with a message that names both sizes.
        turns = {sha256: turn or 0 for sha256, turn in zip(samples, orientation.turns, strict=True)}
        if len(turns) == len(arrivals):
            self.draft.note(key, {}, frame=orientation.frame, turns=turns)
        return orientation.frame, turns

    def _no_references(self) -> CameraError:
        causes = [problem.message for problem in self.plan.problems[:3]]
        if any(entry.role == "reference" for entry in self.photos.values()):
            causes = ["Each reference photo is the same picture as a public one."]
        return no_references(self.draft.camera.name, causes)

    def _fingerprint(self, references: Sequence[Entry]) -> dict[str, Blob]:
        """The fingerprint of `references`, and for each whether it lacks the noise that the others share."""
        sources = [entry.arrays["pixels"] for entry in references]
        if self.previous and self.previous.index.method == METHOD:
            index = self.previous.index
            arrays = {name: index.arrays[name] for name in _FINGERPRINT_ARRAYS}
            same = sources == [entry.arrays["pixels"] for entry in _references(index.counted)]
            if same and not any(self.draft.fault(blob, thorough=True) for blob in arrays.values()):
                return arrays
        key = digest("fingerprint", METHOD, sources)
        if receipt := self.draft.recall(key):
            return receipt["arrays"]
        sums, samples = noise.FingerprintSums(), []
        job = partial(preparing.filter_reference, self.draft)
        for filtered, sample in self._map("Estimating the fingerprint", job, references):
            sums.add_photo(filtered)
            samples.append(sample)
        doubtful = np.isin(range(len(samples)), orient(samples).doubtful)
        arrays = {"fingerprint": self.draft.put(sums.cleaned()), "doubtful": self.draft.put(doubtful)}
        self.draft.note(key, arrays)
        return arrays

    def _basis(self, geometry: Geometry) -> preparing.Basis:
        references = _references(self._counted())
        if not references:
            raise self._no_references()
        channels = 1 if all(entry.monochrome for entry in _references(self.photos.values())) else 3
        return preparing.Basis(self.draft, geometry, channels, self._fingerprint(references)["fingerprint"])

    def _same_method(self, channels: int) -> bool:
        index = self.previous.index if self.previous else None
        return index is not None and (index.method, index.channels) == (METHOD, channels)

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
        return np.stack([self.draft.get(entry.arrays["sketch"], entry.label("sketch")) for entry in entries])

    def _pixels(self, entries: Sequence[Entry], place: int) -> np.ndarray:
        return self.draft.get(entries[place].arrays["pixels"], entries[place].label("pixels"))

    def _find_copies(self, compared: set[str]) -> None:
        entries = [entry for _, entry in sorted(self.photos.items())]
        among = [place for place, entry in enumerate(entries) if entry.sha256 not in compared]
        if not among:
            return
        sketches, pixels_of = self._sketches(entries), partial(self._pixels, entries)
        shares = [among[start : start + _SHARE] for start in range(0, len(among), _SHARE)]
        found = Threads().map(lambda share: find_duplicates(sketches, pixels_of, among=share), shares)
        for done, pairs in enumerate(found, 1):
            self.copies |= {(entries[first].sha256, entries[second].sha256) for first, second in pairs}
            self.progress("Looking for duplicates", min(done * _SHARE, len(among)), len(among))

    def _calibrate(self, basis: preparing.Basis) -> Index:
        entries = self._counted()
        summaries = np.stack([self.summaries[basis.fingerprint, entry.sha256] for entry in entries])
        panel = make_panel(entries, self._sketches(entries), summaries, basis.geometry, basis.channels)
        places = choose_stand_ins(panel.roles)
        stand_ins = [entries[place] for place in places]
        known = self._reusable(basis)
        traits, products = examine_stand_ins(basis, entries, stand_ins, known, self.executor, self.progress)
        calibration = calibrate(panel, places, traits, products, pixels_of=partial(self._pixels, entries))

        references = _references(entries)
        arrays = self._fingerprint(references)
        doubtful = np.flatnonzero(self.draft.get(arrays["doubtful"], "doubtful"))
        suspects = [references[place] for place in doubtful] + [entries[place] for place in strangers(panel)]
        stacked = {"sketches": panel.sketches, "summaries": summaries, "traits": traits, "products": products}
        return Index(
            method=METHOD,
            geometry=basis.geometry,
            channels=basis.channels,
            photos=tuple(entry for _, entry in sorted(self.photos.items())),
            copies=tuple(sorted(self.copies)),
            left_out=left_out(self.photos, self.copies),
            stand_ins=tuple(map(int, places)),
            arrays=arrays | self._put(stacked),
            calibration=self._put(calibration.to_arrays()),
            support=calibration.support,
            warnings=tuple(sorted(map(_stranger_warning, suspects))),
        )

    def _put(self, arrays: Mapping[str, np.ndarray]) -> dict[str, Blob]:
        return {name: self.draft.put(array) for name, array in arrays.items()}


def no_references(camera: str, causes: Sequence[str] = ()) -> CameraError:
    """The error for an enrolment that would leave a camera without a fingerprint."""
    return CameraError(
        f"The camera {camera} would have no usable reference photo, so nothing was changed. Give some with "
        "--reference: unpublished photos, best of a bright, even field." + "".join(f" {c}" for c in causes)
    )


def _references(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.role == "reference"]


def _check_region(geometry: Geometry) -> None:
    if min(geometry.shape) < MIN_SIDE:
        raise UsageError(
            f"A crop of {geometry.region[2]}×{geometry.region[3]} is too small for a camera. "
            f"Give at least {MIN_SIDE}x{MIN_SIDE}."
        )


def _stranger_warning(entry: Entry) -> str:
    return (
        f"{entry.path}: this {entry.role} photo does not seem to come from this camera. Check its origin, "
        "and take it out with --withdraw if it is another camera's or was resized or shifted. "
        "A dark or busy scene can also hide the fingerprint, above all in a small region."
    )
