"""The last step for every photo: apply the rule to its finished evidence, and name what that concerns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from sensorprint.attribution.scores import SearchScore
from sensorprint.camera.camera import Camera
from sensorprint.camera.originals import Edit
from sensorprint.detect.links import Sample, Yardstick
from sensorprint.detect.records.findings import Evidence, Obstacle, SetAside, Stolen, Triangle
from sensorprint.detect.verdict import decide
from sensorprint.examination.matching import Comparisons
from sensorprint.results.examinations import Exhibit, PhotoResult
from sensorprint.store.index import Index


class Linkable(NamedTuple):
    """A photo's `sample`, and the `yardstick` of the camera or the view that its `edit` has."""

    edit: Edit | None
    yardstick: Yardstick
    sample: Sample


@dataclass(frozen=True, kw_only=True)
class Examined(Exhibit):
    """A file with its evidence, on which no verdict has been given yet.

    Attributes:
        error: The message of whatever refused the file or its pixels.
        missed: If a search for edits failed, what its best try reached and needed.
        edited_camera: The view that it was tested in. The evidence then counts that one's photos.
        linkable: What it takes to compare it with the other exhibits.
        clip: What attribution has found, if it is a video clip. No more is tested then.
    """

    evidence: Evidence
    error: str | None = None
    missed: SearchScore | None = None
    edited_camera: Camera | None = None
    linkable: Linkable | None = None
    clip: Comparisons | None = None

    def stopped(self, obstacle: Obstacle, error: object = None) -> "Examined":
        """The same file, which cannot be tested."""
        evidence = Evidence(self.evidence.attribution, self.evidence.pfa, obstacle)
        return replace(self, evidence=evidence, error=str(error) if error else None)


class Conclusion(NamedTuple):
    """A `result` that is complete but for its sentences, and all that those may tell of."""

    result: PhotoResult
    examined: Examined


def with_links(exhibits: Sequence[Examined]) -> list[Examined]:
    """Each with the others to which it is linked. Only those that went through one edit have a yardstick."""
    alike, linked = defaultdict(list), defaultdict(list)
    for position, each in enumerate(exhibits):
        if each.linkable:
            alike[each.linkable[:2]].append((position, each.linkable.sample))
    for (_, yardstick), found in alike.items():
        positions, samples = zip(*found, strict=True)
        for first, second, _ in yardstick.links(samples):
            linked[positions[first]].append(positions[second])
            linked[positions[second]].append(positions[first])
    return [
        replace(
            each,
            linkable=None,
            evidence=replace(each.evidence, linked=tuple(exhibits[n].path for n in sorted(linked[position]))),
        )
        for position, each in enumerate(exhibits)
    ]


def conclude(examined: Examined, camera: Camera) -> Conclusion:
    """The verdict on a photo. This is the only place that consults the rule."""
    row, tested = decide(examined.evidence), (examined.edited_camera or camera).index
    evidence = _for_the_record(examined.evidence, row.verdict, edited=examined.view is not None)
    photos, points, positions = tested.counted, evidence.triangle, _positions(tested, camera.index)
    stolen = None
    if evidence.pooled is not None and points is not None:
        stolen = tuple(
            Stolen(photos[index].path, positions[index], float(points.z[index]), p_value)
            for index, p_value in evidence.stolen.items()
        )
    known: dict[str, Any] = {each.name: getattr(examined, each.name) for each in fields(Exhibit)}
    if row.verdict not in ("forged", "consistent"):
        known["map"] = None
    if examined.preview and not (known["map"] and known["map"].regions):
        known["preview"] = None
    result = PhotoResult(
        verdict=row.verdict,
        ground=row.ground,
        reasons=(),
        attribution=evidence.attribution,
        pooled=evidence.pooled,
        stolen=stolen,
        set_aside=tuple(
            SetAside(photos[index].path, positions[index], photos[index].given, cause)
            for index, cause in evidence.sharing.items()
        ),
        triangle=points and _among_all(points, positions, len(camera.index.counted)),
        planted_share=evidence.planted_share,
        likelihood_ratio=evidence.likelihood_ratio,
        detection_rate=evidence.caught,
        reach=evidence.reach,
        linked=evidence.linked,
        **known,
    )
    return Conclusion(result, replace(examined, evidence=evidence))


def _for_the_record(evidence: Evidence, verdict: str, *, edited: bool) -> Evidence:
    """Only the figures that mean something beside this verdict.

    They weigh a planting against a true photo, so a photo that fits neither story has none.
    """
    share, ratio = evidence.planted_share, evidence.likelihood_ratio
    if verdict == "forged":
        # The trials are planted last. A photo that was edited after its planting keeps less of the trace.
        share = replace(share, high=max(share.high, 1.0)) if share and edited else share
        return replace(evidence, planted_share=share, caught=None)
    if verdict != "consistent":
        return replace(
            evidence, stolen={}, planted_share=None, likelihood_ratio=None, caught=None, reach=None
        )
    # The ratio knows only the pooled score, so it is withheld where the share speaks against it.
    disowned = share and ratio and ratio.value < 1 and not share.low <= 0 <= share.high
    return replace(evidence, likelihood_ratio=None) if disowned else evidence


def _positions(tested: Index, camera: Index) -> Sequence[int]:
    """For each photo of a view, its index among those of the camera."""
    if tested is camera:
        return range(len(camera.counted))
    positions = {entry.sha256: position for position, entry in enumerate(camera.counted)}
    return [positions[entry.sha256] for entry in tested.counted]


def _among_all(points: Triangle, positions: Sequence[int], count: int) -> Triangle:
    def spread(values: np.ndarray) -> np.ndarray:
        wider = np.zeros(count, values.dtype)
        wider[np.asarray(positions)] = values
        return wider

    arrays: dict[str, Any] = {name: spread(each) for name, each in vars(points).items() if name != "line"}
    return replace(points, **arrays)
