"""Examine photos as they lie; search for those that do not match so; and examine each where it was found."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sensorprint.attribution.scores import PCE_DECISIVE
from sensorprint.attribution.search import Search
from sensorprint.camera.camera import Camera
from sensorprint.camera.concluding import conclude
from sensorprint.camera.derived import derived_folder
from sensorprint.camera.enrolling.edits import Edit
from sensorprint.camera.enrolling.summing import references_among, wide_fingerprint
from sensorprint.camera.examining import Examiner
from sensorprint.camera.results import Examined, PhotoResult, View
from sensorprint.camera.targets import Target
from sensorprint.camera.views import reasons
from sensorprint.camera.views.building import open_view
from sensorprint.camera.views.placing import Placed, Placer
from sensorprint.detect.results import Evidence
from sensorprint.geometry.placement import Size
from sensorprint.geometry.window import Window
from sensorprint.photos import Fingerprint, Problem
from sensorprint.photos.inputs import Input
from sensorprint.store.folder import Folder

# A photo that lies one pixel off another's placement has less than this share of the usual threshold on ρ.
BORROWED_RHO = 0.7
# So many placements are tried on the other photos of one size, before each is searched for on its own.
MOST_LOANS = 3

Jobs = dict[int, tuple[Input, Examined]]
"""Photos that wait for a placement, by their position, each with its evidence as it lies."""


class SearchingExaminer:
    """An `Examiner` that also finds and tests photos that were cropped, resized or mirrored."""

    def __init__(self, examiner: Examiner) -> None:
        self.examiner, self.camera, self.work = examiner, examiner.camera, examiner.work
        self.geometry, self.siblings = self.camera.geometry, examiner.recogniser.others
        # What siblings share was taken out of the region alone.
        self.reach = Window.of_box(self.geometry.region if self.siblings else self.camera.index.reach)
        self.loans: Counter[Size | None] = Counter()

    def results(self, photos: Sequence[Input | Problem]) -> list[PhotoResult]:
        """One result for each, in order."""
        results = dict(enumerate(self.examiner.examined(photos)))
        waiting: Jobs = {
            position: (replace(photo, sha256=results[position].sha256), results[position])
            for position, photo in enumerate(photos)
            if isinstance(photo, Input) and self._unsettled(results[position])
        }
        if self.camera.index.support.quality == "none":
            # No search can help. A whole frame has had its test as it lies.
            hopeless = Evidence(None, self.examiner.options.pfa, recognisable=False)
            results |= {
                position: replace(known, evidence=hopeless, notes=())
                for position, (_, known) in waiting.items()
                if known.evidence.obstacle == "other size"
            }
        elif waiting:
            # By content, so that no result depends on the photos' order or names.
            results |= self._searched(dict(sorted(waiting.items(), key=lambda item: item[1][1].sha256 or "")))
        return [conclude(each, self.camera.index) for each in results.values()]

    def _searched(self, waiting: Jobs) -> Iterator[tuple[int, Examined]]:
        """A site edits many photos alike. So a few of each size are searched, and lend what is found."""
        placer, total, leaders = self._placer(), len(waiting), 1
        while waiting:
            sizes: dict[Size | None, list[int]] = defaultdict(list)
            for position, (_, result) in waiting.items():
                sizes[result.size].append(position)
            chosen = {key: waiting.pop(key) for positions in sizes.values() for key in positions[:leaders]}
            edits: dict[Edit | None, dict[int, Placed]] = defaultdict(dict)
            outcomes = zip(self.work.executor.map(placer, chosen.values()), chosen, strict=True)
            for done, (outcome, position) in enumerate(outcomes, total - len(waiting) - len(chosen) + 1):
                if isinstance(outcome, Placed):
                    edits[outcome.edit][position] = outcome
                else:
                    yield position, outcome
                self.work.progress("Searching for placements", done, total)
            for edit, placed in edits.items():
                yield from self._with_borrowers(edit, placed, waiting)
            leaders *= 4

    def _with_borrowers(
        self, edit: Edit | None, placed: dict[int, Placed], waiting: Jobs
    ) -> Iterator[tuple[int, Examined]]:
        """Examine some photos in their view, and take those of the `waiting` that prove to lie there."""
        for size, lender in {each.known.size: each for each in placed.values() if not each.hinted}.items():
            if self.loans[size] < MOST_LOANS:
                self.loans[size] += 1
                placed |= {
                    position: replace(lender, photo=photo, known=result, borrowed=True)
                    for position, (photo, result) in waiting.items()
                    if result.size == size
                }
        for (position, each), result in zip(
            placed.items(), self._in_view(edit, [*placed.values()]), strict=True
        ):
            if not each.borrowed or (_fits(result) and waiting.pop(position)):
                yield position, result

    def _unsettled(self, result: Examined) -> bool:
        found = result.evidence.attribution
        explained = found is not None and found.explained_by
        known = result.placement or explained or result.sha256 in self.examiner.enrolled
        return result.size is not None and not known

    def _placer(self) -> Placer:
        index = self.camera.index
        typical = float(np.median(index.support.genuine_pce)) / math.prod(self.geometry.shape)
        return Placer(
            self._search(), self.geometry, self.reach, index.reach[2:] != self.geometry.frame, typical
        )

    def _search(self) -> Search:
        if self.reach != Window.of_box(self.geometry.region):
            references = references_among(self.camera.index.counted)
            with derived_folder(self.camera, "wide") as entry:
                (shelf := Folder(entry)).begin()
                if wide := wide_fingerprint(
                    references, self.camera.shelf, self.geometry, self.work, into=shelf
                ):
                    return Search(shelf.get(wide[0], "fingerprint"), wide[1])
        return Search(self.examiner.recogniser.fingerprint, self.geometry)

    def _in_view(self, edit: Edit | None, placed: list[Placed]) -> Iterator[Examined]:
        region = Window.of_box(self.geometry.region)
        cuts = [each.cut() for each in placed]
        if edit is None:
            yield from map(partial(self._reported, self.camera, None), placed, self.examiner.examined(cuts))
            return
        if (view := open_view(self.camera, edit, self.work)) is None:
            blank = "The camera's reference photos are blank where this photo lies, so it cannot be tested."
            yield from (each.known if each.hinted else each.known.stopped("blank", blank) for each in placed)
            return
        siblings = [
            Target(name, Fingerprint(edit.window.render(values, region), view.geometry))
            for name, values in self.siblings.items()
        ]
        options = replace(self.examiner.options, thumbnails=False)
        examiner = Examiner(view, self.work.local, options, siblings)
        described = View(edit.window.span, edit.window.size, edit.quality, view.index.support)
        yield from map(partial(self._reported, view, described), placed, examiner.examined(cuts))

    def _reported(self, tested: Camera, view: View | None, placed: Placed, found: Examined) -> Examined:
        """The evidence on a cut of the photo against `tested`, as that on the file."""
        first, placement, frame = placed.known, placed.placement, self.geometry.frame
        if found.evidence.obstacle == "unreadable":
            return first.stopped("unreadable", *found.notes)
        if placed.hinted and not found.evidence.planted:
            return first
        left, top, right, bottom = Window.of_photo(placement, first.size or frame, frame).span
        said = [reasons.edited(placement, (right - left) * (bottom - top) / math.prod(frame))]
        said += [reasons.tested_in(view), *tested.index.warnings] if view else []
        return replace(
            found,
            among=tested.index if view else None,
            notes=(*found.notes, *said),
            turn=placement.turn,
            placement=replace(placement, warp=found.placement.warp if found.placement else None),
            size=first.size,
            view=view,
            thumbnail=first.thumbnail,
            map=found.map and found.map.in_photo(placement.pose, placed.box[:2], first.size or frame),
        )


def _fits(result: Examined) -> bool:
    """Whether a photo clearly lies at the placement that it borrowed."""
    found = result.evidence.attribution
    if found is None or result.placement is None or result.placement.warp or not found.matched:
        return False
    return found.pce >= PCE_DECISIVE and found.rho >= BORROWED_RHO * (found.rho_threshold or 0)
